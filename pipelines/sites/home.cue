// One person at home, with a worn sensor, an oximeter, door barriers and a pressure mat.
// The mat and the worn sensor raise one alert between them, and either finds a fall alone.
import (
	"github.com/fuseline/fuseline/pipelines/mat"
	"github.com/fuseline/fuseline/pipelines/multimodal"
	"github.com/fuseline/fuseline/pipelines/wearable"
)

multimodal
name:     "home"
timezone: "Europe/Paris"

_resident: *"resident-1" | string @tag(resident)

sources: {frame: mat.sources.frame, reset: mat.sources.reset}
nodes: worn: wearable.#Fall & {from: "accel"}
nodes: floor: mat.#Resident & {from: {frames: "frame", reset: "reset"}, resident: _resident}
#site: falls: {worn: "worn", floor: "floor"}
#site: roomAlerts: ["floor.dead"]

alerts: escalation: [{severity: "alert", latch: true, steps: [
	{name: "resident", prompt: "Are you OK?"},
	{name: "nurse", after: "1m"},
	{name: "contact", after: "5m"},
]}]
