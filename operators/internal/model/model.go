// Package model trains a classifier with its selection and scaling, and stores it.
//
// A model file is the JSON of a [Model], usually gzipped, so `zcat` shows what it
// reads and what it learned from.
package model

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/classifier"
)

const (
	format = "fuseline-model"
	// Version is that of the files written. Older ones stay readable.
	Version = 1
	// largest bounds the memory that a damaged file can take.
	largest = 1 << 30
)

// Model is a trained classifier and all that is needed to apply it. Exactly one of
// SVM, KNN and Forest is set.
type Model struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Classes are in the order of the scores, and Samples counts each one's samples.
	Classes []string `json:"classes"`
	Samples []int    `json:"samples,omitempty"`
	// Features are those that selection kept, in the order in which the model takes them.
	Features []Feature `json:"features"`
	Settings Settings  `json:"settings"`
	Seed     uint64    `json:"seed"`
	// TrainedOn describes the training data.
	TrainedOn json.RawMessage `json:"trainedOn,omitempty"`

	Scaler classifier.Scaler  `json:"scaler"`
	SVM    *classifier.SVM    `json:"svm,omitempty"`
	KNN    *classifier.KNN    `json:"knn,omitempty"`
	Forest *classifier.Forest `json:"forest,omitempty"`
}

// Feature names a number that a model reads.
type Feature struct {
	Name string `json:"name"`
	Unit string `json:"unit,omitempty"`
}

func (m *Model) classifier() classifier.Classifier {
	switch {
	case m.SVM != nil:
		return m.SVM
	case m.KNN != nil:
		return m.KNN
	case m.Forest != nil:
		return m.Forest
	}
	return nil
}

// Score fills scores for the features x, which it scales in place. NaN is a missing feature.
func (m *Model) Score(scores, x []float64, w *classifier.Workspace) {
	m.Scaler.Apply(x, x)
	m.classifier().Score(scores, x, w)
}

// Encode returns the model's file.
func (m *Model) Encode() ([]byte, error) {
	var file bytes.Buffer
	z := gzip.NewWriter(&file)
	err := errors.Join(json.NewEncoder(z).Encode(m), z.Close())
	return file.Bytes(), err
}

// Decode reads a model file. What it accepts can score any input.
func Decode(file []byte) (*Model, error) {
	if bytes.HasPrefix(file, []byte{0x1f, 0x8b}) {
		z, err := gzip.NewReader(bytes.NewReader(file))
		if err == nil {
			file, err = io.ReadAll(io.LimitReader(z, largest))
		}
		if err != nil {
			return nil, damaged(err)
		}
	}
	// A field of a later version may have another type; the rest is still filled in.
	var m Model
	err := json.Unmarshal(file, &m)
	switch {
	case m.Format != format:
		return nil, errors.New("not a model file; `fuseline train` makes one")
	case m.Version < 1 || m.Version > Version:
		return nil, fmt.Errorf("the model has format version %d, and this Fuseline reads up to %d; upgrade, or train again", m.Version, Version)
	case err == nil:
		err = m.check()
	}
	if err != nil {
		return nil, damaged(err)
	}
	return &m, nil
}

func damaged(cause error) error {
	return fmt.Errorf("the model is damaged (%w); copy it again, or train again", cause)
}

func (m *Model) check() error {
	n := len(m.Features)
	switch {
	case len(m.Classes) < 2 || len(slices.Compact(slices.Sorted(slices.Values(m.Classes)))) != len(m.Classes):
		return errors.New("it needs two or more distinct classes")
	case n == 0 || len(m.Scaler.Mean) != n || len(m.Scaler.Deviation) != n:
		return errors.New("its scaling does not fit its features")
	case m.classifier() == nil:
		return errors.New("it holds no classifier")
	}
	return m.classifier().Check(n, len(m.Classes))
}
