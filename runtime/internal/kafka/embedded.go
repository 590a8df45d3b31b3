package kafka

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
)

// EmbeddedConfig configures the embedded broker. The zero value gives one in memory, on a
// free loopback port.
type EmbeddedConfig struct {
	// Listen is a host:port. There is no authentication, so think before you leave loopback.
	Listen string
	// DataDir is a folder that keeps the topics from one run to the next.
	DataDir string
	// CleanInterval is the least time between two rounds of compaction and retention. Default 30s.
	CleanInterval time.Duration
}

// Embedded is a broker that speaks the Kafka protocol inside this process, for trials and
// tests. It is franz-go's kfake, with LogAppendTime added.
type Embedded struct {
	cluster *kfake.Cluster
	lock    io.Closer
}

// StartEmbedded starts an embedded broker.
func StartEmbedded(config EmbeddedConfig) (*Embedded, error) {
	listener, err := listen(cmp.Or(config.Listen, "127.0.0.1:0"))
	if err != nil {
		return nil, fmt.Errorf("embedded broker: %w", err)
	}
	options := []kfake.Opt{
		kfake.NumBrokers(1),
		kfake.ClusterID("fuseline-embedded"),
		kfake.ListenFn(func(string, string) (net.Listener, error) { return linger(listener), nil }),
		kfake.GroupMinSessionTimeout(100 * time.Millisecond),
		// As in Kafka by default, so that other tools can simply produce.
		kfake.AllowAutoTopicCreation(),
		kfake.DefaultNumPartitions(1),
		// The keeper cleans in place of kfake's timer, which is put off for a century.
		kfake.BrokerConfigs(map[string]string{"log.cleaner.backoff.ms": "3155760000000"}),
	}
	b := &Embedded{}
	if config.DataDir != "" {
		options = append(options, kfake.DataDir(config.DataDir))
		b.lock, err = lockFolder(config.DataDir)
	}
	if err == nil {
		b.cluster, err = kfake.NewCluster(options...)
	}
	if err != nil {
		listener.Close()
		b.Close()
		return nil, fmt.Errorf("embedded broker: data folder %s: %w", config.DataDir, err)
	}
	k := &keeper{cluster: b.cluster, interval: cmp.Or(config.CleanInterval, 30*time.Second), cleaned: time.Now(), compacted: map[string]bool{}}
	k.hook()
	close(listener.open)
	return b, nil
}

// Addr returns the broker's host:port.
func (b *Embedded) Addr() string { return b.cluster.ListenAddrs()[0] }

// Close stops the broker and writes its state to the data folder, if it has one.
func (b *Embedded) Close() {
	if b.cluster != nil {
		b.cluster.Close()
	}
	if b.lock != nil {
		b.lock.Close()
	}
}

// lockFolder keeps a second broker out of a data folder until the result is closed.
func lockFolder(dir string) (io.Closer, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	f, err := os.OpenFile(filepath.Join(dir, "fuseline.lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := lockFile(f); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// brokerListener gives kfake the address to tell clients, and connections that show
// LogAppendTime.
type brokerListener struct {
	net.Listener
	advertised net.Addr
	open       chan struct{} // closed once records will be stamped
}

func listen(hostPort string) (*brokerListener, error) {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		return nil, fmt.Errorf("listen address %q: want host:port, such as 127.0.0.1:9092", hostPort)
	}
	l, err := net.Listen("tcp", hostPort)
	if err != nil {
		return nil, err
	}
	bound := l.Addr().(*net.TCPAddr)
	if bound.IP.IsUnspecified() {
		// Clients cannot connect to "every address".
		name, _ := os.Hostname()
		host = cmp.Or(name, "localhost")
	}
	return &brokerListener{l, hostAddr(net.JoinHostPort(host, strconv.Itoa(bound.Port))), make(chan struct{})}, nil
}

func (l *brokerListener) Addr() net.Addr { return l.advertised }

func (l *brokerListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	<-l.open
	return newStampConn(conn), nil
}

type hostAddr string

func (hostAddr) Network() string  { return "tcp" }
func (a hostAddr) String() string { return string(a) }
