// Homecare's beacons, which send eight-byte frames over TCP. The tags decide on falls themselves.
import "github.com/fuseline/fuseline/pipelines/homecare"

homecare
name: "beacons-tcp"

_listen: *"127.0.0.1:5001" | string @tag(listen)

ingest: beacons: {
	tcp: {listen: _listen, frame: homecare.#Frame}
	to: [string]: key: "tag-{tag}"
	to: {beacon: {}, battery: {}}
	keys: {"tag-7": "resident-1", "tag-8": "resident-2"}
}
