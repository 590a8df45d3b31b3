// Gives each record a label and a score for each class, by a model that
// `fuseline train` makes from the records that reach this node. The model names its
// features and their units, which are checked against the input when the pipeline
// loads, as its `method` is. The other parameters but `model` and `keep` take effect
// at the next training.
//
// Features are scaled to a mean of 0 and a deviation of 1, and one that never varies
// in training is left out. A missing feature counts as its mean in training, and the
// record is counted as "missing_value"; a record with none at all gives nothing.
//
// Output: label, score (that of the label), scores (a struct with a share for each
// class; they sum to 1), then the fields in `keep`. State: none.
#Operator: {
	from!: #Ref
	// The model's file.
	model!: #File
	// Fields of the input to pass on.
	keep: [...#Field]
	// The fields to learn from: numbers, bools, vectors of a fixed length, or structs
	// of those. In a name, * stands for any text. The default is every such field that
	// is no struct, no instant and not in `keep`.
	features?: [string, ...string]
	// A support vector machine for each pair of classes, nearest neighbours, or trees.
	method: *"svm" | "knn" | "forest"
	// The SVM's kernel: x·y, (1 + gamma x·y)² or exp(−gamma |x − y|²).
	kernel: *"quadratic" | "linear" | "rbf"
	// The SVM's price for a sample on the wrong side of the margin.
	cost: *1 | number & >0 & <=1e6
	// The kernel's scale. The default is one over the number of features.
	gamma?: number & >0 & <=1e6
	// How many neighbours vote.
	neighbours: *10 | int & >=1 & <=10_000
	// The size of the forest.
	trees: *100 | int & >=1 & <=10_000
	// The fewest samples in a tree's leaf.
	leaf: *1 | int & >=1 & <=1_000_000
	// "best" grows a random forest. "random" draws its thresholds (extremely
	// randomised trees), which gives smoother scores and larger files.
	splits: *"best" | "random"
	// Keeps only `count` features. "fscore", "relief", "relieff" (with `neighbours`) and
	// "hcm" rank each feature. "forward" and "backward" search by cross-validating this
	// node's classifier in `folds` folds, on at most `samples` samples. "hcm-forward"
	// searches among the `shortlist` (twice the count) that HCM ranks first.
	select?: {
		method!:    "fscore" | "relief" | "relieff" | "hcm" | "forward" | "backward" | "hcm-forward"
		count!:     int & >=1 & <=100_000
		neighbours: *10 | int & >=1 & <=10_000
		shortlist?: int & >=1
		folds:      *10 | int & >=2 & <=1000
		samples:    *500 | int & >=10 & <=5000
	}
	// Gives each record's class in training, in place of its trial's label. A record
	// for which it is missing or empty is left out.
	truth?: #Expr
	// For trials whose label is true of one moment, such as a fall after some steps:
	// only the record with the highest `peak` is learned from. Trials with the label
	// `background` hold no such moment, and all their records count.
	event?: {peak!: #Expr, background: *"none" | string}
}

example: {
	sources: tag: schema: {tilt: number @unit(deg), motion: number @unit(g)}
	nodes: posture: {op: "classify", from: "tag", model: "fuseline:examples/posture.model", method: "knn", neighbours: 3}
	input: tag: [{time: 0, tilt: 4, motion: 0.3}, {time: 1000, tilt: 85, motion: 0.01}]
	output: [{time: 0, label: "walking", score: 1}, {time: 1000, label: "lying", score: 1}]
}
