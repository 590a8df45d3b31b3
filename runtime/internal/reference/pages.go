package reference

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/mitchellh/go-wordwrap"
)

const lineWidth = 100

// WriteList writes a line for each operator, under its family.
func WriteList(w io.Writer, all []Operator) {
	width := 0
	for _, op := range all {
		width = max(width, len(op.Name))
	}
	for i, op := range all {
		if i == 0 || op.Family != all[i-1].Family {
			fmt.Fprintf(w, "%s:\n", op.Family)
		}
		fmt.Fprintf(w, "  %-*s  %s\n", width, op.Name, strings.TrimSpace(wrap(op.Summary, width+4)))
	}
}

func wrap(text string, indent int) string {
	pad := strings.Repeat(" ", indent)
	return pad + strings.ReplaceAll(wordwrap.WrapString(text, uint(lineWidth-indent)), "\n", "\n"+pad) + "\n"
}

// WriteText writes the operator's page for a terminal.
func (op Operator) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s (%s)\n", op.Name, op.Family)
	for _, paragraph := range op.Doc {
		fmt.Fprint(w, "\n", wrap(paragraph, 0))
	}
	for _, t := range append([]Type{{Name: "Parameters", Params: op.Params}}, op.Types...) {
		fmt.Fprintln(w, strings.TrimRight("\n"+t.Name+": "+t.Is, " "))
		if t.Doc != "" {
			fmt.Fprint(w, wrap(t.Doc, 2))
		}
		for _, p := range t.Params {
			fmt.Fprintf(w, "  %s: %s", p.Name, p.Type)
			if p.Required {
				fmt.Fprint(w, "  (required)")
			} else if p.Default != "" {
				fmt.Fprintf(w, "  (default %s)", p.Default)
			}
			if fmt.Fprintln(w); p.Doc != "" {
				fmt.Fprint(w, wrap(p.Doc, 6))
			}
		}
	}
	example := strings.NewReplacer("\n", "\n  ", "\t", "    ").Replace(strings.TrimSpace(op.Pipeline + op.Records))
	fmt.Fprintf(w, "\nExample:\n  %s\n", example)
}

const generated = "<!-- Generated from the operators' CUE by `go test ./runtime/internal/reference -update`. -->\n\n"

const introduction = `# Operators

A node names one of these in its ~op~ field. ~fuseline operators~ prints this list, and
~fuseline operators NAME~ one operator's page. Each example is a whole pipeline with a
[test](../testing.md) that passes.

| Type | Meaning |
| --- | --- |
| ~#Ref~ | the name of a source or node; ~"fall.posture"~ names a node inside a graph |
| ~#Field~ | the name of a field |
| ~#Expr~ | an [expression](../expressions.md) over the fields of a record |
| ~#Duration~ | a length of time: ~"500ms"~, ~"1h30m"~, ~"7d"~ |
| ~#File~ | a path from the pipeline's folder, or ~"fuseline:PATH"~ for a file in the binary |
| ~#Severity~ | ~"info"~, ~"warning"~, ~"alert"~ or ~"critical"~ |

In a parameter's name, ~*~ stands for a name of your choice and ~[]~ for each item of a list.
`

// Markdown returns the pages of docs/operators by file name. Example gives an operator's example as a whole pipeline.
func Markdown(all []Operator, example func(Operator) string) map[string]string {
	pages := map[string]string{"README.md": generated + strings.ReplaceAll(introduction, "~", "`")}
	for _, op := range all {
		file := op.Family + ".md"
		if pages[file] == "" {
			pages[file] = fmt.Sprintf("%s# Operators: %s\n\nThe [index](README.md) lists every family and explains the types.\n", generated, op.Family)
			pages["README.md"] += fmt.Sprintf("\n## [%s](%s)\n\n| Operator | What it does |\n| --- | --- |\n", op.Family, file)
		}
		pages["README.md"] += fmt.Sprintf("| [`%s`](%s#%[1]s) | %[3]s |\n", op.Name, file, cell(prose(op.Summary)))
		pages[file] += op.markdown() + "\n```cue\n" + example(op) + "```\n"
	}
	return pages
}

func (op Operator) markdown() string {
	var w strings.Builder
	fmt.Fprintf(&w, "\n## %s\n\n%s\n", op.Name, prose(strings.Join(op.Doc, "\n\n")))
	for _, t := range append([]Type{{Params: op.Params}}, op.Types...) {
		if t.Name != "" {
			fmt.Fprintln(&w, "\n"+strings.TrimSpace(fmt.Sprintf("%s is %s. %s", code(t.Name), cmp.Or(code(t.Is), "a struct"), prose(t.Doc))))
		}
		if len(t.Params) > 0 {
			fmt.Fprint(&w, "\n| Parameter | Type | Default | Meaning |\n| --- | --- | --- | --- |\n")
		}
		for _, p := range t.Params {
			fallback := code(p.Default)
			if p.Required {
				fallback = "required"
			}
			fmt.Fprintf(&w, "| %s | %s | %s | %s |\n", code(p.Name), cell(code(p.Type)), cell(fallback), cell(prose(p.Doc)))
		}
	}
	return w.String()
}

func code(text string) string {
	if text == "" {
		return ""
	}
	return "`" + text + "`"
}

func cell(text string) string { return strings.ReplaceAll(text, "|", `\|`) }

// prose keeps the signs of a formula from being taken for markup, except in code spans.
func prose(text string) string {
	parts := strings.Split(text, "`")
	for i := 0; i < len(parts); i += 2 {
		parts[i] = strings.NewReplacer("*", `\*`, "<", `\<`).Replace(parts[i])
	}
	return strings.Join(parts, "`")
}
