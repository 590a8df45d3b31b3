package schemas

// Where a worker finds a secret: set one of the two. It is read when it is used,
// and is no part of a version.
#Secret: {
	// The name of an environment variable.
	env?: string & !=""
	// The path of a file. A line break at its end is dropped.
	file?: string & !=""
}

// Certificates in PEM form, for a server that the system's authorities do not
// know or that asks for the client's certificate.
#TLS: {
	ca?:   #Secret
	cert?: #Secret
	key?:  #Secret
	// The name in the server's certificate, if it is not the URL's host.
	serverName?: string
}

// How to reach an MQTT broker.
#MQTTBroker: {
	// Such as "mqtt://host:1883". The schemes are mqtt, mqtts, ws and wss.
	url!:      string
	username?: string
	password?: #Secret
	tls?:      #TLS
}
