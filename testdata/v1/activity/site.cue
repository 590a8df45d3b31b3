import "github.com/fuseline/fuseline/pipelines/activity"

activity
