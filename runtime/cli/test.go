package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/cases"
)

func init() { commands = append(commands, testCommand) }

type tester struct {
	pipeline pipelineFlags
	pattern  *regexp.Regexp
	verbose  bool
	out      io.Writer
	// plans are by path and tags.
	plans       map[string]*graph.Plan
	ran, failed int
}

func testCommand() *cobra.Command {
	t := tester{plans: map[string]*graph.Plan{}}
	var pattern string
	cmd := &cobra.Command{
		Use:   "test PIPELINE...",
		Short: "Run the cases written beside a pipeline",
		Long: "Run the cases in a pipeline's tests field, which may be in NAME_test.cue beside NAME.cue, or in any\n" +
			"*_test.cue of its folder:\n\n" +
			"  tests: \"a hard knock alerts\": {\n" +
			"    input: accel: [{time: \"0s\", x: 0, y: 0, z: 1}, {time: \"1s\", x: 0, y: 0, z: 5}]\n" +
			"    expect: alerts: [{kind: \"impact\", state: \"firing\"}]\n" +
			"  }\n\nThe exit status is 1 if a case fails, and 2 if one is written wrongly or there is none.",
		Example: "  fuseline test site.cue\n  fuseline test pipelines/homecare --run fall -v",
		GroupID: groupWrite,
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if t.pattern, err = regexp.Compile(pattern); err != nil {
				return usagef("--run: %w", err)
			}
			t.out = cmd.OutOrStdout()
			for _, path := range args {
				err = errors.Join(err, t.test(cmd.Context(), testedBy(path)))
			}
			switch {
			case err != nil:
				return err
			case t.failed > 0:
				return exit{status: statusFailed}
			case t.ran == 0 && pattern != "":
				return usagef("no case's name matches %q", pattern)
			case t.ran == 0:
				return usagef("there is no case to run; fuseline test --help shows how to write one")
			}
			return nil
		},
	}
	t.pipeline.register(cmd)
	cmd.Flags().StringVar(&pattern, "run", "", "run only the cases whose names match a `REGEXP`")
	cmd.Flags().BoolVarP(&t.verbose, "verbose", "v", false, "also list the cases that pass")
	return cmd
}

// testedBy returns the pipeline that a file of cases belongs to, and any other path as it is.
func testedBy(path string) string {
	name, isCases := strings.CutSuffix(path, "_test.cue")
	if _, err := os.Stat(path); err != nil || !isCases {
		return path
	}
	if _, err := os.Stat(name + ".cue"); err == nil {
		return name + ".cue"
	}
	return filepath.Dir(path)
}

// load loads a pipeline with its tests. A case's own tags come before those of the command line.
func (t *tester) load(path string, tags []string) (plan *graph.Plan, err error) {
	options := t.pipeline.options()
	options.Tests, options.Tags = true, withTags(options.Tags, tags)
	id := fmt.Sprintf("%q %q", path, options.Tags)
	if t.plans[id] == nil {
		t.plans[id], err = graph.Load(path, options)
	}
	return t.plans[id], err
}

// withTags returns the tags with some set or replaced.
func withTags(tags, others []string) []string {
	return append(slices.DeleteFunc(slices.Clone(tags), func(tag string) bool {
		name, _, _ := strings.Cut(tag, "=")
		return slices.ContainsFunc(others, func(other string) bool { return strings.HasPrefix(other, name+"=") })
	}), others...)
}

func (t *tester) test(ctx context.Context, path string) error {
	plan, err := t.load(path, nil)
	if err != nil {
		return err
	}
	list, err := cases.Parse(plan)
	if err != nil {
		return err
	}
	var wrong graph.Problems
	var passed, failed int
	for _, c := range slices.DeleteFunc(list, func(c cases.Case) bool { return !t.pattern.MatchString(c.Name) }) {
		var faults []cases.Fault
		tagged, err := t.load(path, c.Tags)
		if err == nil {
			faults, err = c.Run(ctx, tagged)
		}
		switch {
		case ctx.Err() != nil:
			return errors.New("interrupted")
		case err != nil:
			wrong = append(wrong, c.Problem(plan, err))
		case len(faults) > 0:
			failed++
			for _, fault := range faults {
				fmt.Fprintln(t.out, c.Problem(plan, fault))
			}
		default:
			if passed++; t.verbose {
				fmt.Fprintf(t.out, "ok %q\n", c.Name)
			}
		}
	}
	t.ran, t.failed = t.ran+passed+failed, t.failed+failed
	fmt.Fprintf(t.out, "%s: %d passed, %d failed\n", path, passed, failed+len(wrong))
	if len(wrong) > 0 {
		return wrong
	}
	return nil
}
