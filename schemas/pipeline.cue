package schemas

// A pipeline reads sources, passes their records through nodes and writes sinks.
#Pipeline: {
	// Names the consumer group and prefixes the pipeline's own topics.
	name!: #Name
	// The IANA zone of local times, in input and in rules.
	timezone: *"UTC" | string
	// How long a record waits for stragglers of its key.
	lateness: *"500ms" | #Duration
	// How long a source is quiet before deadlines run on without it.
	idle: *"10s" | #Duration
	// How far ahead of its arrival, or of the records after it, a record may be stamped.
	ahead: *"10m" | #Duration
	// How long a key is idle before its state is dropped. Open alerts keep it.
	expire: *"24h" | #Duration
	// The most keys that one task holds. Records of further keys are rejected.
	maxKeys: *1_000_000 | int & >0
	// The partitions of topics that Fuseline creates, and so the most tasks that can
	// share the work. Source topics that exist already decide instead.
	partitions: *4 | int & >0 & <=10_000

	sources!: [string]: #Source
	nodes: [string]: #Node
	sinks: [string]: #Sink
	// Cases for `fuseline test`. They are no part of a version.
	tests?: {...}
}

// A name that can be part of a Kafka topic's.
#Name: =~"^[A-Za-z0-9][A-Za-z0-9._-]{0,199}$"

// A stream of records from a topic or from files.
#Source: {
	// The Kafka topic. The default is NAME.SOURCE.
	topic?: #Name
	// The fields, as CUE constraints with @unit attributes.
	schema!: {...}
	// How single fields are read.
	fields?: [string]: #SourceField
}

#SourceField: {
	// The shape of a matrix, which may then also arrive flat, row by row.
	rows?: int & >0
	cols?: int & >0
}

// A step of the graph. Its other fields are its operator's parameters.
#Node: {
	// The operator; `fuseline operators` lists them.
	op!: string
	...
}

// A node that holds nodes. Its other fields are its own parameters.
#Graph: {
	op: "graph"
	// One input, known inside as "in", or several under names of their own.
	from!: #Ref | {[string]: #Ref}
	// What each input must hold, written like a source's schema.
	expects?: [string]: {...}
	nodes!: [string]: #Node
	// The node whose records leave the graph. The default is the one that no other reads.
	output?: #Ref
	...
}

// An output of the pipeline.
#Sink: {
	from!: #Ref | [#Ref, ...#Ref]
	// The Kafka topic. The default is NAME.SINK.
	topic?: #Name
}
