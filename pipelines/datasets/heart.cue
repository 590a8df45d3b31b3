// Heart rates derived from the beat annotations of the MIT-BIH Arrhythmia Database, one a second.

import "github.com/fuseline/fuseline/pipelines/multimodal"

name: "heart"

// With "0", an episode ends at the first normal value.
_settle: string @tag(settle)

sources: pulse: schema: multimodal.#Pulse

nodes: heart: multimodal.#Heart & {from: "pulse", settle: _settle}

sinks: alerts: from: "heart"
