import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import com.fasterxml.jackson.databind.ObjectWriter;
import com.fasterxml.jackson.module.blackbird.BlackbirdModule;
import java.io.IOException;
import java.io.UncheckedIOException;

/** What the Java peers share: the job of pipelines/windows.cue, and the harness's settings. */
public final class Job {
    static final String BROKERS = System.getenv("BENCH_BROKERS");
    static final String NAME = System.getenv("BENCH_NAME");
    static final String INPUT = System.getenv("BENCH_INPUT");
    static final String OUTPUT = NAME + ".alerts";
    static final long COMMIT_MS = Long.parseLong(System.getenv("BENCH_COMMIT_MS"));
    static final double LIMIT = 3.5;

    private static final long WARM_AFTER = Long.parseLong(System.getenv("BENCH_WARM"));
    private static final ObjectMapper JSON = new ObjectMapper().registerModule(new BlackbirdModule());
    private static final ObjectReader SAMPLES = JSON.readerFor(Sample.class);
    private static final ObjectWriter HITS = JSON.writerFor(Hit.class);
    private static long parsed;

    public static final class Sample {
        private long time;
        private double x, y, z;

        // Blackbird binds through setters without reflection.
        public void setTime(long time) { this.time = time; }
        public void setX(double x) { this.x = x; }
        public void setY(double y) { this.y = y; }
        public void setZ(double z) { this.z = z; }

        long time() { return time; }
        double magnitude() { return Math.sqrt(x * x + y * y + z * z); }
    }

    public static final class Summary {
        public long n;
        public double peak, sum;

        Summary add(double magnitude) {
            n++;
            peak = Math.max(peak, magnitude);
            sum += magnitude;
            return this;
        }
    }

    public record Hit(String key, long time, long n, double peak, double mean) {}

    /** Parses a sample, and tells the harness when the warm-up is over. One thread calls it. */
    static Sample parse(byte[] json) {
        if (++parsed == WARM_AFTER) {
            System.out.println("warm");
        }
        try {
            return SAMPLES.readValue(json);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static byte[] hit(String key, long end, Summary s) {
        try {
            return HITS.writeValueAsBytes(new Hit(key, end, s.n, s.peak, s.sum / s.n));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
