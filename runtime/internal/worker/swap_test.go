package worker_test

import (
	"strings"
	"sync"
	"testing"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/worker"
)

func TestASwapInTheMiddleOfAFallRaisesItOnce(t *testing.T) {
	t.Parallel()
	for name, node := range map[string]string{"threshold": "fall", "detector": "other"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, fallSite("fall", 3.5))
			w := r.start()
			r.send(r.falling("ada", 0, 6000)...)
			r.ReadN(r.topic("quiet"), 1)
			next := r.version(fallSite(node, 3))
			r.swap(next)
			r.send(r.falling("ada", 6000, 9000)...)
			r.ReadN(r.topic("quiet"), 2)
			w.stop()
			alerts := r.Read(r.topic("alerts"))
			expect(t, show(alerts, "state", "time"), "ada firing 1970-01-01T00:00:07.1Z")
			if got := string(alerts[0].Headers[0].Value); got != next.Version {
				t.Errorf("the alert names version %s, want %s", got, next.Version)
			}
		})
	}
}

func scaled(factor string) string {
	return strings.Replace(counting, `out: from: "count"`, `out: from: "scale"`, 1) + `
		nodes: scale: {op: "map", from: "count", set: v: "v * ` + factor + `"}`
}

func TestAVersionThatOneWorkerCannotLoadIsRefusedEverywhere(t *testing.T) {
	t.Parallel()
	r := newRig(t, scaled("1"))
	bad := r.version(scaled("13"))
	workers := []*running{r.start(), r.start(func(o *worker.Options) {
		o.Checks = []graph.Check{func(p *graph.Plan) []graph.Problem {
			if strings.Contains(string(p.Node("scale").Params), "13") {
				return []graph.Problem{{Message: "unlucky"}}
			}
			return nil
		}}
	})}
	r.until("both have tasks", func() bool {
		members, err := r.site.Workers(r.ctx)
		return err == nil && len(members) == 2 && len(members[0].Tasks) == 2
	})
	if _, err := r.site.Swap(r.ctx, bad, site.Activation{}); err == nil || !strings.Contains(err.Error(), "unlucky") {
		t.Fatalf("the swap ended with: %v", err)
	}
	r.awaitVersion(r.plan.Version, workers...)
	want := r.round(1)
	expect(t, show(r.ReadN(r.topic("out"), len(want)), "v", "n"), want...)
}

// awaitVersion waits until the workers hold a version, and every task's last switch is to it.
func (r *rig) awaitVersion(version string, workers ...*running) {
	r.t.Helper()
	runs := map[int32]string{}
	log := &site.Log{Site: r.site, OnSwitch: func(sw site.Switch) { runs[sw.Task] = sw.Version }}
	r.until("all run "+version, func() bool {
		for _, w := range workers {
			if plan, _ := w.Current(); plan.Version != version {
				return false
			}
		}
		r.must(log.Update(r.ctx))
		return runs[0] == version && runs[1] == version && runs[2] == version && runs[3] == version
	})
}

func TestAVersionWithAnOperatorThatAWorkerLacksIsNotPublished(t *testing.T) {
	t.Parallel()
	r := newRig(t, scaled("1"))
	r.start()
	next := r.version(scaled("2"))
	next.Node("scale").Op = "my-own" // as a binary with more operators would have it
	_, err := r.site.Swap(r.ctx, next, site.Activation{})
	if err == nil || !strings.Contains(err.Error(), `node "scale" needs operator "my-own", which worker`) {
		t.Errorf("the swap ended with: %v", err)
	}
	log := &site.Log{Site: r.site}
	if r.must(log.Update(r.ctx)); len(log.Activations) != 1 {
		t.Errorf("%d versions are published", len(log.Activations))
	}
}

func TestTwoSwapsAtOnceEndInOneVersion(t *testing.T) {
	t.Parallel()
	r := newRig(t, scaled("1"))
	workers := []*running{r.start(), r.start()}
	var swaps sync.WaitGroup
	errs := map[string]*error{}
	for _, plan := range []*graph.Plan{r.version(scaled("2")), r.version(scaled("3"))} {
		err := new(error)
		errs[plan.Version] = err
		swaps.Go(func() { _, *err = r.site.Swap(r.ctx, plan, site.Activation{}) })
	}
	swaps.Wait()
	log := &site.Log{Site: r.site}
	r.must(log.UpdateAll(r.ctx))
	winner, err := log.Current()
	r.must(err)
	r.must(*errs[winner.Version])
	r.awaitVersion(winner.Version, workers...)
}

func TestASwapChangesSourcesAndSinksAndAWorkerWithAnOldFileFollows(t *testing.T) {
	t.Parallel()
	r := newRig(t, counting)
	first := r.start()
	r.ReadN(r.topic("out"), len(r.round(1)))
	r.swap(r.version(counting + "\nsources: b: schema: w: int\nsinks: more: from: \"b\""))
	first.stop()
	second := r.start(func(o *worker.Options) { o.SwapHint = "fuseline swap old.cue" })
	r.send(r.record("b", "ada", 5, `"w":7`))
	expect(t, show(r.ReadN(r.topic("more"), 1), "w"), "ada 7")
	want := r.round(2)
	expect(t, show(r.ReadN(r.topic("out"), len(want)), "v", "n"), want...)
	if !strings.Contains(second.log.String(), "fuseline swap old.cue") {
		t.Error("the worker does not say how to run its own file")
	}
}

func TestAShadowWritesOnlyItsOwnTopics(t *testing.T) {
	t.Parallel()
	r := newRig(t, scaled("1"))
	live := r.start()
	r.start(func(o *worker.Options) { o.Site.Shadow, o.Plan = true, r.version(scaled("10")) })
	r.send(r.record("a", "ada", 1, `"v":4`))
	expect(t, show(r.ReadN(r.topic("shadow.out"), 1), "v"), "ada 40")
	r.ReadN(r.topic("out"), 1)
	live.stop()
	expect(t, show(r.Read(r.topic("out")), "v"), "ada 4")
}
