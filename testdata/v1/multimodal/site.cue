import "github.com/fuseline/fuseline/pipelines/multimodal"

multimodal
name: "flat"
#site: up: "+z"
