package activity

import (
	"list"

	"github.com/fuseline/fuseline/schemas"
)

// Classifies the features of two or more sensors and fuses them. Each strategy is a
// node that gives label, score and scores: "features", "logp", "fuzzy", "vote", and
// LABEL_svm (or LABEL_forest) for the strategy that is a sensor's label and uses it alone.
#Fusion: {
	op: "graph"
	// Each sensor's features, with equal times for the same window.
	from!: [string]: schemas.#Ref
	// The strategy whose records leave the graph.
	strategy: or(_strategies)
	// Whether the others run as well, to be compared or swapped in.
	all: *false | bool
	// A quadratic SVM, as in the paper, or extremely randomised trees. A vote adds nearest neighbours.
	classifier: *"svm" | "forest"
	// The folder of the models.
	models: string
	// Training parameters of `classify`, by a sensor's label or "features".
	training: {features: {...}, for label, _ in from {(label): {...}}}

	let sensors = [for label, _ in from {label}]
	_strategies: list.Concat([["features", "logp", "fuzzy", "vote"], sensors])
	let wanted = {for s in _strategies {(s): all || strategy == s}}
	let pooled = wanted.logp || wanted.fuzzy || wanted.vote
	let alone = {for s in sensors {(s): "\(s)_\(classifier)"}}
	let judge = {op: "classify", method: classifier, if classifier == "forest" {splits: "random"}}

	nodes: {
		for s in sensors if pooled || wanted[s] {
			(alone[s]): {judge, "from": s, model: "\(models)/\(s)-\(classifier).model", training[s]}
		}
		for rule in ["logp", "fuzzy"] if wanted[rule] {
			(rule): {op: "fuse", "from": alone, method: rule}
		}
		if wanted.vote {
			for s in sensors {
				"\(s)_knn": {op: "classify", "from": s, model: "\(models)/\(s)-knn.model", method: "knn", training[s]}
			}
			vote: {
				op: "fuse"
				"from": {for s in sensors for kind in [classifier, "knn"] {"\(s)_\(kind)": "\(s)_\(kind)"}}
				method: "vote"
				arbiters: [for _, node in alone {node}]
			}
		}
		if wanted.features {
			joined: {op: "fuse", "from": {for s in sensors {(s): s}}, method: "concat"}
			joint: {
				judge
				"from": "joined"
				model:  "\(models)/features-\(classifier).model"
				keep: ["degraded", "missing"]
				training.features
			}
			if !all {
				features: {op: "merge", "from": ["joint"]}
			}

			// With a sensor quiet, the others' own classifiers do better than a joint one that lacks half its input.
			if all {
				whole: {op: "filter", "from": "joint", where: "!degraded"}
				partial: {op: "filter", "from": "logp", where: "degraded"}
				features: {op: "merge", "from": ["whole", "partial"]}
			}
		}
	}
	output: [for s in sensors if s == strategy {alone[s]}, "\(strategy)"][0]
}
