package alerts

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/schemas"
)

// Action is what an answer does.
type Action string

// The actions.
const (
	// Acknowledge stops the escalation.
	Acknowledge Action = "acknowledge"
	// Confirm marks the alert as true, and acknowledges it if it is firing.
	Confirm Action = "confirm"
	// Dismiss marks the alert as false, and resolves it.
	Dismiss Action = "dismiss"
	// Resolve closes the alert.
	Resolve Action = "resolve"
	// Silence holds an alert back for a while, or a key's alerts of one kind.
	Silence Action = "silence"
)

var actions = []string{string(Acknowledge), string(Confirm), string(Dismiss), string(Resolve), string(Silence)}

const (
	// MaxSilence keeps a slip of the hand from muting a resident for good.
	MaxSilence = schemas.Duration(30 * 24 * time.Hour)
	maxText    = 4 << 10
)

// Answer is a record of the answers topic. Its time is its Kafka timestamp.
type Answer struct {
	Format int `json:"format"`
	// Key is the resident or room, and ID the alert. A silence may name a Kind in place of an ID.
	Key    string `json:"key"`
	ID     string `json:"id,omitempty"`
	Kind   string `json:"kind,omitempty"`
	Action Action `json:"action"`
	// For is the length of a silence. Zero ends one.
	For *schemas.Duration `json:"for,omitempty"`
	// By is who answered.
	By   string `json:"by"`
	Note string `json:"note,omitempty"`
	// Token, if it is set, lets the sender find the answer's event, and makes sending it twice harmless.
	Token string `json:"token,omitempty"`
}

// parseAnswer reads a record of the answers topic, whose Kafka key stands in for a missing key.
func parseAnswer(key, value []byte) (Answer, error) {
	a := Answer{Format: Format, Key: string(key)}
	err := json.Unmarshal(value, &a)
	wrongType, isWrongType := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case a.Format > Format:
		return a, ErrNewerFormat
	case !json.Valid(value) || !bytes.HasPrefix(bytes.TrimSpace(value), []byte("{")):
		return a, errors.New("the answer is not a JSON object")
	case isWrongType:
		return a, fmt.Errorf("the answer's field %q cannot be a JSON %s", wrongType.Field, wrongType.Value)
	case err != nil:
		return a, err
	}
	return a, a.Check()
}

// Check reports what is wrong with the answer in itself.
func (a Answer) Check() error {
	switch {
	case !slices.Contains(actions, string(a.Action)):
		return fmt.Errorf("unknown action %.40q (choose from %s)%s", a.Action, strings.Join(actions, ", "), suggest.Hint(string(a.Action), actions))
	case a.Key == "":
		return errors.New(`the answer has no "key": the resident or room`)
	case strings.TrimSpace(a.By) == "":
		return errors.New(`the answer has no "by": who gives it`)
	case max(len(a.Key), len(a.Kind), len(a.By), len(a.Note), len(a.Token)) > maxText:
		return fmt.Errorf("a text in the answer is longer than %d bytes", maxText)
	case a.Action != Silence && a.ID == "":
		return errors.New(`the answer has no "id": the alert that it answers`)
	case a.Action != Silence && a.For != nil:
		return fmt.Errorf(`only a silence takes "for", and this is %q`, a.Action)
	case a.Action == Silence && a.ID == "" && a.Kind == "":
		return errors.New(`a silence needs an alert's "id", or a "kind"`)
	case a.Action == Silence && (a.For == nil || *a.For < 0 || *a.For > MaxSilence):
		return errors.New(`a silence needs "for": a length of up to 30 days, like "15m"`)
	}
	return nil
}
