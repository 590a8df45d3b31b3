package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// MQTTBroker says how to reach an MQTT broker.
type MQTTBroker struct {
	URL, Username string
	Password      *Secret
	TLS           *TLS
}

func (b MQTTBroker) address() (string, error) {
	u, err := ParseURL(b.URL, "mqtt", "mqtts", "ws", "wss")
	if err != nil {
		return "", err
	}
	if b.TLS != nil && (u.Scheme == "mqtt" || u.Scheme == "ws") {
		return "", fmt.Errorf("tls is set, but %s:// is not encrypted; use %[1]ss://", u.Scheme)
	}
	if port := map[string]string{"mqtt": "1883", "mqtts": "8883"}[u.Scheme]; port != "" && u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), port)
	}
	return u.String(), nil
}

// Check reports the first mistake.
func (b MQTTBroker) Check() error {
	if b.Password != nil && b.Username == "" {
		return errors.New("a password needs a username")
	}
	_, err := b.address()
	return cmp.Or(err, b.Password.Check("password"), b.TLS.Check())
}

// Options reads the secrets and returns the options of an MQTT 3.1.1 client.
func (b MQTTBroker) Options(clientID string) (*mqtt.ClientOptions, error) {
	address, errURL := b.address()
	password, errPassword := b.Password.Read()
	config, errTLS := b.TLS.Config()
	if err := cmp.Or(errURL, errPassword, errTLS); err != nil {
		return nil, err
	}
	const mqtt311 = 4
	return mqtt.NewClientOptions().AddBroker(address).SetClientID(clientID).SetProtocolVersion(mqtt311).
		SetUsername(b.Username).SetPassword(password).SetTLSConfig(config).SetConnectTimeout(10 * time.Second), nil
}

// Await waits for the outcome of an MQTT call, or for the context to end.
func Await(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
