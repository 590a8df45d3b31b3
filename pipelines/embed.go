// Package pipelines holds the pipelines and trained models that ship in the binary.
package pipelines

import "embed"

// FS has this directory's contents.
//
//go:embed *
var FS embed.FS
