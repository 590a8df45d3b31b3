package operators

import (
	"context"
	"encoding/json"

	"github.com/fuseline/fuseline/schemas"
)

// ModelSuffix ends the name of every file that a [Learner] makes. By it, training
// knows which files need not exist yet.
const ModelSuffix = ".model"

// Learner is an operator that applies a model, and can make one. Training runs the
// pipeline over trials and hands the node what reached its input, so that a model
// learns from the very graph that it runs in.
type Learner interface {
	Operator
	// Model is the name of the node's model file, as its parameter gives it.
	Model() string
	// Train returns the contents of a model file and a line that describes it.
	// Unlike Process it may use every core, but one lesson must always give the same bytes.
	Train(ctx context.Context, l Lesson) (file []byte, summary string, err error)
}

// Lesson is what a [Learner] learns from.
type Lesson struct {
	// Labels lists the data set's labels in order, even one that no example here has.
	Labels   []string
	Examples []Example
	Seed     uint64
	// Origin describes the data set, for the model file to keep.
	Origin json.RawMessage
	// Progress, if it is set, hears of the steps of a long search.
	Progress func(done, total int)
}

// Example is the records that reached a node in one trial.
type Example struct {
	Label   string
	Records []schemas.Record
}

// Blank stands in for a model that is yet to be trained. A [Learner] that reads one
// gives the output type that a model of these labels would, and emits nothing.
type Blank struct {
	Labels []string `json:"blank"`
}

// File returns the blank as the contents of a model file.
func (b Blank) File() []byte {
	file, _ := json.Marshal(Blank{append([]string{}, b.Labels...)}) // strings always encode
	return file
}

// Read reports whether a model file is a blank, and if so fills b from it.
func (b *Blank) Read(file []byte) bool { return json.Unmarshal(file, b) == nil && b.Labels != nil }
