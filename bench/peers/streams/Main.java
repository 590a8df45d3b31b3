import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Grouped;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.Suppressed;
import org.apache.kafka.streams.kstream.TimeWindows;
import org.apache.kafka.streams.state.Stores;

/** The windows job in Kafka Streams. */
public final class Main {
    public static void main(String[] args) {
        Serde<Job.Sample> samples = Serdes.serdeFrom((topic, sample) -> null, (topic, json) -> Job.parse(json));
        Serde<Job.Summary> summaries = Serdes.serdeFrom((topic, summary) -> pack(summary), (topic, bytes) -> unpack(bytes));
        Duration size = Duration.ofSeconds(1), step = Duration.ofMillis(500), grace = Duration.ofMillis(500);

        StreamsBuilder builder = new StreamsBuilder();
        builder.stream(Job.INPUT, Consumed.with(Serdes.String(), samples)
                .withTimestampExtractor((record, previous) -> ((Job.Sample) record.value()).time()))
            .groupByKey(Grouped.with(Serdes.String(), samples))
            .windowedBy(TimeWindows.ofSizeAndGrace(size, grace).advanceBy(step))
            .aggregate(Job.Summary::new, (key, sample, summary) -> summary.add(sample.magnitude()),
                Materialized.<String, Job.Summary>as(Stores.inMemoryWindowStore("windows", size.plus(grace), size, false))
                    .withKeySerde(Serdes.String()).withValueSerde(summaries))
            .suppress(Suppressed.untilWindowCloses(Suppressed.BufferConfig.unbounded()))
            .toStream()
            .filter((window, summary) -> summary.peak > Job.LIMIT)
            .map((window, summary) -> KeyValue.pair(window.key(), Job.hit(window.key(), window.window().end(), summary)))
            .to(Job.OUTPUT, Produced.with(Serdes.String(), Serdes.ByteArray()));

        Properties config = new Properties();
        config.put("application.id", Job.NAME);
        config.put("bootstrap.servers", Job.BROKERS);
        config.put("state.dir", "state");
        config.put("processing.guarantee", "exactly_once_v2");
        config.put("commit.interval.ms", Job.COMMIT_MS);
        config.put("statestore.cache.max.bytes", 32 << 20);
        config.put("consumer.max.poll.records", 5000);
        config.put("producer.batch.size", 256 << 10);
        new KafkaStreams(builder.build(), config).start();
    }

    private static byte[] pack(Job.Summary s) {
        return s == null ? null : ByteBuffer.allocate(24).putLong(s.n).putDouble(s.peak).putDouble(s.sum).array();
    }

    private static Job.Summary unpack(byte[] bytes) {
        if (bytes == null) {
            return null;
        }
        ByteBuffer in = ByteBuffer.wrap(bytes);
        Job.Summary s = new Job.Summary();
        s.n = in.getLong();
        s.peak = in.getDouble();
        s.sum = in.getDouble();
        return s;
    }
}
