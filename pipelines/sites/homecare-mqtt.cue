// Homecare's tags, which publish JSON over MQTT.
import "github.com/fuseline/fuseline/pipelines/homecare"

name: "homecare-mqtt"

_url: *"mqtt://127.0.0.1:1883" | string @tag(url)

ingest: tags: {
	mqtt: url: _url
	to: accel: {topic: "ward/{key}/accel", sequence: "seq"}
}

sources: accel: schema: {
	x: number @unit(g)
	y: number @unit(g)
	z: number @unit(g)
}

nodes: fall: homecare.#Fall & {from: "accel"}

sinks: alerts: from: "fall"
