package expression

import (
	"os"
	"regexp"
	"testing"
)

func TestTheManualNamesEveryFunction(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/expressions.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range functionNames() {
		if !regexp.MustCompile("`" + name + "[`(]").Match(manual) {
			t.Errorf("docs/expressions.md does not list %s", name)
		}
	}
}
