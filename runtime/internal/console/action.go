package console

import (
	"context"
	"net/http"

	"github.com/fuseline/fuseline/runtime/internal/console/access"
)

// Action is something that a visitor can set off from the page, as in the demo.
type Action struct {
	Label string `json:"label"`
	// Run returns a sentence that says what it did. Calls may overlap.
	Run func(ctx context.Context) (string, error) `json:"-"`
}

func (c *Console) act(_ http.ResponseWriter, r *http.Request, _ access.User) (any, error) {
	var body struct{ Label string }
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	for _, a := range c.Actions {
		if a.Label == body.Label {
			text, err := a.Run(r.Context())
			if err != nil {
				return nil, failure(http.StatusConflict, "%v", err)
			}
			return map[string]string{"message": text}, nil
		}
	}
	return nil, failure(http.StatusNotFound, "there is no action %.80q", body.Label)
}
