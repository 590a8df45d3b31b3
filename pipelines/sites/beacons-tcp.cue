// Homecare's beacons, which send eight-byte frames over TCP. The tags decide on falls themselves.
import "github.com/fuseline/fuseline/pipelines/homecare"

name: "beacons-tcp"

_listen: *"127.0.0.1:5001" | string @tag(listen)

ingest: beacons: {
	tcp: {listen: _listen, frame: homecare.#Frame}
	to: [string]: key: "tag-{tag}"
	to: {beacon: {}, battery: {}, alarm: {}}
	keys: {"tag-7": "resident-1", "tag-8": "resident-2"}
}

sources: {
	beacon: schema: {beacon: string, rssi: number}
	battery: schema: volts: number
	alarm: schema: {beacon: string, emergency: int}
}

nodes: fall: {op: "alert", from: "alarm", when: "emergency == 170 || emergency == 187", kind: "fall", severity: "alert"}

sinks: alerts: from: "fall"
