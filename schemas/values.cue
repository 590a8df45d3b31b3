package schemas

// A length of time: "500ms", "30s", "1h30m", "7d".
#Duration: =~"^(([0-9]+(\\.[0-9]+)?(ns|us|µs|ms|s|m|h|d))+|0)$"

// An expression over the fields of a record.
#Expr: string

// The name of a field.
#Field: string

// The name of a source or node; "fall.posture" names a node inside a graph.
#Ref: string

// A path, relative to the pipeline's folder. "fuseline:wearable/fall.model"
// names a file that ships in the binary.
#File: string

// How urgent an alert is.
#Severity: "info" | "warning" | "alert" | "critical"
