package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
)

// trees guards what cobra shares between commands. Flags keep what they have parsed, so each line gets a tree of its own.
var trees sync.Mutex

func commandTree() *cobra.Command {
	root := &cobra.Command{Use: "fuseline"}
	for _, command := range commands {
		root.AddCommand(command())
	}
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	return root
}

func TestExamplesInTheHelp(t *testing.T) {
	for todo := commandTree().Commands(); len(todo) > 0; todo = append(todo[1:], todo[0].Commands()...) {
		if err := verify(todo[0].Example); err != nil {
			t.Errorf("%s --help: %v", todo[0].CommandPath(), err)
		}
	}
}

func TestAWrongCommandIsNoticed(t *testing.T) {
	for line, want := range map[string]string{
		"fuseline chek site.cue":                              "unknown command",
		"cat a | fuseline replay site.cue \\\n --inptu a=-":   "unknown flag",
		"fuseline swap site.cue # --brokers":                  "required flag",
		"X=1 fuseline check a.cue b.cue > out":                "accepts 1 arg",
		"go run ./cmd/fuseline demo --duration soon":          "invalid argument",
		"fuseline check pipelines/nothing":                    "does not exist",
		"fuseline check pipelines/mat -t 'height=2'":          "no tag",
		"B=$(scripts/nothing start)":                          "does not exist",
		"go test ./runtime/engine -run 'NoSuchTest' -bench .": "no test matches",
	} {
		if err := verify(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
}

// checkCommands verifies what can be without running anything, so it covers the blocks that are not run.
func (p docPage) checkCommands(t *testing.T) {
	for _, b := range p.blocks {
		if b.language != "sh" {
			continue
		}
		if err := verify(b.text); err != nil {
			t.Errorf("%s: %v", b.place, err)
		}
	}
	// In a sentence a command is seldom whole, so only its name and flags count.
	trees.Lock()
	defer trees.Unlock()
	root := commandTree()
	for _, span := range codeSpan.FindAllString(p.prose, -1) {
		words := strings.Fields(strings.Trim(span, "`"))
		if len(words) < 2 || words[0] != "fuseline" || words[1] == strings.ToUpper(words[1]) {
			continue
		}
		cmd, _, err := root.Find(words[1:])
		for _, word := range words {
			if name, ok := strings.CutPrefix(strings.Split(word, "=")[0], "--"); ok && err == nil && name != "help" && cmd.Flag(name) == nil {
				err = errors.New("unknown flag " + word)
			}
		}
		if err != nil {
			t.Errorf("%s: %s: %v", p.path, span, err)
		}
	}
}

var (
	shellToken = regexp.MustCompile(`#.*|\d?[<>]+&? *[^\s|;)]+|[\n|&;()]|(?:'[^']*'|"[^"]*"|[^\s'"|&;()<>])+`)
	notAWord   = regexp.MustCompile(`^(#|\d?[<>])`) // a comment or a redirection
	ownPath    = regexp.MustCompile(`^(\./)?(bench|cmd|docs|examples|operators|pipelines|runtime|schemas|scripts|testdata)/[\w./-]*$`)
	testName   = regexp.MustCompile(`(?m)^func ((?:Test|Benchmark|Fuzz|Example)\w*)`)
)

// verify splits shell text into simple commands, and checks each.
func verify(script string) (errs error) {
	var words []string
	for _, token := range shellToken.FindAllString(strings.ReplaceAll(script, "\\\n", " ")+"\n", -1) {
		switch {
		case strings.Trim(token, "\n|&;()") == "":
			if err := verifyCommand(words); err != nil {
				errs = errors.Join(errs, fmt.Errorf("%s: %w", strings.Join(words, " "), err))
			}
			words = nil
		case notAWord.MatchString(token):
		case words == nil && (strings.Contains(token, "=") || slices.Contains([]string{"do", "then", "if", "time", "!"}, token)):
		default:
			words = append(words, strings.NewReplacer(`'`, "", `"`, "").Replace(token))
		}
	}
	return errs
}

func verifyCommand(words []string) error {
	for _, word := range words {
		if _, err := os.Stat(filepath.Join(checkout, strings.TrimSuffix(word, "..."))); err != nil && ownPath.MatchString(word) {
			return errors.New(word + " does not exist")
		}
	}
	switch line := strings.Join(words, " ") + " "; {
	case strings.HasPrefix(line, "fuseline "), strings.HasPrefix(line, "./fuseline "):
		return verifyFuseline(words[1:])
	case strings.HasPrefix(line, "go run ./cmd/fuseline "):
		return verifyFuseline(words[3:])
	case strings.HasPrefix(line, "go test "):
		return verifyGoTest(words[2:])
	}
	return nil
}

func verifyFuseline(args []string) error {
	if slices.Contains(args, "--help") {
		return nil
	}
	trees.Lock()
	defer trees.Unlock()
	cmd, rest, err := commandTree().Find(args)
	if err != nil {
		return err
	}
	if err := cmd.ParseFlags(rest); err != nil {
		return err
	}
	args = cmd.Flags().Args()
	if err := cmp.Or(cmd.ValidateArgs(args), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()); err != nil {
		return err
	}
	if tags, _ := cmd.Flags().GetStringArray("tag"); len(tags) > 0 && len(args) > 0 && strings.HasPrefix(args[0], "pipelines/") {
		// A tag's value may be a variable, or name models that are yet to be trained.
		if _, err := graph.Load(args[0], graph.Options{Tags: tags}); err != nil && strings.Contains(err.Error(), "has no tag") {
			return err
		}
	}
	return nil
}

// verifyGoTest finds the tests that -run and -bench ask for, since go test passes when there are none.
func verifyGoTest(args []string) error {
	var names []string
	for _, arg := range args {
		files, _ := filepath.Glob(filepath.Join(checkout, arg, "*_test.go"))
		for _, file := range files {
			text, _ := os.ReadFile(file)
			for _, match := range testName.FindAllStringSubmatch(string(text), -1) {
				names = append(names, match[1])
			}
		}
	}
	for i := 1; i < len(args) && names != nil; i++ {
		if (args[i-1] == "-run" || args[i-1] == "-bench") && args[i] != "^$" {
			if pattern, err := regexp.Compile(strings.Split(args[i], "/")[0]); err != nil || !slices.ContainsFunc(names, pattern.MatchString) {
				return errors.New("no test matches " + args[i])
			}
		}
	}
	return nil
}

func TestTheComposeFilesCommand(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(checkout, "compose.yaml"))
	must(t, err)
	_, rest, _ := strings.Cut(string(text), "command: ")
	line, _, _ := strings.Cut(rest, "\n")
	must(t, verify("fuseline "+line))
}
