package signal_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	_ "github.com/fuseline/fuseline/operators/signal"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

const ms = time.Millisecond

// Schemas of the source that a node under test reads.
const (
	scalars = `x: number, y?: number`
	vectors = `x: [...number], y: [...number]`
	four    = `x: [number, number, number, number]`
	sweeps  = `sweeps: [...[...number]]`
)

func pipeline(schema, node string) string {
	return fmt.Sprintf(`sources: s: schema: {%s}, nodes: n: {from: "s", %s}, sinks: out: from: "n"`, schema, node)
}

type sample struct {
	at     time.Duration
	fields pipetest.Fields
}

func run(t pipetest.T, schema, node string, samples ...sample) *pipetest.Run {
	t.Helper()
	r := pipetest.Files(t, pipetest.Plan(t, pipeline(schema, node)))
	for _, s := range samples {
		r.Send("s", "k", s.at, s.fields)
	}
	r.Finish()
	return r
}

func x(at time.Duration, value any) sample { return sample{at, pipetest.Fields{"x": value}} }

// every gives values of x a period apart.
func every(period time.Duration, values ...float64) []sample {
	var samples []sample
	for i, v := range values {
		samples = append(samples, x(time.Duration(i)*period, v))
	}
	return samples
}

func column(r *pipetest.Run, field string) []float64 {
	var out []float64
	for _, res := range r.Results {
		out = append(out, res.Fields[field].(float64))
	}
	return out
}

func TestMistakesAreFoundAtLoad(t *testing.T) {
	for _, c := range []struct{ schema, node, want string }{
		{scalars, `op: "iir", rate: 50, below: 25`, `a cut-off of 25 Hz is not below half the sample rate (25 Hz)`},
		{scalars, `op: "iir", rate: 50, above: 30`, `a cut-off of 30 Hz is not below half`},
		{scalars, `op: "iir", rate: 50, above: 1e-9`, `too low to be stable`},
		{scalars, `op: "iir", rate: 50`, `needs a cut-off`},
		{scalars, `op: "iir", rate: 50, above: 9, below: 3`, `set stop: true`},
		{scalars, `op: "iir", rate: 50, above: 9, stop: true`, `needs both above and below`},
		{scalars, `op: "iir", rate: 0.1, below: 0.01`, `raise gap`},
		{scalars, `op: "smooth", count: 3, fields: ["x", "x"]`, `listed twice`},
		{vectors, `op: "smooth", count: 3`, `"s" gives no float field`},
		{scalars, `op: "resample", rate: 1000, gap: "1h"`, `shorten gap`},
		{scalars, `op: "calibrate", set: z: gain: 2`, `unknown field "z"`},
		{scalars, `op: "spectrum", field: "x", rate: 50`, `a vector is expected`},
		{four, `op: "spectrum", method: "welch", field: "x", rate: 50, segment: 8`, `needs 8 samples, but field "x" holds 4`},
		{four, `op: "spectrum", method: "stft", field: "x", rate: 50`, `needs the samples in a segment`},
		{four, `op: "spectrum", field: "x", rate: 50, overlap: 0`, `"fft" takes the whole window`},
		{four, `op: "wavelet", field: "x", levels: 3`, `level 3 needs 8 samples`},
		{four, `op: "wavelet", field: "x", wavelet: "har"`, `did you mean "haar"?`},
		{four, `op: "features", rate: 50, groups: [{features: ["wavelet"]}]`, `w1 needs 128 samples, but field "x" holds 4`},
		{vectors, `op: "features", rate: 50, groups: [{features: ["dfa"], last: 10}]`, `dfa needs 20 samples, but last is 10`},
		{vectors, `op: "features", rate: 50, groups: [{features: ["kurtoses"]}]`, `did you mean "kurtosis"?`},
		{vectors, `op: "features", rate: 50, groups: [{features: ["correlation"], fields: ["x"]}]`, `needs two or more`},
		{vectors, `op: "features", rate: 50, groups: [{features: ["min"]}, {features: ["inertial"]}]`, `"x_min" twice`},
		{vectors, `op: "features", rate: 8, groups: [{features: ["inertial"]}]`, `power_high starts at 5 Hz`},
		{vectors, `op: "features", rate: 50, bands: [1, 3, 2, 4], groups: [{features: ["min"]}]`, `not in rising order`},
		{sweeps, `op: "fmcw", samples: 32, near: 7`, `no range bin lies between 7 m and 10 m`},
		{sweeps, `op: "fmcw", samples: 32, size: "1ms"`, `a frame needs 2 to`},
		{sweeps, `op: "microdoppler"`, `unknown field "doppler"`},
	} {
		if _, err := pipetest.Parse(pipeline(c.schema, c.node)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s:\ngot  %v\nwant %s", c.node, err, c.want)
		}
	}
}

func TestAHugeSampleIsRejectedAndLeavesNoTrace(t *testing.T) {
	for _, node := range []string{
		`op: "iir", rate: 50, below: 5`, `op: "smooth", count: 2`, `op: "resample", rate: 50, fields: ["x"]`,
		`op: "calibrate", tareCount: 3, set: x: {}`, `op: "changepoint", field: "x", threshold: 1`,
	} {
		clean := run(t, scalars, node, x(0, 1), x(40*ms, 2))
		dirty := run(t, scalars, node, x(0, 1), x(20*ms, 1e308), x(40*ms, 2))
		if len(dirty.Rejects) != 1 || fmt.Sprint(dirty.Results) != fmt.Sprint(clean.Results) {
			t.Errorf("%s: %d rejects and %v, want 1 and %v", node, len(dirty.Rejects), dirty.Results, clean.Results)
		}
	}
}
