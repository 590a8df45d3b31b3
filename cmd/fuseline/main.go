// Fuseline runs sensor-fusion pipelines, declared in CUE, over files and Kafka topics.
package main

import (
	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/cli"
)

func main() { cli.Main() }
