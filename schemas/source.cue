package schemas

// How a source's files and messages are read. Every setting is optional: JSON and
// tables with a header are told from their content.
#Source: {
	// "json" is JSON Lines or a JSON array; "csv" is any table of text, or a workbook;
	// "senml" is SenML's JSON. Messages in "avro", "protobuf" and "packed" are told from
	// their first bytes; stating the first two makes `run` insist on a schema registry,
	// and stating the last makes `publish` write it. Files may then be JSON or tables.
	format?: "json" | "csv" | "senml" | "avro" | "protobuf" | "packed"
	// Names the columns of text that has no header, from the left. "_" passes over
	// a column, and columns beyond the last name are ignored. A vector or matrix
	// field takes one column for each of its numbers.
	columns?: [string, ...string]
	// Reads only the text lines that start with this word, so that one file can feed
	// several sources. The word is not one of the columns. JSON is still accepted.
	prefix?: =~"^\\S+$"
	// The character between cells. " " stands for any run of spaces and tabs.
	separator?: string
	// The decimal mark. Once it is stated, the other mark may group thousands.
	decimal?: "." | ","
	// How many lines to pass over at the top of a file.
	skip?: int & >=0
	// The encoding of a file without a byte-order mark, such as "windows-1250".
	encoding?: string
	// The sheet to read in a workbook that has several.
	sheet?: string

	// The column or JSON path that holds the key. The default is "key".
	key?: string
	// How the time is read.
	time?: #SourceTime
	// Samples a second, for records that have no time: the n-th record of a key in a
	// file is n/rate after time.start. On a topic they take the Kafka timestamp.
	rate?: number & >0
	// Makes a record of each sample in a message that holds many. With `samples: {}`,
	// the fields that arrive as lists have an item for each sample.
	samples?: #Samples
}

#Sink: {
	// How records are written to the topic. The default is "json".
	format?: "json" | "avro" | "protobuf" | "packed"
}

// What the message has outside its lists, such as a battery level, goes to every sample.
#Samples: {
	// The JSON path of the list of samples, each an object, a list or a single value;
	// or of an object with a list for each field.
	path?: string
	// Names the values of a sample that is a list. The default is the schema's order.
	columns?: [string, ...string]
	// The JSON path of the samples a second, in place of the source's `rate`.
	rate?: string
	// The JSON path of the time between samples, in time.unit.
	interval?: string
	// The member of each sample that holds its time since the message's, in time.unit.
	offset?: string
	// Which sample the message's time is of. The default is "first".
	stamp?: "first" | "last"
}

#SourceTime: {
	// The column or JSON path that holds the time. The default is "time".
	field?: string
	// The column that holds the date, where the time's column has only the time of day.
	date?: string
	// The unit of a time that is a number. The default is "ms".
	unit?: "s" | "ms" | "us" | "ns"
	// The instant from which numbers and `rate` count. The default is the Unix epoch.
	start?: string
	// The spelling of a time that is text, as for strftime ("%Y%m%d %H%M%S") or
	// for Go. Ordinary spellings need none.
	layout?: string
	// Whether 01/02/2024 has the day or the month first.
	order?: "dmy" | "mdy"
	// Which instant a local time means in the hour that repeats when the clocks go
	// back. "sequence" takes the first until the file's times step back.
	repeated?: "first" | "second" | "sequence"
	// On a topic, takes the Kafka timestamp whatever the message says.
	kafka?: bool
}

#SourceField: {
	// The column or JSON member that holds the field, if it has another name.
	column?: string
	// Where the field is in nested JSON, Avro or Protobuf, as in "data.accel[0]".
	path?: string
	// A number is read as raw*scale + offset, before its bounds are checked.
	scale?:  number
	offset?: number
}
