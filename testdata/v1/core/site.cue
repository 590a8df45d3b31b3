name:     "core"
timezone: "Europe/Paris"

sources: {
	pulse: schema: bpm: int & >0
	beacon: schema: beacon: string
}

nodes: {
	room: {op: "lookup", from: "beacon", by: "beacon", table: b1: room: "bedroom", default: room: "hall"}
	moved: {op: "change", from: "room", of: "room", previous: "left"}
	both: {op: "join", from: {pulse: "pulse", room: "room"}, on: ["pulse"], optional: ["room"], maxAge: "1m", flat: true}
	scaled: {op: "map", from: "both", set: {hz: "bpm / 60", night: "during('22:00', '06:00')"}}
	high: {op: "filter", from: "scaled", where: "night && hz > 2"}
	brief: {op: "select", from: "high", drop: ["night"], rename: bpm: "rate"}
	stat: {op: "aggregate", from: "pulse", size: "20s", step: "10s", set: {mean: "mean(bpm)", n: "count()"}}
	peak: {op: "window", from: "pulse", trigger: "bpm > 130", before: "10s", after: "10s"}
	phase: {
		op:   "machine"
		from: "pulse"
		states: {
			calm: on: [{when: "bpm > 120", to: "fast"}]
			fast: on: [{when: "bpm < 100", to: "calm"}]
		}
	}
	racing: {op: "alert", from: "both", when: "bpm > 120", for: "15s", clear: "bpm < 100", kind: "tachycardia", severity: "warning", message: "Pulse is {bpm}"}
	heard: {op: "merge", from: ["pulse", "beacon"]}
	quiet: {op: "silence", from: "heard", after: "30s"}
	byRoom: {op: "rekey", from: "room", to: "room", as: "resident"}
}

sinks: alerts: from: "racing"
for node in ["moved", "brief", "stat", "peak", "phase", "quiet", "byRoom"] {
	sinks: (node): from: node
}
