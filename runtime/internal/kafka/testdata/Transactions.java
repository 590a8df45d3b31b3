import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Writes interleaved transactions from four producers, one for each codec, and aborts a third
 * of them. Prints the partition and key of each committed record. Arguments: brokers, topic.
 */
public class Transactions {
    public static void main(String[] args) throws Exception {
        var producers = new java.util.ArrayList<KafkaProducer<String, String>>();
        for (var codec : new String[] {"gzip", "snappy", "lz4", "zstd"}) {
            var producer = new KafkaProducer<>(
                Map.<String, Object>of("bootstrap.servers", args[0], "transactional.id", args[1] + codec, "compression.type", codec),
                new StringSerializer(), new StringSerializer());
            producer.initTransactions();
            producers.add(producer);
        }
        int n = 0;
        for (int round = 0; round < 6; round++) {
            producers.forEach(KafkaProducer::beginTransaction);
            for (int turn = 0; turn < 2 * producers.size(); turn++) {
                int p = turn % producers.size();
                boolean commits = (round + p) % 3 != 0;
                for (int i = 0; i < 10; i++) {
                    var key = "key-" + n++;
                    producers.get(p).send(new ProducerRecord<>(args[1], key, key.repeat(20)), (meta, error) -> {
                        if (commits) System.out.println(meta.partition() + " " + key);
                    });
                }
                producers.get(p).flush();
            }
            for (int p = 0; p < producers.size(); p++) {
                if ((round + p) % 3 != 0) producers.get(p).commitTransaction();
                else producers.get(p).abortTransaction();
            }
        }
        producers.forEach(KafkaProducer::close);
    }
}
