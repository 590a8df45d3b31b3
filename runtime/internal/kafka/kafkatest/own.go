package kafkatest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// ClustersVariable is the environment variable that lets tests start Apache Kafka
// clusters of their own, which takes Java, Maven and a minute or so.
const ClustersVariable = "FUSELINE_TEST_CLUSTERS"

// OwnCluster is an Apache Kafka cluster that belongs to one test, which may kill its brokers.
// Broker n, counting from 1, is Brokers[n-1].
type OwnCluster struct {
	*Cluster
	// Dir is the cluster's KAFKA_DIR.
	Dir string

	env []string
}

// StartOwn starts a cluster of one or three brokers with scripts/kafka, or skips the test
// if [ClustersVariable] is not set. Env holds further settings, such as "KAFKA_SECURE=1".
func StartOwn(t testing.TB, brokers int, env ...string) *OwnCluster {
	t.Helper()
	if os.Getenv(ClustersVariable) == "" {
		t.Skipf("starts its own Apache Kafka: set %s=1", ClustersVariable)
	}
	c := &OwnCluster{Cluster: &Cluster{Real: true, t: t}, Dir: t.TempDir()}
	c.env = append([]string{"KAFKA_DIR=" + c.Dir, "KAFKA_PORT=" + strconv.Itoa(freePorts(t))}, env...)
	t.Cleanup(func() { c.Run("stop") })
	c.Brokers = strings.Split(strings.TrimSpace(c.Run("start", strconv.Itoa(brokers))), ",")
	return c
}

// Kill ends broker n with SIGKILL.
func (c *OwnCluster) Kill(n int) { c.Run("kill", strconv.Itoa(n)) }

// Restart starts broker n again and waits until it serves.
func (c *OwnCluster) Restart(n int) { c.Run("restart", strconv.Itoa(n)) }

// Run runs scripts/kafka on this cluster, and returns its standard output.
func (c *OwnCluster) Run(args ...string) string {
	c.t.Helper()
	return script(c.t, c.env, args)
}

// Java runs a Java source file with Kafka's libraries, and returns its standard output.
func Java(t testing.TB, file string, args ...string) string {
	t.Helper()
	return script(t, nil, append([]string{"java", file}, args...))
}

func script(t testing.TB, env, args []string) string {
	t.Helper()
	cmd := exec.Command(scriptPath(t), args...)
	var stderr bytes.Buffer
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("scripts/kafka %s: %v\n%s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}

// scriptPath looks for the script from the test's folder upwards.
func scriptPath(t testing.TB) string {
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		path := filepath.Join(dir, "scripts", "kafka")
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	t.Fatal("scripts/kafka is in no folder above this one")
	return ""
}

// freePorts returns the first of the 40 free ports that the script needs. They lie below
// those that the system hands out, so that they stay free while a broker is down.
func freePorts(t testing.TB) int {
	const span = 40
	for range 20 {
		first, free := 20000+span*rand.IntN(300), 0
		for ; free < span; free++ {
			l, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", first+free))
			if err != nil {
				break
			}
			l.Close()
		}
		if free == span {
			return first
		}
	}
	t.Fatal("found no free ports for a cluster")
	return 0
}
