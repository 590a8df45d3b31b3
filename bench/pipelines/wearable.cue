// Workloads C and D: the shipped pipeline, under a name of each run's own.
import "github.com/fuseline/fuseline/pipelines/wearable"

name:    *"wearable" | string @tag(name)
sources: wearable.sources
nodes:   wearable.nodes
sinks:   wearable.sinks
