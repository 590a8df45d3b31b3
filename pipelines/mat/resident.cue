package mat

import "encoding/json"

// Finds falls in the raw frames of the mats in one person's home. The alerts take that
// person's key, to be fused with a worn sensor's, and name the mat's key as their room.
// The node `dead` warns of a mat that has stopped.
#Resident: R={
	op:       "graph"
	from: {frames: string, reset: string}
	resident: string & !=""
	// The distance between cells, in cm.
	pitch: *6 | number

	nodes: {
		pressure: {op: "linearize", from: "frames"}
		clean: {op: "background", from: {frames: "pressure", reset: "reset"}, pitch: R.pitch}
		fall: #Fall & {from: "clean", pitch: R.pitch}
		theirs: {op: "rekey", from: "fall", to: json.Marshal(resident), as: "room"}
		quiet: #Silence & {from: "frames", message: "The mat has stopped sending"}
		dead: {op: "map", from: "quiet", set: room: "key"}
	}
	output: "theirs"
}
