import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.serialization.SerializationSchema;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.sink.TransactionNamingStrategy;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.connector.kafka.source.reader.deserializer.KafkaRecordDeserializationSchema;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/** The windows job in Flink, with the job manager and the task manager in one JVM. */
public final class Main {
    public static final class Reading {
        public String key;
        public long time;
        public double magnitude;
    }

    public static final class Result {
        public String key;
        public byte[] json;
    }

    public static void main(String[] args) throws Exception {
        Configuration config = new Configuration();
        config.setString("state.backend.type", "hashmap");
        config.setString("execution.checkpointing.mode", "EXACTLY_ONCE");
        config.setString("execution.checkpointing.interval", Job.COMMIT_MS + "ms");
        config.setString("execution.checkpointing.dir", Path.of("checkpoints").toUri().toString());
        config.setString("execution.buffer-timeout.interval", Job.COMMIT_MS / 10 + "ms");
        config.setString("pipeline.auto-watermark-interval", Job.COMMIT_MS / 10 + "ms");
        config.setString("pipeline.object-reuse", "true");
        config.setString("pipeline.generic-types", "false"); // never fall back on Kryo, which is slow
        config.setString("taskmanager.memory.network.min", "8m");
        config.setString("taskmanager.memory.network.max", "8m");
        config.setString("io.tmp.dirs", Path.of("").toAbsolutePath().toString());
        for (String service : new String[] {"rest.address", "rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host"}) {
            config.setString(service, "127.0.0.1");
        }
        StreamExecutionEnvironment env = StreamExecutionEnvironment.createLocalEnvironment(1, config);

        KafkaSource<Reading> source = KafkaSource.<Reading>builder()
            .setBootstrapServers(Job.BROKERS).setTopics(Job.INPUT).setGroupId(Job.NAME)
            .setStartingOffsets(OffsetsInitializer.earliest())
            .setProperty("isolation.level", "read_committed")
            .setProperty("max.poll.records", "5000")
            .setDeserializer(new Parse())
            .build();
        KafkaSink<Result> sink = KafkaSink.<Result>builder()
            .setBootstrapServers(Job.BROKERS)
            .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE).setTransactionalIdPrefix(Job.NAME)
            .setTransactionNamingStrategy(TransactionNamingStrategy.POOLING)
            .setProperty("transaction.timeout.ms", "600000")
            .setRecordSerializer(KafkaRecordSerializationSchema.<Result>builder()
                .setTopic(Job.OUTPUT)
                .setKeySerializationSchema(new Key())
                .setValueSerializationSchema(new Value())
                .build())
            .build();
        WatermarkStrategy<Reading> watermarks = WatermarkStrategy.<Reading>forBoundedOutOfOrderness(Duration.ofMillis(500))
            .withTimestampAssigner((reading, previous) -> reading.time);

        env.fromSource(source, watermarks, "accel")
            .keyBy(reading -> reading.key, Types.STRING)
            .window(SlidingEventTimeWindows.of(Duration.ofSeconds(1), Duration.ofMillis(500)))
            .aggregate(new Summarise(), new Rule())
            .sinkTo(sink);
        env.execute(Job.NAME);
    }

    static final class Parse implements KafkaRecordDeserializationSchema<Reading> {
        private transient Reading reading;

        @Override
        public void deserialize(ConsumerRecord<byte[], byte[]> record, Collector<Reading> out) {
            if (reading == null) {
                reading = new Reading();
            }
            Job.Sample sample = Job.parse(record.value());
            reading.key = new String(record.key(), StandardCharsets.UTF_8);
            reading.time = sample.time();
            reading.magnitude = sample.magnitude();
            out.collect(reading);
        }

        @Override
        public TypeInformation<Reading> getProducedType() { return Types.POJO(Reading.class); }
    }

    static final class Key implements SerializationSchema<Result> {
        @Override
        public byte[] serialize(Result result) { return result.key.getBytes(StandardCharsets.UTF_8); }
    }

    static final class Value implements SerializationSchema<Result> {
        @Override
        public byte[] serialize(Result result) { return result.json; }
    }

    static final class Summarise implements AggregateFunction<Reading, Job.Summary, Job.Summary> {
        @Override
        public Job.Summary createAccumulator() { return new Job.Summary(); }

        @Override
        public Job.Summary add(Reading reading, Job.Summary summary) { return summary.add(reading.magnitude); }

        @Override
        public Job.Summary getResult(Job.Summary summary) { return summary; }

        @Override
        public Job.Summary merge(Job.Summary a, Job.Summary b) { throw new UnsupportedOperationException("sliding windows do not merge"); }
    }

    static final class Rule implements WindowFunction<Job.Summary, Result, String, TimeWindow> {
        @Override
        public void apply(String key, TimeWindow window, Iterable<Job.Summary> summaries, Collector<Result> out) {
            Job.Summary summary = summaries.iterator().next();
            if (summary.peak > Job.LIMIT) {
                Result result = new Result();
                result.key = key;
                result.json = Job.hit(key, window.getEnd(), summary);
                out.collect(result);
            }
        }
    }
}
