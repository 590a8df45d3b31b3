// A floor of tiles, which send their Gauge and Lsm lines over TCP.
import "github.com/fuseline/fuseline/pipelines/tiles"

tiles

name: "tiles-tcp"

_listen: *"127.0.0.1:5002" | string @tag(listen)

ingest: floor: {
	tcp: listen: _listen
	to: [string]: {key: "flat-1", sequence: "id"}
	to: {gauge: {}, vibration: {}}
}
