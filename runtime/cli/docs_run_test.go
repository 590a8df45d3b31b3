package cli

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

// prelude starts each page's script. A page may show a status of 1 or 3 with `|| echo`,
// which must not hide wrong usage. What runs in the background must end well.
// `go test` is left out, since it is what runs the page.
const prelude = `set -eo pipefail
started=()
trap 'status=$?; ((status == 0)) || { echo "failed in the block at $block"; tail -n 20 .log-* || true; }; kill "${started[@]}" 2>/dev/null || true; wait' EXIT
fuseline() {
	local status=0
	command fuseline "$@" || status=$?
	[[ $status != 2 || $1 == check ]] || echo "$block: fuseline $*" >>"$scratch/.misused"
	return $status
}
go() { [[ $1 == test ]] || command go "$@"; }
ready() {
	started=("$1" "${started[@]}")
	until grep -qsE "$3" "$2"; do kill -0 "$1"; sleep 0.05; done
}
finish() {
	for pid in "${started[@]}"; do ! kill "$pid" 2>/dev/null || wait "$pid"; done
	started=()
	cat "$scratch"/.log-* 2>/dev/null || true
	! cat "$scratch/.misused" 2>/dev/null
}
scratch=$PWD
`

var (
	background = regexp.MustCompile(`(?m)^(.*fuseline (\w+).*?) +&( +#.*)?$`)
	localPort  = regexp.MustCompile(`(127\.0\.0\.1|localhost):\d{4,5}`)
	// readyWords is what a command that stays prints once it serves.
	readyWords = map[string]string{"run": "working", "broker": "listening", "demo": "console:", "ingest": "listening|subscribed"}
)

// runs reports whether a block of commands is run here.
func (b docBlock) runs() bool {
	for tool := range strings.SplitSeq(b.marks["needs"], ",") {
		if _, err := exec.LookPath(tool); tool != "" && err != nil {
			return false
		}
	}
	return !b.has("manual") && !strings.Contains(b.text, " -bench ") && (!b.has("slow") || os.Getenv("FUSELINE_TEST_SLOW") != "") &&
		(!strings.Contains(b.text, "FUSELINE_DATA") || os.Getenv("FUSELINE_DATA") != "")
}

// script turns a page into one shell script, and lists the lines that it must print.
func (p docPage) script() (script string, output []string) {
	ran, logs := false, 0
	for _, b := range p.blocks {
		switch {
		case b.has("file"):
			script += fmt.Sprintf("mkdir -p %q\ncat >%q <<'END OF FILE'\n%sEND OF FILE\n", filepath.Dir(b.marks["file"]), b.marks["file"], b.text)
		case b.has("output") && ran:
			output = append(output, strings.Split(b.text, "\n")...)
		case b.language == "sh":
			if ran = b.runs(); !ran {
				continue
			}
			script += "block=" + b.place + "\n" + background.ReplaceAllStringFunc(strings.ReplaceAll(b.text, "\\\n", " "), func(line string) string {
				match := background.FindStringSubmatch(line)
				logs++
				return fmt.Sprintf(`{ exec env %s; } >"$scratch/.log-%d" 2>&1 & ready $! "$scratch/.log-%[2]d" %q`, match[1], logs, readyWords[match[2]])
			})
		}
	}
	return script, output
}

// run runs the page's commands in dir, with copies of the checkout's folders that they name.
func (p docPage) run(t *testing.T, dir string) {
	script, output := p.script()
	if _, err := exec.LookPath("bash"); err != nil || script == "" || runtime.GOOS == "windows" || testing.Short() {
		return
	}
	for _, folder := range []string{"pipelines", "examples", "scripts", "testdata"} {
		if strings.Contains(script, " "+folder+"/") {
			must(t, os.CopyFS(filepath.Join(dir, folder), os.DirFS(filepath.Join(checkout, folder))))
		}
	}
	limit := 3 * time.Minute
	if os.Getenv("FUSELINE_TEST_SLOW") != "" {
		limit = time.Hour
	}
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-c", prelude+withFreePorts(t, script)+"finish\n")
	cmd.Dir, cmd.Env, cmd.WaitDelay = dir, os.Environ(), 5*time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // so that the trap runs
	if strings.Contains(script, "$BROKERS") {
		broker, err := kafka.StartEmbedded(kafka.EmbeddedConfig{Listen: "127.0.0.1:0"})
		must(t, err)
		defer broker.Close()
		cmd.Env = append(cmd.Env, "BROKERS="+broker.Addr())
	}
	printed, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, printed[max(0, len(printed)-4000):])
	}
	t.Logf("CPU: %v", cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime())
	for _, line := range output {
		if !strings.Contains(string(printed), line) {
			t.Errorf("the commands did not print %q, but:\n%s", line, printed)
		}
	}
}

// withFreePorts moves each local address to a port that nothing else uses.
func withFreePorts(t *testing.T, script string) string {
	moved := map[string]net.Listener{}
	script = localPort.ReplaceAllStringFunc(script, func(address string) string {
		_, port, _ := net.SplitHostPort(address)
		if moved[port] == nil {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			must(t, err)
			moved[port] = listener
		}
		return moved[port].Addr().String()
	})
	for _, listener := range moved {
		listener.Close()
	}
	return script
}
