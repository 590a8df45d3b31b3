package codec

import (
	"errors"
	"fmt"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/schemas"
)

// ParseInstant reads a time that a person wrote down: any spelling that a source
// takes by default, or a duration since the Unix epoch, as in "1.5s".
func ParseInstant(text string, zone *time.Location) (int64, error) {
	if d, err := schemas.ParseDuration(text); err == nil {
		return int64(d), nil
	}
	decoder, err := NewDecoder(nil, nil, zone)
	if err != nil {
		return 0, err
	}
	var b Batch
	err = decoder.Decode(&b, &Message{Data: append(jsontext.AppendString([]byte(`{"time":`), text), '}'), Key: []byte("-")})
	if err == nil {
		return b.Records[0].Time, nil
	}
	// The decoder's advice is about a source's settings, which do not apply here.
	cause := "is not a time, or could be more than one"
	if errors.As(err, new(orderError)) {
		cause = "could have the day or the month first"
	}
	return 0, fmt.Errorf("%.40q %s; write it like 2024-01-31T22:15:00Z, as epoch milliseconds, or like 1.5s", text, cause)
}
