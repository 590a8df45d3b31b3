package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
)

// install builds or downloads a program into the cache, once.
func (b *bench) install(name string) error {
	if b.installed[name] {
		return nil
	}
	target, source := filepath.Join(b.cache, name), filepath.Join("peers", name)
	var steps [][]string
	switch name {
	case "fuseline":
		steps = [][]string{{"go", "build", "-C", "..", "-o", target, "./cmd/fuseline"}}
	case "benthos", "loop":
		steps = [][]string{{"go", "build", "-o", target, "./" + source}}
	case "streams", "flink":
		steps = [][]string{
			{"mvn", "-B", "-q", "-f", source + "/pom.xml", "-DoutputDirectory=" + target + "/libs", "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"},
			{"javac", "-proc:none", "-cp", target + "/libs/*", "-d", target, source + "/Main.java", "peers/common/Job.java"},
		}
	case "quix":
		steps = [][]string{{"python3", "-m", "venv", target}, {target + "/bin/pip", "install", "-q", "-r", source + "/requirements.txt"}}
	}
	for _, step := range steps {
		if err := b.do(append([]string{"taskset", "-c", b.allCores}, step...)...); err != nil {
			return err
		}
	}
	b.installed[name] = true
	return nil
}

// do runs a command to its end, and shows its output only if it fails.
func (b *bench) do(args ...string) error {
	if output, err := exec.CommandContext(b.ctx, args[0], args[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%q: %w\n%s", args, err, output)
	}
	return nil
}

// job says what an engine is to run over Kafka. Its output goes to the topic NAME.alerts.
type job struct {
	name, input string
	// For Fuseline: a file in the folder pipelines, and further arguments.
	pipeline string
	args     []string
	// For the peers: how often to commit, and after how many records to say "warm".
	commitMillis, warmAfter int
}

// command returns the command line that runs a job on an engine.
func (b *bench) command(engine string, j job) []string {
	target := filepath.Join(b.cache, engine)
	if engine == "fuseline" {
		return append([]string{b.fuseline, "run", b.pipeline(j.pipeline), "--brokers", b.brokers, "-t", "name=" + j.name}, j.args...)
	}
	env := []string{
		"env", "BENCH_BROKERS=" + b.brokers, "BENCH_NAME=" + j.name, "BENCH_INPUT=" + j.input,
		fmt.Sprint("BENCH_COMMIT_MS=", j.commitMillis), fmt.Sprint("BENCH_WARM=", j.warmAfter),
	}
	if engine == "quix" {
		return append(env, target+"/bin/python", filepath.Join(b.source, "peers/quix/main.py"))
	}
	// On one core the serial collector does the least work. The heap starts small and grows as it must.
	return append(env, "java", "-XX:ActiveProcessorCount=1", "-XX:+UseSerialGC", "-Xms192m", "-Xmn128m", "-Xmx2g", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error",
		"-cp", target+":"+target+"/libs/*", "Main")
}

func (b *bench) pipeline(name string) string {
	return filepath.Join(b.source, "pipelines", name+".cue")
}
