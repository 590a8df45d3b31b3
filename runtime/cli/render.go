package cli

import (
	"cmp"
	"fmt"
	"image/png"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/render"
	"github.com/fuseline/fuseline/runtime/internal/replay"
)

func init() { commands = append(commands, renderCommand) }

// renderFlags say what is drawn and where.
type renderFlags struct {
	render.Reel
	path, node string
	top        float64
}

func renderCommand() *cobra.Command {
	var (
		pipeline pipelineFlags
		inputs   inputFlags
		f        renderFlags
	)
	cmd := &cobra.Command{
		Use:   "render PIPELINE --input SOURCE=FILE --output FILE",
		Short: "Draw a floor's frames, with contours and groups, as a PNG or GIF",
		Long: "Replay recordings and draw the matrix `cells` of a sink or node as a heat map, with its contours in blue\n" +
			"and the hulls of its groups in green. A GIF shows the chosen stretch, and a PNG the last frame in it.",
		Example: "  fuseline render pipelines/mat --input frame=night.jsonl --output fall.gif --skip 2m --duration 40s\n" +
			"  fuseline render pipelines/mat --input frame=night.jsonl --output raw.png --node frame",
		GroupID: groupStudy,
		Args:    onePipeline,
	}
	report := newReport(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plan, err := pipeline.load(args[0])
		if err != nil {
			return err
		}
		if plan, err = f.aim(plan); err != nil {
			return err
		}
		files, options, err := inputs.parse(plan, report)
		if err != nil {
			return err
		}
		if err := report.start(); err != nil {
			return err
		}
		if _, err = replay.Run(cmd.Context(), plan, files, filming{&f.Reel, report}, options); err == nil {
			err = f.write(report)
		}
		if err != nil {
			return report.finish("", err)
		}
		return report.finish(fmt.Sprintf("drew %s of key %q to %s", plural(len(f.Scenes), "frame"), f.Key, f.path), nil)
	}
	pipeline.register(cmd)
	inputs.register(cmd)
	cmd.Flags().StringVarP(&f.path, "output", "o", "", "the `FILE` to write, ending in .png or .gif")
	cmd.Flags().StringVar(&f.node, "node", "view", "the sink, node or source to draw, by `NAME`")
	cmd.Flags().StringVar(&f.Key, "only", "", "the `KEY` to draw (default: the first)")
	durationVar(cmd, &f.From, "skip", 0, "start this `DURATION` after the first frame")
	durationVar(cmd, &f.Length, "duration", 0, "stop after this `DURATION` (default: at the end)")
	cmd.Flags().Float64Var(&f.top, "max", 0, "the `VALUE` of the brightest shade (default: a frame's usual highest)")
	_ = cmd.MarkFlagRequired("output") // the flag exists
	return cmd
}

// filming is an engine.Output that keeps scenes and reports rejects.
type filming struct {
	*render.Reel
	*report
}

// aim checks the flags and returns the plan with a sink for the reel.
func (f *renderFlags) aim(plan *graph.Plan) (*graph.Plan, error) {
	extension := strings.ToLower(filepath.Ext(f.path))
	if f.Still = extension == ".png"; !f.Still && extension != ".gif" {
		return nil, usagef("--output %s: name a file that ends in .png or .gif", f.path)
	}
	if f.From < 0 || f.Length < 0 || !(f.top >= 0) {
		return nil, usagef("--skip, --duration and --max cannot be negative")
	}
	named := func(s *graph.Sink) bool { return s.Name == f.node }
	if !slices.ContainsFunc(plan.Sinks, named) {
		var err error
		if plan, err = plan.Tap(f.node); err != nil {
			return nil, usagef("--node: %w", err)
		}
	}
	f.Sink = plan.Sinks[slices.IndexFunc(plan.Sinks, named)]
	if err := render.Check(f.Sink.Fields); err != nil {
		return nil, usagef("--node %s: %w", f.node, err)
	}
	return plan, nil
}

func (f *renderFlags) write(r *report) error {
	if err := f.Empty(); err != nil {
		return err
	}
	if f.Others > 0 {
		r.note(fmt.Sprintf("left out %s of other keys; --only chooses the key", plural(f.Others, "frame")))
	}
	if f.Cut > 0 {
		r.note(fmt.Sprintf("left out %s after the first %d; --skip and --duration choose a stretch", plural(f.Cut, "frame"), render.MostScenes))
	}
	file, err := r.create("--output", f.path)
	if err != nil {
		return err
	}
	if style := f.Style(f.top); f.Still {
		err = png.Encode(file, style.Draw(&f.Scenes[0]))
	} else {
		err = style.WriteGIF(file, f.Scenes)
	}
	return cmp.Or(err, file.Close())
}
