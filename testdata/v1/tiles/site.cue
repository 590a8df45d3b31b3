import "github.com/fuseline/fuseline/pipelines/tiles"

tiles
name: "flat"
