package graph

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
)

const documentFormat = 1

// document is an evaluated pipeline: all that a plan needs, without CUE. It is
// what a control topic stores.
type document struct {
	Format   int                        `json:"format"`
	Sections map[string]json.RawMessage `json:"settings"`
	Sources  []*Source                  `json:"sources"`
	Nodes    []*Node                    `json:"nodes"`
	Sinks    []*Sink                    `json:"sinks"`
	Graphs   map[string]string          `json:"graphs"`
	Files    map[string][]byte          `json:"files"`
}

// Marshal returns the version in the form that [Unmarshal] reads.
func (p *Plan) Marshal() []byte {
	data, err := json.Marshal(p.doc)
	if err != nil {
		panic(err) // the document holds only what was JSON before
	}
	return data
}

// Unmarshal rebuilds a plan from a version, checking it against this binary's operators.
func Unmarshal(data []byte, checks ...Check) (*Plan, error) {
	doc, err := readDocument(data)
	if err != nil {
		return nil, err
	}
	return build(doc, &report{}, nil, checks)
}

// WithFiles returns the plan with other contents for some of the files that it names.
func (p *Plan) WithFiles(files map[string][]byte) (*Plan, error) {
	doc, err := readDocument(p.Marshal())
	if err != nil {
		return nil, err
	}
	maps.Copy(doc.Files, files)
	return build(doc, &report{}, nil, nil)
}

func readDocument(data []byte) (*document, error) {
	doc := &document{Files: map[string][]byte{}}
	err := json.Unmarshal(data, doc)
	if doc.Format != documentFormat && (err == nil || doc.Format > documentFormat) {
		return nil, fmt.Errorf("the version has format %d, and this Fuseline reads format %d; upgrade it", doc.Format, documentFormat)
	}
	if err != nil {
		return nil, fmt.Errorf("the version cannot be read: %w", err)
	}
	return doc, nil
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:6])
}
