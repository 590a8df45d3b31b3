// Workloads B, D, E and F: windows of each key, and a rule.
name: *"windows" | string @tag(name)

_input: *"\(name).accel" | string @tag(input)
_size:  *"1s" | string            @tag(size)
// An alert is committed at once, and other output every second.
_rule: *"filter" | "alert" @tag(rule)

sources: accel: {topic: _input, schema: {x: number, y: number, z: number}}

nodes: {
	sv: {op: "map", from: "accel", set: sv: "sqrt(x*x + y*y + z*z)"}
	stat: {op: "aggregate", from: "sv", size: _size, step: "500ms", set: {n: "count()", peak: "max(sv)", mean: "mean(sv)"}}
	hit: from: "stat"
	if _rule == "filter" {
		hit: {op: "filter", where: "peak > 3.5"}
	}
	if _rule == "alert" {
		hit: {op: "alert", when: "peak > 3.5", anew: "true", kind: "impact", severity: "alert", keep: ["n", "peak", "mean"]}
	}
}

sinks: alerts: from: "hit"
