package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/reference"
)

func init() { commands = append(commands, schemasCommand) }

const (
	cueModule  = "github.com/fuseline/fuseline"
	moduleText = "module: \"site.example/pipeline\"\nlanguage: version: \"v0.17.0\"\n"
	vetText    = `// Name this file beside a pipeline's: cue vet -c=false site.cue cue.mod/fuseline.cue
import "` + cueModule + `/schemas"

schemas.#Pipeline

// Embedding opens a definition, so these are what find a misspelt setting.
sources: [string]: schemas.#Source
sinks: [string]:   schemas.#Sink
ingest?: [string]: schemas.#Input
alerts?: schemas.#Alerts
`
)

func schemasCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schemas [DIR]",
		Short: "Write the CUE schemas and shipped packages, for the cue tool and editors",
		Long: "Make DIR, or the current one, a CUE module that holds this binary's schemas, operators and shipped\n" +
			"packages. Run it again after an upgrade. Fuseline itself always uses the packages in the binary.",
		Example: "  fuseline schemas\n  cue vet -c=false site.cue cue.mod/fuseline.cue",
		GroupID: groupWrite,
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := filepath.Join(cmp.Or(strings.Join(args, ""), "."), "cue.mod")
			if err := writeSchemas(dir); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Beside it, run: cue vet -c=false site.cue cue.mod/fuseline.cue\n", dir)
			return nil
		},
	}
}

func writeSchemas(dir string) error {
	known, err := reference.CUE()
	if err != nil {
		return err
	}
	files := map[string][]byte{"fuseline.cue": []byte(vetText), "pkg/" + cueModule + "/schemas/operators.cue": known}
	for name, text := range graph.Packages() {
		files["pkg/"+name] = text
	}
	if _, err := os.Stat(filepath.Join(dir, "module.cue")); errors.Is(err, fs.ErrNotExist) {
		files["module.cue"] = []byte(moduleText)
	}
	// A file of an earlier release would otherwise stay part of its package.
	if err := os.RemoveAll(filepath.Join(dir, "pkg", cueModule)); err != nil {
		return err
	}
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := cmp.Or(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, text, 0o644)); err != nil {
			return err
		}
	}
	return nil
}
