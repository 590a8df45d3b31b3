package report

import (
	"encoding/base64"
	"encoding/xml"
	"strings"
	"testing"
)

const hostile = "</td><text <script>&\x1b[2J\nx"

func TestUsersTextStaysText(t *testing.T) {
	picture := Plot{Caption: hostile, Plot: NewPlot(hostile, "y")}
	page := Page{Title: hostile, Sections: []Section{{Title: hostile, Blocks: []Block{
		Text(hostile), Table{Caption: hostile, Header: []string{hostile}, Rows: [][]string{{hostile}}}, picture,
	}}}}
	var text, html strings.Builder
	if err := page.WriteText(&text); err != nil || strings.Contains(text.String(), "\x1b") || strings.Contains(text.String(), "\nx") {
		t.Errorf("%v: %q", err, text.String())
	}
	if err := page.WriteHTML(&html); err != nil || strings.Contains(html.String(), "<script") || strings.Count(html.String(), "</td>") != 1 {
		t.Errorf("%v: %s", err, html.String())
	}
	view, _ := picture.view()
	_, encoded, _ := strings.Cut(string(view.Image), ",")
	svg, _ := base64.StdEncoding.DecodeString(encoded)
	if err := xml.Unmarshal(svg, new(any)); err != nil || !strings.Contains(string(svg), "&lt;script&gt;") {
		t.Errorf("%v: %s", err, svg)
	}
}

func TestColumnsLineUpWithWideLettersAndLongTablesAreCut(t *testing.T) {
	table := Table{Header: []string{"name", "n"}, Rows: [][]string{{"転倒", "7"}, {"e\u0301", "10"}, {"c", "1"}}, Shown: 2}
	var got strings.Builder
	table.WriteRows(&got, "")
	if want := "name   n\n転倒   7\ne\u0301     10\n… and 1 more"; !strings.HasPrefix(got.String(), want) {
		t.Errorf("got\n%s\nwant\n%s", got.String(), want)
	}
}
