// Package remote holds the settings for reaching servers other than Kafka: secrets,
// TLS and MQTT brokers. They mirror schemas/remote.cue.
//
// A Check method finds what is wrong with the settings as written. It reads no
// secret, since a pipeline is often checked on another machine than it runs on.
package remote

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

// Secret says where a secret is. A nil *Secret is an empty secret.
type Secret struct{ Env, File string }

// Check reports a secret with no place, or two. Name is the setting that holds it.
func (s *Secret) Check(name string) error {
	if s != nil && (s.Env == "") == (s.File == "") {
		return fmt.Errorf(`%s needs exactly one of env and file, like %[1]s: env: "MY_SECRET"`, name)
	}
	return nil
}

// Read returns the secret as it is now, so that a file can be replaced while a worker runs.
func (s *Secret) Read() (string, error) {
	if s == nil {
		return "", nil
	}
	if s.File == "" {
		if value := os.Getenv(s.Env); value != "" {
			return value, nil
		}
		return "", fmt.Errorf("the environment variable %s is not set", s.Env)
	}
	content, err := textfile.ReadFile(s.File)
	value := strings.TrimRight(string(content), "\r\n")
	if err == nil && value == "" {
		err = fmt.Errorf("the file %s is empty", s.File)
	}
	return value, err
}

// TLS names certificates. A nil *TLS trusts the system's authorities.
type TLS struct {
	CA, Cert, Key *Secret
	ServerName    string
}

// Check reports the first mistake.
func (t *TLS) Check() error {
	if t == nil {
		return nil
	}
	if (t.Cert == nil) != (t.Key == nil) {
		return errors.New("tls needs both cert and key, or neither")
	}
	return cmp.Or(t.CA.Check("tls: ca"), t.Cert.Check("tls: cert"), t.Key.Check("tls: key"))
}

// Config reads the certificates.
func (t *TLS) Config() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if t == nil {
		return config, nil
	}
	config.ServerName = t.ServerName
	authority, errCA := t.CA.Read()
	cert, errCert := t.Cert.Read()
	key, errKey := t.Key.Read()
	if err := cmp.Or(errCA, errCert, errKey); err != nil {
		return nil, fmt.Errorf("tls: %w", err)
	}
	if authority != "" {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM([]byte(authority)) {
			return nil, errors.New("tls: ca holds no PEM certificate")
		}
	}
	if cert != "" {
		pair, err := tls.X509KeyPair([]byte(cert), []byte(key))
		if err != nil {
			return nil, fmt.Errorf("tls: cert and key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// ParseURL reads a URL with one of the schemes. Its errors do not quote the URL, which may be a secret.
func ParseURL(text string, schemes ...string) (*url.URL, error) {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || !slices.Contains(schemes, u.Scheme):
		return nil, fmt.Errorf("the URL must look like %s://host:port (schemes: %s)", schemes[0], strings.Join(schemes, ", "))
	case u.User != nil:
		return nil, errors.New("the URL holds a login; set username, and password from the environment or a file")
	}
	return u, nil
}
