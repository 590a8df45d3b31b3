package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/replay"
)

// A report is what a command that reads records says on stderr: progress, notes,
// rejects and a summary. It is the Reject half of an engine.Output.
type report struct {
	rejectsPath string
	// reading lists the files that the command reads or has created, and must not overwrite.
	reading []string
	// sortable is set if --sort would have kept records from being late.
	sortable bool

	meter
	stderr *bufio.Writer

	rejectsFile *os.File
	rejects     *bufio.Writer
	rejected    int64
	causes      map[engine.Cause]int64
}

// shownRejects is how many rejects are listed where more would bury the rest, or are in a file anyway.
const shownRejects = 20

func newReport(cmd *cobra.Command) *report {
	r := &report{meter: newMeter(), stderr: bufio.NewWriter(os.Stderr), causes: map[engine.Cause]int64{}}
	cmd.Flags().StringVar(&r.rejectsPath, "rejects", "", "write the rejected records, with their origin and reason, to `FILE` as JSON Lines")
	return r
}

// start is called once the arguments have been checked.
func (r *report) start() (err error) {
	if r.began = time.Now(); r.rejectsPath != "" {
		r.rejectsFile, err = r.create("--rejects", r.rejectsPath)
		r.rejects = bufio.NewWriter(r.rejectsFile)
	}
	return err
}

// create creates a file, unless the command is already using it.
func (r *report) create(flag, path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		for _, used := range r.reading {
			other, err := os.Stat(used)
			if used == replay.Stdin {
				other, err = os.Stdin.Stat()
			}
			if err == nil && os.SameFile(info, other) {
				return nil, usagef("%s %s would overwrite a file that this command uses; name another", flag, path)
			}
		}
	}
	r.reading = append(r.reading, path)
	return os.Create(path)
}

func (r *report) note(text string) {
	r.clearBar()
	fmt.Fprintln(r.stderr, text)
	if r.terminal || r.rejected == 0 {
		_ = r.stderr.Flush() // there is nowhere to report a failure
	}
}

func (r *report) abridged() bool { return r.terminal || r.rejects != nil }

// Reject reports a record that could not be used.
func (r *report) Reject(reject engine.Reject) {
	r.rejected++
	r.causes[reject.Cause]++
	if r.rejects != nil {
		_ = replay.WriteReject(r.rejects, reject) // flush reports it
	}
	if r.rejected <= shownRejects || !r.abridged() {
		r.note(cmp.Or(reject.Origin.String(), fmt.Sprintf("key %q", reject.Key)) + ": " + reject.Reason)
	}
}

func (r *report) flush() error {
	_ = r.stderr.Flush()
	if r.rejects != nil {
		return r.rejects.Flush()
	}
	return nil
}

// finish prints the summary, which starts with done, and returns the error that sets the exit status.
func (r *report) finish(done string, err error) error {
	r.clearBar()
	err = cmp.Or(err, r.flush())
	if r.rejectsFile != nil {
		err = cmp.Or(err, r.rejectsFile.Close())
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	if done != "" {
		r.summarise(os.Stderr, done)
	}
	if err == nil && r.rejected > 0 {
		return exit{status: statusRejected}
	}
	return err
}

func (r *report) summarise(w io.Writer, done string) {
	var causes []string
	for _, cause := range slices.Sorted(maps.Keys(r.causes)) {
		causes = append(causes, fmt.Sprintf("%d %s", r.causes[cause], cause))
	}
	if r.rejected > 0 {
		done += fmt.Sprintf(", rejected %d (%s)", r.rejected, strings.Join(causes, ", "))
	}
	fmt.Fprintf(w, "%s in %s\n", done, time.Since(r.began).Round(time.Millisecond))
	switch {
	case r.rejects != nil && r.rejected > 0:
		fmt.Fprintf(w, "the rejects are in %s\n", r.rejectsPath)
	case r.abridged() && r.rejected > shownRejects:
		fmt.Fprintf(w, "the first %d rejects are shown; --rejects FILE keeps them all\n", shownRejects)
	}
	if r.sortable && (r.causes[engine.Late] > 0 || r.causes[engine.Future] > 1) {
		fmt.Fprintln(w, "if the input is not in order of time, add --sort")
	}
}
