// Package remotetest starts real servers on loopback for tests, which skip if the program is not installed.
package remotetest

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// RequireVariable names the environment variable that, when set, makes a missing program fail the test.
const RequireVariable = "FUSELINE_TEST_SERVERS"

// Server is a process that lasts as long as the test.
type Server struct {
	// Addr is host:port, and URL the same with the server's scheme.
	Addr, URL string

	t       testing.TB
	command []string
	stop    func()
}

// Mosquitto starts an MQTT broker. Without further lines of configuration, it lets anybody in.
func Mosquitto(t testing.TB, config ...string) *Server {
	s := newServer(t, "mqtt", "mosquitto")
	if len(config) == 0 {
		config = []string{"allow_anonymous true"}
	}
	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	host, port, _ := net.SplitHostPort(s.Addr)
	// Started by root, it would change to a user who cannot read the test's files.
	text := fmt.Sprintf("user %s\nlistener %s %s\n%s\n", me.Username, port, host, strings.Join(config, "\n"))
	s.command = append(s.command, "-c", s.write("mosquitto.conf", text))
	s.Start()
	return s
}

// Alertmanager starts a Prometheus Alertmanager with a configuration in YAML.
func Alertmanager(t testing.TB, config string) *Server {
	s := newServer(t, "http", "prometheus-alertmanager")
	s.command = append(s.command, "--config.file="+s.write("alertmanager.yml", config), "--storage.path="+t.TempDir(),
		"--web.listen-address="+s.Addr, "--cluster.listen-address=")
	s.Start()
	return s
}

func newServer(t testing.TB, scheme, program string) *Server {
	path, err := exec.LookPath(program)
	if err != nil {
		path, err = exec.LookPath("/usr/sbin/" + program)
	}
	if err != nil && os.Getenv(RequireVariable) != "" {
		t.Fatalf("%s is not installed, and %s is set", program, RequireVariable)
	} else if err != nil {
		t.Skipf("%s is not installed", program)
	}
	addr := FreeAddr(t)
	return &Server{Addr: addr, URL: scheme + "://" + addr, t: t, command: []string{path}}
}

// FreeAddr returns a loopback address on which nothing listens.
func FreeAddr(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

func (s *Server) write(name, text string) string {
	path := filepath.Join(s.t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		s.t.Fatal(err)
	}
	return path
}

// Start starts a stopped server again, and returns once it accepts connections.
func (s *Server) Start() {
	var output bytes.Buffer
	cmd := exec.Command(s.command[0], s.command[1:]...)
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait() // it ends by being killed
		close(ended)
	}()
	s.stop = func() {
		_ = cmd.Process.Kill() // it may have ended already
		<-ended
	}
	s.t.Cleanup(s.stop)
	for deadline := time.After(time.Minute); ; {
		if conn, err := net.Dial("tcp", s.Addr); err == nil {
			conn.Close()
			return
		}
		select {
		case <-ended:
			s.t.Fatalf("%s ended at once:\n%s", s.command[0], &output)
		case <-deadline:
			s.t.Fatalf("%s does not listen on %s", s.command[0], s.Addr)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// Stop kills the server.
func (s *Server) Stop() { s.stop() }
