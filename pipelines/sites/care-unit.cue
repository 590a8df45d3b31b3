// A care unit of four residents, with tags, oximeters, beacons and motion sensors.
// `fuseline simulate routine` plays it.
import (
	"github.com/fuseline/fuseline/pipelines/homecare"
	"github.com/fuseline/fuseline/pipelines/multimodal"
)

homecare
name:     "care-unit"
timezone: "Europe/Paris"

for n in [1, 2, 3, 4] {
	#site: rooms: "bedroom-\(n)": {at: [6 * n, 3], sensors: {"bed-\(n)": at: [6*n - 1.5, 5], "chair-\(n)": at: [6*n + 1, 4], "door-\(n)": at: [6 * n, 1]}}
	#site: rooms: "bathroom-\(n)": {at: [6*n + 3, 2], sensors: "basin-\(n)": {}}
}
#site: rooms: corridor: at: [12, 0]
#site: rooms: lounge: {at: [0, 4], sensors: sofa: {}}
#site: rooms: dining: {at: [0, -4], sensors: table: {}}
#site: rooms: [string]: minRSSI: -90
#site: residents: ["resident-1", "resident-2", "resident-3", "resident-4"]

sources: pulse: schema: multimodal.#Pulse
nodes: heart: multimodal.#Heart & {from: "pulse", limits: "resident-2": high: 110}
#site: alerts: ["heart"]

alerts: escalation: [{severity: "alert", steps: [{name: "nurse"}, {name: "head-nurse", after: "5m"}], repeat: "5m", latch: true}]
