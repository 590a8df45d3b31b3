// Fuses what several sensors say of the same moment: their features, or the scores
// that `classify` gives. Records of one time make a round, which is emitted as soon as
// every input is in it. When a sensor is quiet, the round goes out after `wait` with
// the rest, says which are missing, and is counted as "degraded". A backlog whose
// rounds have gone out makes new ones, so nothing that a sensor saw is dropped. To add
// the latest value of an input that has a rate of its own, without waiting, take `join`.
//
// Output, at the time of the round's first record: for "concat", every input's fields
// as optional `LABEL_FIELD`; otherwise label, score and scores as from `classify`.
// Then degraded (a bool) and missing (the labels of the absent inputs). State: the
// records of at most 64 open rounds.
#Operator: {
	// The inputs, by label.
	from!: [string]: #Ref
	// "concat" puts the fields side by side. The others pool each input's `scores`:
	// "logp" by their geometric mean, "fuzzy" by each class's worst score, and "vote"
	// by the share of inputs that rank a class first, with "logp" on a tie.
	method!: "concat" | "logp" | "fuzzy" | "vote"
	// The inputs whose scores settle a tied vote. The default is all.
	arbiters?: [string, ...string]
	// How long a round waits for the other inputs.
	wait: *"1s" | #Duration
	// How far apart the times of one round may be. Windows of the same size and step need none.
	gather: *"0" | #Duration
}

example: {
	sources: {
		wrist: schema: scores: {fall: number, walk: number}
		radar: schema: scores: {fall: number, walk: number}
	}
	nodes: both: {op: "fuse", from: {wrist: "wrist", radar: "radar"}, method: "logp"}
	input: {
		wrist: [{time: 0, scores: {fall: 0.9, walk: 0.1}}, {time: 2000, scores: {fall: 0.2, walk: 0.8}}, {time: 4000, scores: {fall: 0.5, walk: 0.5}}]
		radar: [{time: 0, scores: {fall: 0.5, walk: 0.5}}, {time: 4000, scores: {fall: 0.1, walk: 0.9}}]
	}
	output: [
		{time: 0, label: "fall", score: 0.75, degraded: false},
		{time: 2000, label: "walk", score: 0.8, degraded: true, missing: ["radar"]},
		{time: 4000, label: "walk", score: 0.75, degraded: false},
	]
}
