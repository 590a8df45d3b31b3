// Package homecare watches residents who wear a tag, after Charlon et al. (2013).
package homecare

name: "homecare"

// The tag's axis that reads +1 g when its wearer stands.
_up: *"+z" | string @tag(up)
// The least impact of a fall, in g.
_impact: *3.5 | number @tag(impact,type=number)

sources: accel: schema: {
	x: number @unit(g)
	y: number @unit(g)
	z: number @unit(g)
}

nodes: fall: #Fall & {from: "accel", up: _up, impact: _impact}

sinks: alerts: from: "fall"
