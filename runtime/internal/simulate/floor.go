package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/simulate/room"
	"github.com/fuseline/fuseline/schemas"
)

// floorStart is when the floors' scenes begin: 2024-01-01T09:00:00Z.
const floorStart = 1704099600 * int64(time.Second)

// floorPlan is what the trials of both sensing floors are made from.
type floorPlan struct {
	rows, cols int
	// rate is the number of readings a second.
	rate int
	// cell is the side of a cell or tile, in metres.
	cell float64
	// stay is how long a scene's main state lasts.
	stay   schemas.Duration
	script room.Script
	seed   uint64
	n      int
}

func sceneNames() string {
	var names []string
	for _, s := range room.Scripts {
		names = append(names, s.Name)
	}
	return strings.Join(names, ", ")
}

// configure applies the options, of which rows and cols must lie between the limits.
func (p *floorPlan) configure(options map[string]string, least int, most [2]int) (err error) {
	for i, size := range []*int{&p.rows, &p.cols} {
		name := [2]string{"rows", "cols"}[i]
		if text, ok := options[name]; ok {
			if *size, err = strconv.Atoi(text); err != nil || *size < least || *size > most[i] {
				return fmt.Errorf("%s=%s: give a whole number from %d to %d", name, text, least, most[i])
			}
		}
	}
	if text, ok := options["stay"]; ok {
		if p.stay, err = schemas.ParseDuration(text); err != nil || p.stay.Seconds() < 1 {
			return fmt.Errorf(`stay=%s: give a duration of a second or more, such as "45s" or "2h"`, text)
		}
	}
	if text, ok := options["rate"]; ok {
		if p.rate, err = strconv.Atoi(text); err != nil || p.rate < 1 || p.rate > 100 {
			return fmt.Errorf("rate=%s: give a whole number from 1 to 100", text)
		}
	}
	script := p.n % len(room.Scripts)
	if name, ok := options["scene"]; ok {
		if script = slices.IndexFunc(room.Scripts, func(s room.Script) bool { return s.Name == name }); script < 0 {
			return fmt.Errorf("scene=%s: the scenes are %s", name, sceneNames())
		}
	}
	p.script = room.Scripts[script]
	return nil
}

// floorSensor sends a floor's readings for t seconds into the scene, and reports whether more are wanted.
type floorSensor func(t float64, send func(source string, fields map[string]any) bool) bool

// trial reads a sensor at the plan's rate, and gives the truth about twice a second.
func (p floorPlan) trial(fall bool, install func(*room.Scene, *rand.Rand) floorSensor) Trial {
	subject := p.n / len(room.Scripts)
	trial := Trial{Label: "adl", Subject: fmt.Sprint("resident-", subject+1), Scene: p.script.Name}
	if fall {
		trial.Label = "fall"
	}
	trial.Readings = func(yield func(Reading) bool) {
		scene := room.New(p.script, p.seed, uint64(subject), uint64(p.n), float64(p.cols)*p.cell, float64(p.rows)*p.cell, p.stay.Seconds())
		read := install(scene, rand.New(rand.NewPCG(p.seed, ^uint64(p.n))))
		for i := range int(scene.Duration() * float64(p.rate)) {
			at := time.Duration(i*1000/p.rate) * time.Millisecond
			send := func(source string, fields map[string]any) bool {
				return yield(Reading{Source: source, Key: fmt.Sprint("room-", p.n+1), Time: floorStart + int64(at), Fields: fields})
			}
			if !read(at.Seconds(), send) || i%max(p.rate/2, 1) == 0 && !send(Truth, floorTruth(scene.Truth(at.Seconds()))) {
				return
			}
		}
	}
	return trial
}

func floorTruth(t room.Truth) map[string]any {
	mm := func(m float64) float64 { return math.Round(m*1000) / 1000 }
	return map[string]any{"posture": t.Posture, "x": mm(t.X), "y": mm(t.Y), "speed": mm(t.Speed), "step": mm(t.Step), "people": t.People}
}
