import "github.com/fuseline/fuseline/pipelines/wearable"

wearable
nodes: fall: threshold: 0.45
