package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/starter"
)

func init() { commands = append(commands, initCommand) }

type initFlags struct {
	cluster            clusterFlags
	from, name, source string
	path               string
	stdout, stderr     io.Writer
}

func initCommand() *cobra.Command {
	var f initFlags
	cmd := &cobra.Command{
		Use:   "init [FILE.cue | FOLDER | -]",
		Short: "Write a first pipeline: an example, or one that reads your data",
		Long: "Write pipeline.cue, or the file named; - prints it. It is a small example with a test and a recording or,\n" +
			"with --from, a source whose schema fits a file or a topic. No file is overwritten.",
		Example: "  fuseline init ward\n  fuseline init site.cue --from night.csv\n  fuseline init site.cue --from ward.accel --brokers localhost:9092",
		GroupID: groupWrite,
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.path, f.stdout, f.stderr = cmp.Or(strings.Join(args, ""), "."), cmd.OutOrStdout(), cmd.ErrOrStderr()
			if f.path != "-" && filepath.Ext(f.path) != ".cue" {
				if info, err := os.Stat(f.path); err == nil && !info.IsDir() {
					return usagef("%s is a file; to draft a pipeline that reads it, write --from %[1]s", f.path)
				}
				f.path = filepath.Join(f.path, "pipeline.cue")
			}
			if f.name == "" {
				f.name = nameOf(f.path)
			}
			switch {
			case f.from != "":
				return f.fromSample(cmd.Context())
			case f.cluster.brokers != "" || f.source != "":
				return usagef("--brokers and --source go with --from")
			}
			return f.example()
		},
	}
	f.cluster.register(cmd)
	cmd.Flags().StringVar(&f.from, "from", "", "take the schema from this `FILE`, or from this topic if --brokers is given")
	cmd.Flags().StringVar(&f.name, "name", "", "the pipeline's `NAME` (default: its file's or folder's)")
	cmd.Flags().StringVar(&f.source, "source", "", "the source's `NAME` (default: the sample's)")
	return cmd
}

func nameOf(path string) string {
	name := strings.TrimSuffix(filepath.Base(path), ".cue")
	if abs, err := filepath.Abs(path); err == nil && name == "pipeline" {
		name = filepath.Base(filepath.Dir(abs))
	}
	return starter.Name(name, "site")
}

func (f *initFlags) example() error {
	text, recording := starter.Example(f.name)
	if _, err := f.write(text); err != nil || f.path == "-" {
		return err
	}
	sample := filepath.Join(filepath.Dir(f.path), "example.csv")
	if err := createNew(sample, recording); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	} else if err == nil {
		fmt.Fprintf(f.stderr, "wrote %s\n", sample)
	}
	fmt.Fprintf(f.stderr, "try:\n  fuseline test %s\n  fuseline replay %[1]s --input accel=%s\n", f.path, sample)
	return nil
}

func (f *initFlags) fromSample(ctx context.Context) error {
	sample, source, err := f.readSample(ctx)
	var text []byte
	var doubts []string
	if err == nil {
		source = cmp.Or(f.source, starter.Name(source, "data"))
		text, doubts, err = sample.Pipeline(f.name, source)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.from, err)
	}
	plan, err := f.write(text)
	if err != nil {
		return err
	}
	for _, doubt := range doubts {
		fmt.Fprintf(f.stderr, "check %s\n", doubt)
	}
	input := "--brokers " + f.cluster.brokers
	if f.cluster.brokers == "" {
		input = fmt.Sprintf("--input %s=%s", source, f.from)
		f.tryOut(ctx, plan)
	}
	if f.path != "-" {
		fmt.Fprintf(f.stderr, "try:\n  fuseline replay %s %s\n", f.path, input)
	}
	return nil
}

// readSample also returns a name for the source.
func (f *initFlags) readSample(ctx context.Context) (*starter.Sample, string, error) {
	if f.cluster.brokers != "" {
		client, err := f.cluster.connect(ctx)
		if err != nil {
			return nil, "", err
		}
		defer client.Close()
		sample, err := starter.FromTopic(ctx, client, f.from)
		return sample, f.from[strings.LastIndexByte(f.from, '.')+1:], err
	}
	file := os.Stdin
	if f.from != replay.Stdin {
		var err error
		if file, err = os.Open(f.from); err != nil {
			return nil, "", fmt.Errorf("%w; for a topic, add --brokers", errors.Unwrap(err))
		}
		defer file.Close()
	}
	sample, err := starter.FromFile(file)
	return sample, replay.KeyOf(f.from), err
}

// tryOut reads the top of the file with the new pipeline, and tells of the first thing that goes wrong.
func (f *initFlags) tryOut(ctx context.Context, plan *graph.Plan) {
	if info, err := os.Stat(f.from); err != nil || !info.Mode().IsRegular() {
		return // a pipe cannot be read again
	}
	left := 1000
	err := replay.Each(ctx, plan, []replay.Input{{Source: plan.Sources[0].Name, Path: f.from}}, replay.Options{}, func(item *replay.Item) error {
		if left--; item.Unreadable != nil {
			return fmt.Errorf("%s: %w", item.Origin, item.Unreadable)
		} else if left == 0 {
			return io.EOF
		}
		return nil
	})
	if err != nil && !errors.Is(err, io.EOF) {
		fmt.Fprintf(f.stderr, "check %v\n", err)
	}
}

// write checks a pipeline and writes it.
func (f *initFlags) write(text []byte) (*graph.Plan, error) {
	plan, err := graph.Parse("pipeline.cue", string(text), graph.Options{Checks: checks})
	if err != nil {
		return nil, err
	}
	if f.path == "-" {
		_, err = f.stdout.Write(text)
		return plan, err
	}
	if err = createNew(f.path, text); errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s is there already; name another file, or - to print the pipeline", f.path)
	} else if err == nil {
		fmt.Fprintf(f.stderr, "wrote %s\n", f.path)
	}
	return plan, err
}

func createNew(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return cmp.Or(err, file.Close())
}
