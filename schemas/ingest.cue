package schemas

#Pipeline: {
	// How devices reach the sources' topics. `fuseline run` and `fuseline ingest` serve these inputs.
	ingest?: [string]: #Input
}

// One way in. Set one of mqtt, http and tcp.
#Input: {
	mqtt?: #MQTTInput
	http?: #HTTPInput
	tcp?:  #TCPInput
	// The sources that it feeds, by name.
	to!: [string]: #InputRoute
	// Renames keys, as from a device to its resident. Other keys stay as they are.
	keys?: [string]: string & !=""
}

// Which messages are a source's, and what is known about them besides their content.
//
// A message has labels: the {names} in its topic or path, a frame's fields, and over
// HTTP and TCP `peer`, the sender's IP address.
#InputRoute: {
	// For MQTT, a topic filter in which a level may also be a label: "ward/{key}/accel".
	// A label that is named after a field fills that field.
	topic?: string & !=""
	// For HTTP, a path of the same form. The default takes /SOURCE and /SOURCE/{key}.
	path?: =~"^/"
	// The key, made of text and labels: "tag-{tag}". The default is the label `key`,
	// or else the key that the message states.
	key?: string & !=""
	// Takes only the messages whose labels have one of these values.
	only?: [string]: [string | number, ...string | number]
	// A field, column or label that counts the sender's messages. A record that comes
	// again, with the same count and content, is dropped.
	sequence?: string & !=""
}

// Subscribes with QoS 1, and acknowledges a message once Kafka has it.
#MQTTInput: {
	#MQTTBroker

	// Names the session in which the broker keeps messages while the bridge is away.
	// The default is fuseline-NAME-INPUT.
	clientID?: string & !=""
	// Takes the broker's retained messages when the session is new.
	retained?: bool
}

#Listener: {
	// HOST:PORT. The host 0.0.0.0 stands for every address of the machine.
	listen!: string
	// The server's cert and key. With ca, senders need a certificate from that authority.
	tls?: #TLS
}

// Takes POST requests, and answers once Kafka has their records.
#HTTPInput: {
	#Listener

	// What senders give as "Authorization: Bearer TOKEN".
	token!: #Secret
}

// Takes streams of text lines, or of frames.
#TCPInput: {
	#Listener
	frame?: #Frame
}

// A binary message of fixed size. Its marks, checksums and oneOf lists tell it from garbage.
#Frame: {
	// The byte order of its numbers. The default is "big".
	order?: "big" | "little"
	parts!: [#FramePart, ...#FramePart]
}

// Some bytes of a frame. Set one of mark, skip, field and checksum.
#FramePart: {
	// Bytes that are always the same.
	mark?: [int & >=0 & <=255, ...int & >=0 & <=255]
	// A number of bytes that are not read.
	skip?: int & >0 & <=65536

	// The name of a number, which is read as raw*scale + offset.
	field?: string & !=""
	// The default is "u8".
	type?:   "u8" | "i8" | "u16" | "i16" | "u24" | "i24" | "u32" | "i32" | "u64" | "i64" | "f32" | "f64"
	scale?:  number & !=0
	offset?: number
	// The raw values that the field can have.
	oneOf?: [int, ...int]

	// A check of the bytes before it, from the one numbered `from` (the first is 0).
	checksum?: "sum8" | "xor8" | "crc16-modbus" | "crc16-ccitt-false" | "crc32"
	from?:     int & >=0
}
