package diff

import (
	"cmp"
	"slices"
	"time"
)

// Alerts is how the alerts of two pipelines differ.
type Alerts struct {
	Same  int    `json:"same"`
	OnlyA []Pair `json:"onlyA"`
	OnlyB []Pair `json:"onlyB"`
	// Moved fired at another time. Changed fired at the same, with another severity, message or end.
	Moved   []Pair `json:"moved"`
	Changed []Pair `json:"changed"`
}

// Pair is one event as each pipeline saw it.
type Pair struct {
	Key  string `json:"key"`
	Kind string `json:"kind"`
	A    *Alert `json:"a,omitempty"`
	B    *Alert `json:"b,omitempty"`
}

func (d *Alerts) differ() bool {
	return len(d.OnlyA)+len(d.OnlyB)+len(d.Moved)+len(d.Changed) > 0
}

// CompareAlerts pairs alerts of one key and kind that fired within a time of each other, the nearest first.
func CompareAlerts(a, b *Output, within time.Duration) *Alerts {
	d := &Alerts{OnlyA: []Pair{}, OnlyB: []Pair{}, Moved: []Pair{}, Changed: []Pair{}}
	for _, s := range union(a.alerts, b.alerts, byKey) {
		partners := match(a.alerts[s], b.alerts[s], within)
		for _, first := range a.alerts[s] {
			switch p := (Pair{s.key, s.name, first, partners[first]}); {
			case p.B == nil:
				d.OnlyA = append(d.OnlyA, p)
			case *p.A == *p.B:
				d.Same++
			case p.A.Time.Equal(p.B.Time):
				d.Changed = append(d.Changed, p)
			default:
				d.Moved = append(d.Moved, p)
			}
		}
		for _, second := range b.alerts[s] {
			if partners[second] == nil {
				d.OnlyB = append(d.OnlyB, Pair{Key: s.key, Kind: s.name, B: second})
			}
		}
	}
	return d
}

// match maps each alert that has a partner to it.
func match(as, bs []*Alert, within time.Duration) map[*Alert]*Alert {
	bs = slices.SortedStableFunc(slices.Values(bs), func(x, y *Alert) int { return x.Time.Compare(y.Time) })
	var near []Pair
	for _, a := range as {
		i, _ := slices.BinarySearchFunc(bs, a.Time.Add(-within), func(b *Alert, t time.Time) int { return b.Time.Compare(t) })
		for ; i < len(bs) && bs[i].Time.Sub(a.Time) <= within; i++ {
			near = append(near, Pair{A: a, B: bs[i]})
		}
	}
	slices.SortStableFunc(near, func(x, y Pair) int { return cmp.Compare(x.shift().Abs(), y.shift().Abs()) })
	partners := map[*Alert]*Alert{}
	for _, p := range near {
		if partners[p.A] == nil && partners[p.B] == nil {
			partners[p.A], partners[p.B] = p.B, p.A
		}
	}
	return partners
}

// shift is how much later B fired.
func (p Pair) shift() time.Duration { return p.B.Time.Sub(p.A.Time) }
