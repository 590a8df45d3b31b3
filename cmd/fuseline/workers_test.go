package main

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// Scripts run long-lived commands, and wait for what they write.
func init() {
	scriptCommands["spawn"], scriptCommands["await"], scriptCommands["signal"] = spawn, await, signal
	scriptCommands["get"] = get
}

// spawned maps a script's folder and a name to a process.
var spawned sync.Map

// spawn starts a program, with its output in NAME.out and NAME.err: spawn NAME fuseline run site.cue
func spawn(ts *testscript.TestScript, _ bool, args []string) {
	cmd := exec.Command(args[1], args[2:]...)
	out, err := os.Create(ts.MkAbs(args[0] + ".out"))
	ts.Check(err)
	log, err := os.Create(ts.MkAbs(args[0] + ".err"))
	ts.Check(err)
	cmd.Dir, cmd.Stdout, cmd.Stderr = ts.MkAbs("."), out, log
	ts.Check(cmd.Start())
	spawned.Store(ts.MkAbs(args[0]), cmd)
	ts.Defer(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		out.Close()
		log.Close()
	})
}

// await waits until a file matches a pattern, and sets a variable to its first group: await FILE PATTERN [VARIABLE]
func await(ts *testscript.TestScript, _ bool, args []string) {
	pattern, err := regexp.Compile("(?m)" + args[1])
	ts.Check(err)
	tick := time.NewTicker(20 * time.Millisecond)
	defer tick.Stop()
	for deadline := time.Now().Add(90 * time.Second); (<-tick.C).Before(deadline); {
		if match := pattern.FindStringSubmatch(ts.ReadFile(args[0])); match != nil {
			if len(args) > 2 {
				ts.Setenv(args[2], match[1])
			}
			return
		}
	}
	ts.Fatalf("%s never matched %s:\n%s", args[0], args[1], ts.ReadFile(args[0]))
}

// signal sends HUP or TERM to a spawned program. After TERM it must end with status 0: signal NAME TERM
func signal(ts *testscript.TestScript, _ bool, args []string) {
	found, _ := spawned.Load(ts.MkAbs(args[0]))
	cmd := found.(*exec.Cmd)
	ts.Check(cmd.Process.Signal(map[string]os.Signal{"HUP": syscall.SIGHUP, "TERM": syscall.SIGTERM}[args[1]]))
	if args[1] == "TERM" {
		ts.Check(cmd.Wait())
	}
}

// get prints the status and body of a URL: get URL
func get(ts *testscript.TestScript, _ bool, args []string) {
	response, err := http.Get(args[0])
	ts.Check(err)
	defer response.Body.Close()
	_, err = io.Copy(ts.Stdout(), io.MultiReader(strings.NewReader(response.Status+"\n"), response.Body))
	ts.Check(err)
}
