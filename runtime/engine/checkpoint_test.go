package engine_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

// A ledger keeps what a task would: each key's last state with the part that saved it,
// and the events and parts since the last complete checkpoint began.
type ledger struct {
	t                  *testing.T
	run                *pipetest.Run
	states             store
	partOf             map[string]int
	clocks, nextClocks []byte
	journal            []entry
	parts, cut         int
}

// An entry is a part if it has a number, or else an event.
type entry struct {
	event
	part int
}

func (l *ledger) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l *ledger) savePart(limit int) {
	l.parts++
	part, err := l.run.CheckpointPart(limit, func(key string, state []byte) {
		if l.states[key], l.partOf[key] = slices.Clone(state), l.parts; state == nil {
			delete(l.states, key)
		}
	})
	l.must(err)
	if l.journal = append(l.journal, entry{part: l.parts}); part.Clocks != nil {
		l.nextClocks, l.cut = part.Clocks, len(l.journal)
	}
	if part.Last {
		l.clocks, l.journal = l.nextClocks, l.journal[l.cut:]
	}
}

// crash goes on with an engine that is restored from the ledger, and returns how many keys came in later parts.
func (l *ledger) crash() (awaited int) {
	first, later := store{}, map[int]store{}
	for _, e := range l.journal {
		later[e.part] = store{}
	}
	for key, state := range l.states {
		if first[key] = state; later[l.partOf[key]] != nil {
			first[key], later[l.partOf[key]][key] = nil, state
			awaited++
		}
	}
	run := l.run
	results, rejects := len(run.Results), len(run.Rejects)
	run.Engine = engine.New(run.Plan(), run, engine.Options{})
	l.must(run.Restore(l.clocks, first))
	for _, e := range l.journal {
		if e.part == 0 {
			e.send(run)
		} else {
			l.must(run.RestorePart(later[e.part]))
		}
	}
	run.Results, run.Rejects = run.Results[:results], run.Rejects[:rejects]
	l.savePart(math.MaxInt)
	return awaited
}

// crowd is nine keys whose pauses are long enough to let them expire.
func crowd(random *rand.Rand) (events []event) {
	for group := range 3 {
		for _, e := range scene(random, 15) {
			e.key += fmt.Sprint(group)
			events = append(events, e)
		}
	}
	return disorder(random, events)
}

func outcome(run *pipetest.Run) []string {
	run.Advance(int64(2 * time.Minute))
	slices.SortStableFunc(run.Results, func(a, b pipetest.Result) int { return cmp.Compare(a.Key, b.Key) })
	return append(lines(run.Results, "n", "peak", "w", "state", "v"), causes(run)...)
}

func TestACheckpointInPartsRestoresFromAnyMoment(t *testing.T) {
	for _, settings := range []string{"", `expire: "2s"`, `expire: "2s", maxKeys: 8`} {
		plan, awaited := pipetest.Plan(t, mixed+settings), 0
		for seed := range uint64(20) {
			random := rand.New(rand.NewPCG(seed, 2))
			calm, l := pipetest.Topics(t, plan), &ledger{t: t, run: pipetest.Topics(t, plan), states: store{}, partOf: map[string]int{}}
			l.savePart(math.MaxInt)
			for _, e := range crowd(random) {
				e.send(calm)
				e.send(l.run)
				l.journal = append(l.journal, entry{event: e})
				if random.IntN(10) == 0 {
					l.savePart(1 + random.IntN(600))
				}
				if random.IntN(80) == 0 {
					awaited += l.crash()
				}
			}
			got, want := append(outcome(l.run), "the end"), append(outcome(calm), "the end")
			for i := range min(len(got), len(want)) {
				if got[i] != want[i] {
					t.Fatalf("%s, seed %d: got %q, want %q", settings, seed, got[i], want[i])
				}
			}
		}
		if awaited < 100 {
			t.Errorf("%s: only %d keys were restored from a later part", settings, awaited)
		}
	}
}
