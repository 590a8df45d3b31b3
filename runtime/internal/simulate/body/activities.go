package body

import (
	"maps"
	"slices"
)

// Activities lists what a person can perform, in alphabetical order.
func Activities() []string { return slices.Sorted(maps.Keys(scripts)) }

var (
	standing = Pose{knee: 4, otherKnee: 4, spread: 8, elbow: 15, otherElbow: 15}
	seated   = Pose{advance: -0.2, hip: 85, knee: 85, otherHip: 85, otherKnee: 85, shoulder: 10, spread: 8, inward: 20, elbow: 55, twist: 40, otherShoulder: 10, otherElbow: 55}
	rising   = Pose{advance: -0.14, lean: 40, hip: 65, knee: 85, otherHip: 65, otherKnee: 85, shoulder: 35, spread: 12, elbow: 35, twist: 25, otherShoulder: 35, otherElbow: 35}
	holding  = Pose{shoulder: 10, spread: 8, inward: 15, elbow: 75, otherElbow: 15}
)

var scripts = map[string]func(p *performer){
	"walk": func(p *performer) {
		p.begin(standing)
		p.walk(17, 0.8)
	},
	"carry": func(p *performer) {
		// A box in both hands, or a bag that hangs from one.
		if p.rng.Float64() < 0.7 {
			p.begin(Pose{shoulder: 15, spread: 10, inward: 15, elbow: 70, otherShoulder: 15, otherElbow: 70})
			p.walk(14, 0.08)
		} else {
			p.begin(standing)
			p.walk(15, 0.3)
		}
	},
	"sit": func(p *performer) {
		p.begin(standing)
		p.to(rising, 1)
		p.to(seated, 0.7)
	},
	"stand": func(p *performer) {
		p.begin(seated)
		p.to(rising, 0.7)
		p.to(standing, 0.9)
	},
	"pick-up": func(p *performer) {
		squat := between(p.rng, 20, 80)
		low := Pose{advance: -0.08, lean: 100 - squat/2, hip: squat, knee: 1.3 * squat, otherHip: squat, otherKnee: 1.3 * squat, shoulder: 100 - squat/2, elbow: 10, twist: 30, otherShoulder: 40, otherElbow: 40}
		p.begin(standing)
		p.to(low, 1.1)
		p.to(low, 0.3)
		p.to(holding, 1.1)
	},
	"tie-shoe": func(p *performer) {
		low := Pose{advance: -0.08, lean: 70, hip: 80, knee: 100, otherHip: 50, otherKnee: 120, shoulder: 55, inward: 25, elbow: 25, twist: 30, otherShoulder: 55, otherElbow: 25}
		pull := low
		pull[spread], pull[elbow], pull[twist] = 8, 35, 10
		p.begin(standing)
		p.to(low, 1.1)
		for range 1 + p.rng.IntN(2) {
			p.to(pull, 0.35)
			p.to(low, 0.35)
		}
		p.to(standing, 1.1)
	},
	"look-under": func(p *performer) {
		low := Pose{advance: 0.03, lean: 85, list: between(p.rng, -15, 15), hip: 45, knee: 125, otherHip: 45, otherKnee: 125, shoulder: 70, spread: 25, elbow: 60, twist: 60, otherShoulder: 70, otherElbow: 60}
		p.begin(standing)
		p.to(low, 1.3)
		p.to(low, 0.8)
		p.to(standing, 1.3)
	},
	"drink": func(p *performer) {
		sip := Pose{shoulder: 45, spread: 15, inward: 35, elbow: 115, twist: 15, otherElbow: 15}
		tip := sip
		tip[lean], tip[shoulder], tip[twist] = -5, 58, 40
		p.begin(holding)
		p.to(sip, 1)
		p.to(tip, 0.8)
		p.to(holding, 1.1)
	},
	"call": func(p *performer) {
		ear := Pose{shoulder: 40, spread: 20, inward: 20, elbow: 135, twist: 10, otherElbow: 15}
		p.begin(holding)
		p.to(ear, 1)
		p.to(ear, between(p.rng, 0.8, 1.4))
		if p.rng.Float64() < 0.6 {
			p.to(holding, 1.1)
		}
	},
	"fall": func(p *performer) {
		// Forwards, backwards, to one side, or a slump with the knees giving way.
		down := [...]Pose{
			{advance: 0.5, topple: 86, shoulder: 150, spread: 30, elbow: 30, otherShoulder: 150, otherElbow: 30},
			{advance: -0.4, topple: -86, hip: 25, knee: 45, spread: 35, elbow: 25, twist: 40, otherElbow: 25},
			{advance: 0.1, list: float64(172*p.rng.IntN(2) - 86), hip: 35, knee: 50, otherHip: 25, otherKnee: 40, shoulder: 70, elbow: 50, otherShoulder: 70},
			{advance: -0.15, lean: -25, hip: 100, knee: 25, otherHip: 100, otherKnee: 35, shoulder: -20, spread: 30, elbow: 60, otherElbow: 60},
		}
		p.begin(standing)
		p.to(Pose{lean: 8, knee: 15, otherKnee: 10, shoulder: 25, spread: 20, elbow: 35, otherShoulder: 25, otherElbow: 30}, 0.4)
		p.fall(down[p.rng.IntN(len(down))])
	},
}
