// The care unit of `fuseline demo`, with all five systems. While the demo runs, each
// save of its copy of this file is swapped in. Try a threshold, or another strategy.
import (
	"github.com/fuseline/fuseline/pipelines/activity"
	"github.com/fuseline/fuseline/pipelines/homecare"
	"github.com/fuseline/fuseline/pipelines/mat"
	"github.com/fuseline/fuseline/pipelines/multimodal"
	"github.com/fuseline/fuseline/pipelines/tiles"
	"github.com/fuseline/fuseline/pipelines/tracking"
)

// Homecare: worn tags, beacons and motion sensors.
homecare
name:       "demo"
timezone:   "Europe/Paris"
partitions: 2

#site: impact: 3.5
#site: shared: false // each motion sensor is one resident's
#site: residents: ["resident-1", "resident-2", "resident-3", "resident-4"]
for n in [1, 2, 3, 4] {
	#site: rooms: "bedroom-\(n)": {at: [6 * n, 3], sensors: {"bed-\(n)": at: [6*n - 1.5, 5], "chair-\(n)": at: [6*n + 1, 4], "door-\(n)": at: [6 * n, 1]}}
	#site: rooms: "bathroom-\(n)": {at: [6*n + 3, 2], sensors: "basin-\(n)": {}}
}
#site: rooms: corridor: at: [12, 0]
#site: rooms: lounge: {at: [0, 4], sensors: sofa: {}}
#site: rooms: dining: {at: [0, -4], sensors: table: {}}

// The walls on the console's map.
for n in [1, 2, 3, 4] {
	console: rooms: "bedroom-\(n)": box: [6*n - 2, 1, 6*n + 1.25, 6]
	console: rooms: "bathroom-\(n)": box: [6*n + 1.25, 1, 6*n + 4, 6]
}
console: rooms: {corridor: box: [4, -2, 28, 1], lounge: box: [-1, 1, 4, 6], dining: box: [-1, -2, 4, 1]}

// Multimodal: oximeters.
sources: pulse: schema: multimodal.#Pulse
nodes: heart: multimodal.#Heart & {from: "pulse", limits: "resident-2": high: 110}

// A pressure mat in a bedroom.
sources: {frame: mat.sources.frame, reset: mat.sources.reset}
nodes: {
	pressure: {op: "linearize", from: "frame"}
	clean: {op: "background", from: {frames: "pressure", reset: "reset"}, pitch: 6}
	matFall: mat.#Fall & {from: "clean", pitch: 6, lyingFor: "10s"}
	matFloor: mat.#Floor & {from: "matFall.seen"}
	matView: mat.#View & {from: "matFall.seen", pitch: 6}
}

// Smart tiles in the lounge.
sources: {gauge: tiles.sources.gauge, vibration: tiles.sources.vibration}
nodes: {
	kg: {op: "gauge", from: {readings: "gauge", reset: "reset"}, map: tiles.#map}
	tileFloor: {op: "tiles", from: "kg", map: tiles.#map, minWeight: 1.5}
	posture: tiles.#Posture & {from: "tileFloor"}
	impact: tiles.#Impact & {from: "vibration", map: tiles.#map}
	tileFall: tiles.#Fall & {from: {posture: "posture", impact: "impact"}}
	tileView: mat.#View & {from: "posture.seen", pitch: 60, unit: "kg", show: ["posture", "load"]}
	floorFalls: {op: "merge", from: ["matFall", "tileFall"]}
	floorAlerts: {op: "map", from: "floorFalls", set: room: "key"}
}

// Tracking by odometry and tiles, through faulty sensors. The exclusion may be "isolate", "bank" or "none".
sources: {odometry: schema: tracking.#Odometry, load: schema: tracking.#Gauge}
nodes: track: tracking.#Tiles & {from: {odometry: "odometry", gauge: "load"}, exclusion: "isolate"}
nodes: faults: tracking.#SensorFaults & {from: "track"}

// Activities by a wrist unit and a radar. The fusion may be "vote", "logp", "fuzzy" or "features".
_fusion: *"vote" | string @tag(fusion)
sources: {imu: activity.sources.imu, radar: activity.sources.radar}
nodes: {
	wrist: activity.#Inertial & {from: "imu"}
	echo: activity.#Radar & {from: "radar"}
	fusion: activity.#Fusion & {from: {imu: "wrist", radar: "echo"}, strategy: _fusion, models: "fuseline:activity"}
}

#site: alerts: ["heart"]
#site: roomAlerts: ["floorAlerts", "faults"]
sinks: {
	floor: from: "matFloor"
	view: from: ["matView", "tileView"]
	posture: from:  "posture"
	position: from: "track"
	activity: from: "fusion"
}
alerts: escalation: [{severity: "alert", steps: [{name: "nurse"}, {name: "head-nurse", after: "5m"}], latch: true}]
