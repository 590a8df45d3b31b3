package console

import "context"

// Action is something that a visitor can set off from the page, as in the demo.
type Action struct {
	Label string `json:"label"`
	// Run returns a sentence that says what it did. Calls may overlap.
	Run func(ctx context.Context) (string, error) `json:"-"`
}
