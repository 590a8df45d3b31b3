package kafka

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/compress"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

// Config says how to reach a cluster. Only Brokers is required.
type Config struct {
	// Brokers holds the host:port of one or more of the cluster's brokers.
	Brokers []string
	// ClientID names the client in the brokers' logs and quotas. Default "fuseline".
	ClientID string
	// TLS is nil for plain TCP.
	TLS *tls.Config
	// SASL is nil for no login.
	SASL sasl.Mechanism
	// Compression applies to what is produced. Every codec is read regardless.
	Compression compress.Compression
	// LoginLifetime is how long a connection is used after its SASL login. It must be less
	// than the brokers' connections.max.reauth.ms, if they have one. Default 5m.
	LoginLifetime time.Duration
	// DialTimeout bounds connecting and logging in to one broker. Default 5s.
	DialTimeout time.Duration
	// RequestTimeout is how long a broker may take to answer before the request is
	// tried again on a new connection. Default 10s.
	RequestTimeout time.Duration
	// RetryTimeout is how long a call keeps trying through errors that may pass. The
	// default, 30s, outlasts the election that follows a broker's death.
	RetryTimeout time.Duration
	// Logger hears of errors that are being retried. Default: none.
	Logger *slog.Logger
}

func (c Config) withDefaults() Config {
	c.ClientID = cmp.Or(c.ClientID, "fuseline")
	c.LoginLifetime = cmp.Or(c.LoginLifetime, 5*time.Minute)
	c.DialTimeout = cmp.Or(c.DialTimeout, 5*time.Second)
	c.RequestTimeout = cmp.Or(c.RequestTimeout, 10*time.Second)
	c.RetryTimeout = cmp.Or(c.RetryTimeout, 30*time.Second)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return c
}

const envPrefix = "FUSELINE_KAFKA_"

// ConfigFromEnv returns the configuration for a comma-separated list of brokers, with
// the settings of the FUSELINE_KAFKA_* environment variables. It reports every mistake.
func ConfigFromEnv(brokers string) (Config, error) {
	var e environment
	c := Config{
		Brokers:        e.brokers(brokers),
		ClientID:       e.get("CLIENT_ID"),
		TLS:            e.tls(),
		SASL:           e.sasl(),
		Compression:    e.compression(),
		LoginLifetime:  e.duration("LOGIN_LIFETIME"),
		DialTimeout:    e.duration("DIAL_TIMEOUT"),
		RequestTimeout: e.duration("REQUEST_TIMEOUT"),
		RetryTimeout:   e.duration("RETRY_TIMEOUT"),
	}
	return c, errors.Join(e.errs...)
}

// environment reads settings and collects what is wrong with them.
type environment struct{ errs []error }

func (e *environment) get(name string) string { return os.Getenv(envPrefix + name) }

func (e *environment) fail(name, format string, args ...any) {
	e.errs = append(e.errs, fmt.Errorf("%s%s: %s", envPrefix, name, fmt.Sprintf(format, args...)))
}

// secret returns the variable itself, or the content of the file that NAME_FILE names.
func (e *environment) secret(name string) (value string, set bool) {
	value, path := e.get(name), e.get(name+"_FILE")
	if path == "" {
		return value, value != ""
	}
	if value != "" {
		e.fail(name, "%s%s_FILE is set too; keep one of them", envPrefix, name)
	}
	content, err := os.ReadFile(path)
	value = strings.TrimRight(string(content), "\r\n")
	if err != nil {
		e.fail(name+"_FILE", "%v", err)
	} else if value == "" {
		e.fail(name+"_FILE", "%s is empty", path)
	}
	return value, true
}

func (e *environment) brokers(list string) []string {
	var brokers []string
	for address := range strings.SplitSeq(list, ",") {
		address = strings.TrimSpace(address)
		host, port, _ := net.SplitHostPort(address)
		if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || host == "" {
			e.errs = append(e.errs, fmt.Errorf("broker address %q: want host:port, such as localhost:9092", address))
		}
		brokers = append(brokers, address)
	}
	return brokers
}

func (e *environment) duration(name string) time.Duration {
	text := e.get(name)
	d, err := time.ParseDuration(text)
	if text != "" && (err != nil || d <= 0) {
		e.fail(name, "%q is not a positive duration, such as 10s", text)
	}
	return d
}

func (e *environment) compression() compress.Compression {
	name := strings.ToLower(e.get("COMPRESSION"))
	for code, codec := range compress.Codecs {
		if codec != nil && codec.Name() == name {
			return compress.Compression(code)
		}
	}
	if name != "" && name != "none" {
		e.fail("COMPRESSION", "unknown codec %q; use none, gzip, snappy, lz4 or zstd", name)
	}
	return compress.None
}

func (e *environment) tls() *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: e.get("TLS_SERVER_NAME")}
	authority, hasAuthority := e.secret("TLS_CA")
	cert, hasCert := e.secret("TLS_CERT")
	key, hasKey := e.secret("TLS_KEY")
	implied := hasAuthority || hasCert || hasKey || config.ServerName != ""
	on, err := strconv.ParseBool(cmp.Or(e.get("TLS"), strconv.FormatBool(implied)))
	switch {
	case err != nil:
		e.fail("TLS", "%q is neither true nor false", e.get("TLS"))
	case !on && implied:
		e.fail("TLS", "is off, but other %sTLS_* variables are set; unset it or them", envPrefix)
	}
	if !on {
		return nil
	}
	if authority != "" {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM([]byte(authority)) {
			e.fail("TLS_CA", "no PEM certificate found; give the PEM text here, or its path in %sTLS_CA_FILE", envPrefix)
		}
	}
	if hasCert != hasKey {
		e.fail("TLS_CERT", "mutual TLS needs both this and %sTLS_KEY, or their _FILE forms", envPrefix)
	} else if cert != "" && key != "" {
		pair, err := tls.X509KeyPair([]byte(cert), []byte(key))
		if err != nil {
			e.fail("TLS_CERT", "%v; want a PEM certificate and its unencrypted PEM key", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config
}

func (e *environment) sasl() sasl.Mechanism {
	const choices = "PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512"
	name := strings.ToUpper(e.get("SASL"))
	user, hasUser := e.secret("USERNAME")
	password, hasPassword := e.secret("PASSWORD")
	hash, isSCRAM := map[string]scram.Algorithm{"SCRAM-SHA-256": scram.SHA256, "SCRAM-SHA-512": scram.SHA512}[name]
	switch {
	case name == "":
		if hasUser || hasPassword {
			e.fail("SASL", "is not set, but a user name or password is; set it to %s", choices)
		}
	case name != "PLAIN" && !isSCRAM:
		e.fail("SASL", "unknown mechanism %q; use %s", name, choices)
	case !hasUser || !hasPassword:
		e.fail("SASL", "%s needs %[2]sUSERNAME and %[2]sPASSWORD, or their _FILE forms", name, envPrefix)
	case !isSCRAM:
		return plain.Mechanism{Username: user, Password: password}
	default:
		mechanism, err := scram.Mechanism(hash, user, password)
		if err == nil {
			return mechanism
		}
		// The library's message quotes the password.
		e.fail("PASSWORD", "the user name or password holds a character that SCRAM does not allow")
	}
	return nil
}
