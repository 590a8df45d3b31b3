package notify

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/remote"
)

type webhookSettings struct {
	server
	Secret *remote.Secret
}

func (s *webhookSettings) check() error { return cmp.Or(s.server.check(), s.Secret.Check("secret")) }

func (s *webhookSettings) readSecrets() error {
	_, err := s.sign("", "", nil)
	return cmp.Or(s.server.readSecrets(), err)
}

func (s *webhookSettings) driver() driver { return &webhook{s, poster{server: &s.server}} }

// sign follows the Standard Webhooks specification. Each line of the secret gives a
// signature, so that a receiver can change keys without missing a message.
func (s *webhookSettings) sign(id, timestamp string, body []byte) (string, error) {
	secret, err := s.Secret.Read()
	var signatures []string
	for _, line := range strings.FieldsFunc(secret, func(r rune) bool { return r == '\n' || r == '\r' }) {
		key := []byte(line)
		if encoded, ok := strings.CutPrefix(line, "whsec_"); ok {
			if key, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "= ")); err != nil || len(key) == 0 {
				return "", errors.New("the signing secret starts with whsec_, but the rest is not base64")
			}
		}
		mac := hmac.New(sha256.New, key)
		fmt.Fprintf(mac, "%s.%s.%s", id, timestamp, body)
		signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	if err == nil && s.Secret != nil && len(signatures) == 0 {
		err = errors.New("the signing secret is empty")
	}
	return strings.Join(signatures, " "), err
}

type webhook struct {
	settings *webhookSettings
	poster
}

// send puts nothing that a person has named or written in a header.
func (w *webhook) send(ctx context.Context, m Message) error {
	body, err := json.Marshal(m)
	if err != nil {
		return err
	}
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	header := map[string]string{"Idempotency-Key": m.ID, "Webhook-Id": m.ID, "Webhook-Timestamp": timestamp}
	if w.settings.Secret != nil {
		if header["Webhook-Signature"], err = w.settings.sign(m.ID, timestamp, body); err != nil {
			return err
		}
	}
	return w.post(ctx, "", header, body)
}
