import "github.com/fuseline/fuseline/pipelines/mat"

mat
name:   "room"
#pitch: 6
