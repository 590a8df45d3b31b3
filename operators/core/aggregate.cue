// Sums up windows of time. A window is [start, end), its result has the time end,
// and an empty one gives nothing. It closes even if its key falls silent, and is
// emitted once: a record that comes too late for one of its windows is counted as
// "missed_window".
//
// Output: the fields of "set". State: a few numbers for each function and step,
// whatever the number of records; for a quantile, up to 2,048 values for each step.
// A longer window costs no more time, except that a quantile sorts its values.
#Operator: {
	from!: #Ref
	// The length of a window.
	size?: #Duration
	// Windows start at multiples of this since the Unix epoch. The default is size.
	step?: #Duration
	// In place of size: a window of this many calendar days in the pipeline's zone, closing every day.
	days?: int & >0 & <=3660
	// The local time at which such a day starts.
	dayStart: *"00:00" | string
	// The results. Each is an expression over count(), count(condition), sum, mean,
	// min, max, std, first, last, median and quantile(x, q), whose arguments are
	// expressions over the input; it also sees start and the results before it.
	// Missing values are skipped. std is that of the population, so 0 for one value.
	// The mean of a condition is the share of records for which it holds. Quantiles
	// are exact up to 1,024 values a step and estimated beyond.
	set!: [string]: #Expr
	// The units of results, where they cannot be inferred.
	units?: [string]: string
}

example: {
	sources: accel: schema: sv: number
	nodes: stat: {op: "aggregate", from: "accel", size: "1s", step: "500ms", set: {n: "count()", peak: "max(sv)", swing: "peak - min(sv)", mid: "median(sv)"}}
	input: accel: [{time: 1000, sv: 1}, {time: 1400, sv: 4}, {time: 1600, sv: 2}]
	output: [
		{time: 1500, n: 2, peak: 4, swing: 3, mid: 2.5},
		{time: 2000, n: 3, peak: 4, swing: 3, mid: 2},
		{time: 2500, n: 1, peak: 2, swing: 0, mid: 2},
	]
}
