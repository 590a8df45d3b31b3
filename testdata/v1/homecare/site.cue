import "github.com/fuseline/fuseline/pipelines/homecare"

homecare
name:     "ward"
timezone: "Europe/Paris"
#site: {up: "+z", impact: 3.5, residents: ["ada"]}
