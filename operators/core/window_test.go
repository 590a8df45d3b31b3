package core

import "testing"

func TestTimeWindowsSlideAndCloseInSilence(t *testing.T) {
	scene{
		schema: "x: number, room: string",
		node:   `op: "window", size: "2s", step: "1s", keep: ["room"]`,
		input:  "10s x=1 room=bed; 11500ms x=2 room=hall; wait 1m",
		show:   "x times room",
		want:   "11s x=[1] times=[1] room=bed; 12s x=[1 2] times=[0 1.5] room=hall; 13s x=[2] times=[0.5] room=hall",
	}.check(t)
}

func TestABacklogDoesNotRepeatAWindow(t *testing.T) {
	const input = "0 x=1; wait 15s; 1s x=2; 12s x=3; wait 1m"
	scene{
		schema: "x: number", node: `op: "window", size: "10s"`, input: input,
		show: "x", want: "10s x=[1]; 20s x=[3]", counts: "missed_window=1",
	}.check(t)
	scene{
		schema: "x: number", node: `op: "aggregate", size: "10s", set: x: "sum(x)"`, input: input,
		want: "10s x=1; 20s x=3", counts: "missed_window=1",
	}.check(t)
}

func TestCountWindowsOverlapOrSkip(t *testing.T) {
	s := scene{schema: "x: int", input: "1s x=1; 2s x=2; 3s x=3; 4s x=4; 5s x=5", show: "x"}
	s.node, s.want = `op: "window", count: 3, step: 2`, "3s x=[1 2 3]; 5s x=[3 4 5]"
	s.check(t)
	s.node, s.want = `op: "window", count: 2, step: 3`, "2s x=[1 2]; 5s x=[4 5]"
	s.check(t)
}

func TestACountWindowDoesNotSpanAGap(t *testing.T) {
	scene{
		schema: "v: [number, number]",
		node:   `op: "window", count: 2, gap: "5s"`,
		input:  "0 v=[0,0]; 5s v=[1,2]; 9s v=[3,4]",
		show:   "v",
		want:   "9s v=[[1 2] [3 4]]",
		counts: "too_short=1",
	}.check(t)
}

func TestAGapEndsAWindow(t *testing.T) {
	for _, last := range []string{"wait 1m", "end"} {
		scene{
			schema: "x?: number",
			node:   `op: "window", fields: ["x"], gap: "2s", max: 3`,
			input:  "0 x=1; 1s; 1999ms x=2; 3999ms x=3; 4s x=4; 5s x=5; 6s x=6;" + last,
			show:   "x",
			want:   "3.999s x=[1 2]; 5s x=[3 4 5]; 8s x=[6]",
			counts: "missing_value=1",
		}.check(t)
	}
}

func TestATriggerWindowOutlastsASilence(t *testing.T) {
	s := scene{schema: "x: number", node: `op: "window", trigger: "x > 3", before: "1s", after: "2s"`, show: "x trigger"}
	s.input = "0 x=0; 1s x=1; 2s x=4; wait 5m"
	s.check(t)
	s.input, s.want = s.input+"; 3s x=2; 4s x=3", "4s x=[1 4 2] trigger=1"
	s.check(t)
}

func TestATriggerWindowMovesToTheHighestPeak(t *testing.T) {
	s := scene{schema: "x: number", input: "0 x=1; 1s x=4; 2s x=6; 3s x=5; 4s x=1; 5s x=1", show: "x trigger"}
	const around = `op: "window", trigger: "x > 3", before: "1s", after: "2s"`
	s.node, s.want = around, "3s x=[1 4 6] trigger=1; 5s x=[6 5 1] trigger=1"
	s.check(t)
	s.node, s.want = around+`, peak: "x"`, "4s x=[4 6 5] trigger=1"
	s.check(t)
}

func TestAFullWindowRejectsRecords(t *testing.T) {
	scene{
		schema:  "x: number",
		node:    `op: "window", size: "1m", max: 2`,
		input:   "0 x=1; 1s x=2; 2s x=3; 1m x=4; end",
		show:    "x",
		want:    "1m0s x=[1 2]; 2m0s x=[4]",
		rejects: []string{"the window is full at 2 records"},
	}.check(t)
}
