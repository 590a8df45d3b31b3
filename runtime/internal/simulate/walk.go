package simulate

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/cuecontext"

	"github.com/fuseline/fuseline/runtime/internal/simulate/walk"
	"github.com/fuseline/fuseline/schemas"
)

func init() {
	register(Scenario{
		Name:    "walk",
		Summary: "walks with odometry over the default tile map, with faults injected: load cells in kg, at 50 Hz",
		Trials:  20,
		Options: map[string]string{
			"faults":   "none, or the kinds to take in turn: " + strings.Join(walk.Kinds, ",") + " (default all)",
			"every":    "the time to the first fault, and from each to the next (default 6s)",
			"lasts":    "how long a fault lasts, unless the next begins (default 4s)",
			"duration": "how long a walk lasts (default 2m)",
			"people":   "how many walk at once, up to 6 (default 1); with several, gauge records have the key floor-1",
			"noise":    "the standard deviation of a cell in kg (default 1)",
			"odometry": "odometry records a second, a divisor of 50 (default 50)",
			"tiles":    "which tiles report: all, or those near somebody (default near)",
		},
		Trial: walkTrial,
	})
}

// walkStart is when the walks begin: 2024-01-01T10:00:00Z.
const walkStart = 1704103200 * int64(time.Second)

var defaultFloor = sync.OnceValues(func() (*walk.Floor, error) {
	text, err := schemas.CUE.ReadFile("tiles.cue")
	if err != nil {
		return nil, err
	}
	var floor walk.Floor
	return &floor, cuecontext.New().CompileBytes(text).LookupPath(cue.ParsePath("#TileMap")).Decode(&floor)
})

type walkOptions struct {
	faults                 []string
	duration, every, lasts time.Duration
	people, odometry       int
	noise                  float64
	allTiles               bool
}

func parseWalkOptions(set map[string]string) (o walkOptions, err error) {
	o = walkOptions{faults: walk.Kinds, duration: 2 * time.Minute, every: 6 * time.Second, lasts: 4 * time.Second, people: 1, odometry: walk.Rate, noise: 1}
	if text, ok := set["faults"]; text == "none" {
		o.faults = nil
	} else if ok && text != "all" {
		o.faults = strings.Split(text, ",")
		if slices.ContainsFunc(o.faults, func(kind string) bool { return !slices.Contains(walk.Kinds, kind) }) {
			return o, fmt.Errorf("faults=%s: give none, all, or some of %s", text, strings.Join(walk.Kinds, ","))
		}
	}
	for i, into := range []*time.Duration{&o.duration, &o.every, &o.lasts} {
		name := [...]string{"duration", "every", "lasts"}[i]
		if text, ok := set[name]; ok {
			d, err := schemas.ParseDuration(text)
			if *into = time.Duration(d); err != nil || *into < time.Second {
				return o, fmt.Errorf(`%s=%s: give a second or more, such as "45s" or "24h"`, name, text)
			}
		}
	}
	if text, ok := set["people"]; ok {
		if o.people, err = strconv.Atoi(text); err != nil || o.people < 1 || o.people > 6 {
			return o, fmt.Errorf("people=%s: give a whole number from 1 to 6", text)
		}
	}
	if text, ok := set["odometry"]; ok {
		if o.odometry, err = strconv.Atoi(text); err != nil || o.odometry < 1 || walk.Rate%o.odometry != 0 {
			return o, fmt.Errorf("odometry=%s: give 1, 2, 5, 10, 25 or 50", text)
		}
	}
	if text, ok := set["noise"]; ok {
		if o.noise, err = strconv.ParseFloat(text, 64); err != nil || !(o.noise >= 0 && o.noise <= 100) {
			return o, fmt.Errorf("noise=%s: give kilograms from 0 to 100", text)
		}
	}
	text, ok := set["tiles"]
	if o.allTiles = text == "all"; ok && !o.allTiles && text != "near" {
		return o, fmt.Errorf("tiles=%s: give all or near", text)
	}
	return o, nil
}

func walkTrial(seed uint64, n int, set map[string]string) (Trial, error) {
	w, err := NewWalk(seed, n, set)
	if err != nil {
		return Trial{}, err
	}
	trial := Trial{Label: "faulty", Subject: fmt.Sprint("resident-", n+1), Scene: "walk", Readings: w.Readings}
	if w.faults == nil {
		trial.Label = "sound"
	}
	return trial, nil
}

// Walk is a trial of the "walk" scenario that a live demonstration can steer.
type Walk struct {
	// Start is when it begins, in nanoseconds since the Unix epoch.
	Start int64
	// Keys has each walker's key, and FloorKey is that of the tiles' readings.
	Keys     []string
	FloorKey string

	walkOptions
	floor    *walk.Floor
	seed     uint64
	n        int
	injected atomic.Pointer[injection]
}

type injection struct {
	kind  string
	lasts time.Duration
}

// NewWalk returns trial n of a seed, with the scenario's options.
func NewWalk(seed uint64, n int, options map[string]string) (w *Walk, err error) {
	w = &Walk{Start: walkStart, FloorKey: "floor-1", seed: seed, n: n}
	if w.walkOptions, err = parseWalkOptions(options); err != nil {
		return nil, err
	}
	for i := range w.people {
		w.Keys = append(w.Keys, fmt.Sprint("resident-", i+1))
	}
	if w.people == 1 {
		w.FloorKey = w.Keys[0]
	}
	w.floor, err = defaultFloor()
	return w, err
}

// Inject starts a fault of one of [walk.Kinds] under the first walker, at the next
// sample at which they are on a tile. Any goroutine may call it while the walk is read.
func (w *Walk) Inject(kind string, lasts time.Duration) error {
	if !slices.Contains(walk.Kinds, kind) {
		return fmt.Errorf("unknown fault %q (there are %s)", kind, strings.Join(walk.Kinds, ", "))
	}
	w.injected.Store(&injection{kind, lasts})
	return nil
}

// Readings gives the readings in time order, each made as it is asked for.
func (w *Walk) Readings(yield func(Reading) bool) {
	// Faults draw from a stream of their own, so a seed gives the same walk with and without them.
	stream := func(i uint64) *rand.Rand { return rand.New(rand.NewPCG(w.seed, uint64(w.n)<<2|i)) }
	scene := &walkScene{
		Walk: w, crowd: walk.NewCrowd(w.floor, w.people, stream(0)),
		sensors: stream(1), mishaps: stream(2), episode: w.n, cells: map[int]*[4]float64{}, yield: yield,
	}
	scene.play()
}
