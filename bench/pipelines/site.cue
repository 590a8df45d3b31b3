// Workload G: pipelines/sites/care-unit.cue, for 50 residents.
import (
	"list"

	"github.com/fuseline/fuseline/pipelines/homecare"
	"github.com/fuseline/fuseline/pipelines/multimodal"
)

homecare
name:     string @tag(name)
timezone: "Europe/Paris"

_numbers: list.Range(0, 50, 1)
for n in _numbers {
	#site: rooms: "bedroom-\(n)": {at: [6*n + 6, 3], sensors: {"bed-\(n)": at: [6*n + 4.5, 5], "chair-\(n)": at: [6*n + 7, 4], "door-\(n)": at: [6*n + 6, 1]}}
	#site: rooms: "bathroom-\(n)": {at: [6*n + 9, 2], sensors: "basin-\(n)": {}}
}
#site: rooms: corridor: at: [12, 0]
#site: rooms: lounge: {at: [0, 4], sensors: sofa: {}}
#site: rooms: dining: {at: [0, -4], sensors: table: {}}
#site: residents: [for n in _numbers {"resident-\(n)"}]

sources: pulse: schema: multimodal.#Pulse
nodes: heart: multimodal.#Heart & {from: "pulse"}
#site: alerts: ["heart"]
