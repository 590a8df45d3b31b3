import "github.com/fuseline/fuseline/pipelines/tracking"

tracking
