package schemas

#Pipeline: {
	// What happens to an alert once it is raised. Without this section alerts can
	// be listed and answered, but nothing escalates and nobody is notified.
	alerts?: #Alerts
}

#Alerts: {
	// The sinks whose alerts reach people. The default is every sink that carries alerts.
	sinks?: [string, ...string]
	// An alert follows the first of these that it matches.
	escalation?: [...#Escalation]
	receivers?: [string]: #Receiver
	heartbeat?: #Heartbeat
}

// Picks alerts. All that is set must hold.
#AlertFilter: {
	kinds?: [string, ...string]
	// This severity or a higher one.
	severity?: #Severity
	// Residents or rooms.
	keys?: [string, ...string]
}

// What happens while nobody answers.
#Escalation: {
	#AlertFilter
	steps?: [...#EscalationStep]
	// Pages the last step again at this interval.
	repeat?: #Duration
	// Pages again if an acknowledged alert is still open after this long.
	remind?: #Duration
	// Keeps an alert open until somebody answers, even if its condition has cleared.
	latch?: bool
}

#EscalationStep: {
	// What routes call the step.
	name!: #Name
	// The wait since the step before, or since the alert was raised.
	after: *"0" | #Duration
	// Text for the step's receivers, such as "Are you OK?".
	prompt?: string
}

// Where messages go: set one of the three.
#Destination: {
	webhook?:      #Webhook
	mqtt?:         #MQTTDestination
	alertmanager?: #Alertmanager
	// How long one attempt may take.
	timeout: *"10s" | #Duration
}

#Receiver: {
	#Destination
	// It is paged when any route matches. The default is always.
	routes?: [#Route, ...#Route]
	// Whether it also hears what becomes of an alert that it was paged for.
	updates: *true | bool
	// How long a message is tried before it becomes a dead letter.
	giveUp: *"24h" | #Duration
}

#Route: {
	#AlertFilter
	// Escalation steps, by name.
	steps?: [string, ...string]
	// A range of local time, such as "22:00-06:00". Its end is not included.
	hours?: string
	// Local days. A range of hours over midnight belongs to the day it starts on.
	days?: [#Weekday, ...#Weekday]
}

#Weekday: "mon" | "tue" | "wed" | "thu" | "fri" | "sat" | "sun"

// A sign of life for an outside monitor. It stops when detection does.
#Heartbeat: {
	#Destination
	every: *"30s" | #Duration
	// It stops once a source's record has waited this long to be processed.
	lag: *"1m" | #Duration
}

#HTTPServer: {
	// Set url, or secretURL if the address itself is the secret.
	url?:       string
	secretURL?: #Secret
	// A bearer token, or else a user name and password.
	token?:    #Secret
	username?: string
	password?: #Secret
	headers?: [string]: string
	tls?: #TLS
}

#Webhook: {
	#HTTPServer
	// Signs each request as the Standard Webhooks specification says.
	secret?: #Secret
}

#MQTTDestination: {
	#MQTTBroker
	// May hold {key}, {kind}, {severity} and {step}.
	topic!: string
}

// The URL is the server's own, such as "http://localhost:9093".
#Alertmanager: {
	#HTTPServer
	// Added to every alert.
	labels?: [string]: string
	// How often open alerts are sent again. Alertmanager drops one that it has not heard of for four times as long.
	resend: *"1m" | #Duration
}
