// Workloads A and E: a map and a filter.
name: "filter"

sources: accel: schema: {x: number, y: number, z: number}

nodes: {
	sv: {op: "map", from: "accel", set: sv: "sqrt(x*x + y*y + z*z)"}
	moved: {op: "filter", from: "sv", where: "abs(sv - 1) > 0.1"}
}

sinks: out: from: "moved"
