package simulate

import (
	"bufio"
	"compress/gzip"
	"context"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fuseline/fuseline/runtime/internal/simulate/body"
)

func TestActivitiesObeyPhysicsAndMatchTheirTruth(t *testing.T) {
	for n, activity := range body.Activities() {
		trial, err := activityTrial(1, n, map[string]string{"noise": "0"})
		if err != nil || trial.Label != activity {
			t.Fatalf("trial %d is %q, %v", n, trial.Label, err)
		}
		var forces, heights []float64
		var last int64
		for r := range trial.Readings {
			if r.Time < last {
				t.Fatalf("%s: time runs backwards", activity)
			}
			last = r.Time
			number := func(name string) float64 { return r.Fields[name].(float64) }
			switch r.Source {
			case "imu":
				forces = append(forces, math.Hypot(number("ax"), math.Hypot(number("ay"), number("az"))))
			case Truth:
				heights = append(heights, number("z"))
			}
		}
		peak := 0.0
		for _, f := range forces {
			peak = max(peak, f)
		}
		if down := heights[len(heights)-1] < 0.35; down != (activity == "fall") || down != (peak > 3) {
			t.Errorf("%s peaks at %.1f g and ends with the pelvis at %.2f m", activity, peak, heights[len(heights)-1])
		}
		if activity != "walk" && activity != "carry" && math.Abs(forces[0]-1) > 0.03 {
			t.Errorf("%s reads %.2f g at rest", activity, forces[0])
		}
	}
}

func TestASeedWritesTheSameBytesEveryTime(t *testing.T) {
	scenario, _ := Lookup("activity")
	write := func(seed uint64) (dir, radar string) {
		dir = t.TempDir()
		if err := (Batch{scenario, seed, 2, nil}).Write(context.Background(), dir, func() {}); err != nil {
			t.Fatal(err)
		}
		data, err := os.ReadFile(filepath.Join(dir, "0002.radar.jsonl.gz"))
		if err != nil {
			t.Fatal(err)
		}
		return dir, string(data)
	}
	dir, first := write(1)
	if _, again := write(1); again != first {
		t.Error("one seed gave two recordings")
	}
	if _, other := write(2); other == first {
		t.Error("two seeds gave one recording")
	}
	zip, err := gzip.NewReader(strings.NewReader(first))
	if err != nil {
		t.Fatal(err)
	}
	if line, _ := bufio.NewReader(zip).ReadString('\n'); !strings.HasPrefix(line, `{"key":"resident-1","time":1740996060049,"sweeps":[[`) {
		t.Errorf("first line: %.80s", line)
	}
	const want = `imu,radar,label,subject,scene,truth
0001.imu.jsonl.gz,0001.radar.jsonl.gz,call,resident-1,call,0001.truth.jsonl.gz
0002.imu.jsonl.gz,0002.radar.jsonl.gz,carry,resident-1,carry,0002.truth.jsonl.gz
`
	if table, _ := os.ReadFile(filepath.Join(dir, TrialsFile)); string(table) != want {
		t.Errorf("table:\n%s", table)
	}
}
