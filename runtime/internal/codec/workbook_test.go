package codec

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
)

// readingsSheet has a title, a gap, an empty first column, and each way to store a string and a date.
const readingsSheet = `<row r="1"><c r="A1" t="inlineStr"><is><t>Ward A</t></is></c></row>
<row r="3"><c r="B3" t="s"><v>0</v></c><c t="s"><v>1</v></c><c r="E3" t="s"><v>2</v></c><c r="F3" t="s"><v>3</v></c></row>
<row><c r="B4" t="s"><v>4</v></c><c r="C4" s="1"><v>45353.416666666664</v></c><c r="E4" s="3"><v>1.002</v></c><c r="F4" t="str"><f>A9</f><v>hall</v></c></row>
<row r="5"><c r="B5" t="s"><v>4</v></c><c r="C5" s="2"><v>45372.416666666664</v></c><c r="E5"><v>-1.2505E3</v></c><c r="F5" t="inlineStr"><is><t>café</t></is></c><c r="K5" s="1"/></row>`

// workbook makes an .xlsx file whose sheets S1, S2... have these rows.
func workbook(sheets ...string) string {
	parts := [][2]string{
		{"xl/sharedStrings.xml", `<sst><si><t>key</t></si><si><t>time</t></si><si><t>x</t></si><si><t>room</t></si><si><r><t>z</t></r><r><t>oé</t></r><rPh><t>no</t></rPh></si></sst>`},
		{"xl/styles.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd hh:mm"/><numFmt numFmtId="165" formatCode="[Red]0.0&quot; days&quot;"/></numFmts>
			<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`},
	}
	var entries, links string
	for i, rows := range sheets {
		entries += fmt.Sprintf(`<sheet name="S%d" sheetId="9" r:id="r%[1]d"/>`, i+1)
		links += fmt.Sprintf(`<Relationship Id="r%d" Target="worksheets/sheet%[1]d.xml"/>`, i+1)
		parts = append(parts, [2]string{fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1), "<worksheet><sheetData>" + rows + "</sheetData></worksheet>"})
	}
	parts = append(parts,
		[2]string{"xl/workbook.xml", `<workbook xmlns:r="relationships"><sheets>` + entries + `</sheets></workbook>`},
		[2]string{"xl/_rels/workbook.xml.rels", "<Relationships>" + links + "</Relationships>"})
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for _, part := range parts {
		w, _ := archive.Create(part[0])
		_, _ = io.WriteString(w, part[1])
	}
	archive.Close()
	return b.String()
}

func TestWorkbookSaysWhichSheetAndRow(t *testing.T) {
	const notes = `<row><c t="inlineStr"><is><t>Notes</t></is></c></row>`
	noise := strings.Repeat(fmt.Sprint(rand.Perm(2000)), 2000) // 17 MiB that stay within the limit on inflation
	for _, c := range []fileCase{
		{"empty sheets", ``, workbook("", readingsSheet, "<row><c/></row>"), cleanJSON},
		{"another sheet", ``, workbook(readingsSheet, notes), cleanJSON + "\nsheet \"S1\" was read; to read another (S2), set the source's sheet"},
		{"wrong sheet first", ``, workbook(notes, readingsSheet), `sheet "S1" was read; to read another (S2), set the source's sheet`},
		{"sheet named", `{"sheet":"S2"}`, workbook(notes, readingsSheet), cleanJSON},
		{"sheet misnamed", `{"sheet":"S3"}`, workbook(notes, readingsSheet), `failed: the workbook has no sheet "S3" (it has S1, S2)`},
		{"error value", ``, workbook(strings.Replace(readingsSheet, `<c r="E5"><v>-1.2505E3`, `<c r="E5" t="e"><v>#DIV/0!`, 1)), `5: field "x": "#DIV/0!" is not a number`},
		{"formula never worked out", ``, workbook(strings.Replace(readingsSheet, `<v>-1.2505E3</v>`, `<f>1+1</f>`, 1)), `cell E5 has a formula but no result; open the workbook in a spreadsheet and save it`},
		{"no workbook", ``, workbook(), `failed: this is a zip archive, not an .xlsx workbook; unpack it, or save the sheet as .xlsx or CSV`},
		{"endless row", ``, workbook("<row><c><v>" + noise + "</v></c></row>"), `at row 1: the record is longer than the limit of 16 MiB`},
		{"unpacks too far", ``, workbook(strings.Repeat(" ", 17<<20)), `unpacks to 17 MiB, which is beyond the limit; save the sheet as CSV`},
	} {
		if got := readFile(t, reading, c.settings, c.content); !strings.HasSuffix(got, c.want) {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}
