package kafka_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

// setEnv sets the given NAME=value settings, without their prefix, and no others.
func setEnv(t *testing.T, settings ...string) {
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, "FUSELINE_KAFKA_") {
			t.Setenv(name, "")
		}
	}
	for _, pair := range settings {
		name, value, _ := strings.Cut(pair, "=")
		t.Setenv("FUSELINE_KAFKA_"+name, value)
	}
}

func contains(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got error %v, want one with %q", err, part)
		}
	}
}

func write(t *testing.T, path string, content []byte) string {
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

// testSecurity tries a mutual-TLS listener and a SASL-over-TLS one. Dir holds cert.pem and
// key.pem, which serve both sides. The user "test" has the password "test-secret".
func testSecurity(t *testing.T, dir, mutual, login string) {
	ca := "TLS_CA_FILE=" + filepath.Join(dir, "cert.pem")
	cert, key := "TLS_CERT_FILE="+filepath.Join(dir, "cert.pem"), "TLS_KEY_FILE="+filepath.Join(dir, "key.pem")
	user, password := "USERNAME=test", "PASSWORD_FILE="+write(t, filepath.Join(t.TempDir(), "password"), []byte("test-secret\r\n"))
	for _, c := range []struct {
		name, broker string
		env          []string
		failure      string
	}{
		{"mutual TLS", mutual, []string{ca, cert, key}, ""},
		{"PLAIN", login, []string{ca, "SASL=PLAIN", user, password}, ""},
		{"SCRAM-256", login, []string{ca, "SASL=SCRAM-SHA-256", user, password}, ""},
		{"SCRAM-512", login, []string{ca, "SASL=scram-sha-512", user, "PASSWORD=test-secret"}, ""},
		{"no TLS", mutual, nil, "FUSELINE_KAFKA_TLS"},
		{"unknown authority", mutual, []string{"TLS=true"}, "TLS_CA_FILE"},
		{"wrong server name", mutual, []string{ca, cert, key, "TLS_SERVER_NAME=other.example"}, "TLS_SERVER_NAME"},
		{"no client certificate", mutual, []string{ca}, "FUSELINE_KAFKA_TLS"},
		{"no login", login, []string{ca}, "FUSELINE_KAFKA_SASL"},
		{"needless login", mutual, []string{ca, cert, key, "SASL=PLAIN", user, password}, "FUSELINE_KAFKA_SASL"},
		{"wrong PLAIN password", login, []string{ca, "SASL=PLAIN", user, "PASSWORD=mistyped"}, "FUSELINE_KAFKA_PASSWORD"},
		{"wrong SCRAM password", login, []string{ca, "SASL=SCRAM-SHA-512", user, "PASSWORD=mistyped"}, "FUSELINE_KAFKA_PASSWORD"},
	} {
		t.Run(c.name, func(t *testing.T) {
			setEnv(t, c.env...)
			config, err := kafka.ConfigFromEnv(c.broker)
			check(t, err)
			ctx, cluster := kafkatest.Context(t), kafkatest.At(t, c.broker)
			if c.failure != "" {
				_, err := kafka.Connect(ctx, config)
				t.Log(err)
				contains(t, err, "broker "+c.broker, c.failure)
				return
			}
			f := &fixture{cluster, t, ctx, cluster.ClientWith(config)}
			tp := kafka.TopicPartition{Topic: f.Name()}
			_, err = f.client.EnsureTopics(ctx, kafka.TopicSpec{Name: tp.Topic, Partitions: 1})
			check(t, err)
			check(t, f.open(f.Name(), "").Commit(ctx, f.batch(tp, "secret"), nil))
			equal(t, "values", f.drain(tp, 0, kafka.FetchOptions{}), []string{"secret"})
		})
	}
}

func TestSecurityOnApacheKafka(t *testing.T) {
	cluster := kafkatest.StartOwn(t, 1, "KAFKA_SECURE=1")
	dir := filepath.Join(cluster.Dir, "secure")
	address := func(name string) string {
		content, err := os.ReadFile(filepath.Join(dir, name))
		check(t, err)
		return strings.TrimSpace(string(content))
	}
	testSecurity(t, dir, address("mtls"), address("sasl"))
	t.Run("Kafka's tool shows members and lag", func(t *testing.T) { kafkasToolShowsMembersAndLag(t, cluster) })
}

func TestSecurityOnAFakeBroker(t *testing.T) {
	dir := t.TempDir()
	pair := selfSigned(t, dir)
	pool := x509.NewCertPool()
	pool.AddCert(pair.Leaf)
	start := func(options ...kfake.Opt) string {
		cluster, err := kfake.NewCluster(append(options, kfake.NumBrokers(1))...)
		check(t, err)
		t.Cleanup(cluster.Close)
		return cluster.ListenAddrs()[0]
	}
	mutual := start(kfake.TLS(&tls.Config{Certificates: []tls.Certificate{pair}, ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert}))
	options := []kfake.Opt{kfake.TLS(&tls.Config{Certificates: []tls.Certificate{pair}}), kfake.EnableSASL()}
	for _, mechanism := range []string{"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
		options = append(options, kfake.Superuser(mechanism, "test", "test-secret"))
	}
	testSecurity(t, dir, mutual, start(options...))
}

func selfSigned(t *testing.T, dir string) tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	pair, err := tls.LoadX509KeyPair(
		write(t, filepath.Join(dir, "cert.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})),
		write(t, filepath.Join(dir, "key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})))
	check(t, err)
	return pair
}

func TestMistakesInSettingsAreNamed(t *testing.T) {
	empty := write(t, filepath.Join(t.TempDir(), "empty"), nil)
	for settings, want := range map[string]string{
		"COMPRESSION=brotli":        `COMPRESSION: unknown codec "brotli"; use none, gzip`,
		"DIAL_TIMEOUT=5":            `DIAL_TIMEOUT: "5" is not a positive duration`,
		"TLS=maybe":                 `TLS: "maybe" is neither true nor false`,
		"TLS=false TLS_CA=x":        "TLS: is off, but other",
		"TLS_CA=/etc/ca.pem":        "its path in FUSELINE_KAFKA_TLS_CA_FILE",
		"TLS_CA_FILE=missing.pem":   "TLS_CA_FILE: open missing.pem",
		"TLS_CERT=x":                "mutual TLS needs both",
		"TLS_CERT=x TLS_KEY=hunter": "want a PEM certificate",
		"USERNAME=u":                "SASL: is not set",
		"SASL=GSSAPI":               `unknown mechanism "GSSAPI"`,
		"SASL=PLAIN USERNAME=u":     "PLAIN needs FUSELINE_KAFKA_USERNAME and FUSELINE_KAFKA_PASSWORD",

		"SASL=PLAIN USERNAME=u PASSWORD_FILE=" + empty:      "is empty",
		"PASSWORD=hunter PASSWORD_FILE=" + empty:            "keep one of them",
		"SASL=SCRAM-SHA-256 USERNAME=u PASSWORD=hunter\x07": "SCRAM does not allow",
	} {
		setEnv(t, strings.Split(settings, " ")...)
		_, err := kafka.ConfigFromEnv("localhost:9092")
		contains(t, err, want)
		if strings.Contains(err.Error(), "hunter") {
			t.Errorf("the error shows a secret: %v", err)
		}
	}
	setEnv(t)
	_, err := kafka.ConfigFromEnv("localhost, kafka://a:9092,b:9092")
	contains(t, err, `"localhost": want host:port`, `"kafka://a:9092": want host:port`)
}
