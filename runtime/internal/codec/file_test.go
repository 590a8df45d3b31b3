package codec

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/fuseline/fuseline/schemas"
)

// readFile gives a line for each record, reject and note of a file, and for the error that ends it.
func readFile(t testing.TB, fields schemas.Fields, settings, content string) string {
	t.Helper()
	whole := readFrom(t, fields, settings, content, strings.NewReader(content))
	if len(content) < 4096 {
		if byBytes := readFrom(t, fields, settings, content, iotest.OneByteReader(strings.NewReader(content))); byBytes != whole {
			t.Errorf("read a byte at a time, %q gives\n%s\nand at once\n%s", content, byBytes, whole)
		}
	}
	return whole
}

func readFrom(t testing.TB, fields schemas.Fields, settings, content string, r io.Reader) string {
	d, err := NewDecoder(fields, json.RawMessage(settings), paris)
	if err != nil {
		t.Fatal(err)
	}
	f, err := d.Open(r, FileOptions{Key: "k", Reopen: func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(content)), nil }})
	if err != nil {
		return "failed: " + err.Error()
	}
	var lines []string
	for {
		var b Batch
		switch _, err := f.Next(&b); {
		case err == nil:
			lines = append(lines, show(fields, &b))
		case errors.As(err, new(Reject)):
			lines = append(lines, fmt.Sprintf("%d: %v", f.Line(), err))
		case errors.Is(err, io.EOF):
			return strings.Join(append(lines, f.Notes()...), "\n")
		default:
			return strings.Join(append(lines, fmt.Sprintf("failed at %d: %v", f.Line(), err)), "\n")
		}
	}
}

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	w.Close()
	return b.String()
}

var reading = schemas.Fields{schemas.Float.Type().In("g").Field("x"), schemas.String.Field("room")}

const (
	cleanCSV  = "key,time,x,room\nzoé,2024-03-02T09:00:00Z,1.002,hall\nzoé,2024-03-21T09:00:00Z,-1250.5,café\n"
	cleanJSON = `{"key":"zoé","time":"2024-03-02T09:00:00Z","x":1.002,"room":"hall"}` + "\n" +
		`{"key":"zoé","time":"2024-03-21T09:00:00Z","x":-1250.5,"room":"café"}`
)

// savedForms are the same two records as people and programs save them.
func savedForms() map[string]string {
	edit := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanCSV) }
	return map[string]string{
		"clean":                      cleanCSV,
		"gzip":                       gzipped(cleanCSV),
		"gzip in two members":        gzipped(cleanCSV[:20]) + gzipped(cleanCSV[20:]),
		"byte-order mark":            "\ufeff" + cleanCSV,
		"UTF-16 LE":                  encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), edit(",", "\t", "\n", "\r\n")),
		"UTF-16 BE":                  encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), cleanCSV),
		"UTF-16 without a mark":      encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), cleanCSV),
		"UTF-16 JSON, gzipped":       gzipped(encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanJSON)),
		"UTF-32":                     encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), cleanCSV),
		"CRLF":                       edit("\n", "\r\n"),
		"CR":                         edit("\n", "\r"),
		"CR CR LF":                   edit("\n", "\r\r\n"),
		"no final newline":           strings.TrimSpace(cleanCSV),
		"end-of-file mark":           cleanCSV + "\x1a",
		"semicolons":                 edit(",", ";"),
		"tabs":                       edit(",", "\t"),
		"bars":                       edit(",", "|"),
		"spaces":                     edit(",", "   "),
		"spaces and local times":     edit(",", " ", "T09:00:00Z", " 10:00:00"),
		"decimal commas":             edit(",", ";", ".", ","),
		"decimal commas and tabs":    edit(",", "\t", ".", ","),
		"decimal commas in quotes":   edit("1.002", `"1,002"`, "-1250.5", `"-1250,5"`),
		"grouped with points":        edit(",", ";", "1.002", "1,002", "-1250.5", "-1.250,5"),
		"grouped with commas":        edit("-1250.5", `"-1,250.5"`),
		"grouped with thin spaces":   edit("-1250.5", "\u22121\u202f250.5"),
		"exponents and plus":         edit("1.002", "+1002E-3"),
		"header case":                edit("key,time,x,room", "KEY,Time,X,Room"),
		"unit in the header":         edit(",x,", ",x (g),"),
		"padding":                    edit(",", " \t,\u00a0 ", "\n", " \n "),
		"everything quoted":          `"` + strings.TrimSuffix(edit(",", `","`, "\n", "\"\n\""), `"`),
		"padded quotes":              edit(",hall", `, " hall" `),
		"Excel's text formula":       edit("hall", `="hall"`),
		"index column":               edit("key,", ",key,", "zoé,", "0,zoé,"),
		"sep= line":                  "sep=;\n" + edit(",", ";"),
		"extra column":               edit("room\n", "room,note\n", "hall\n", "hall,\"a, \"\"b\"\"\nc\"\n"),
		"reordered columns":          "room,x,time,key\nhall,1.002,2024-03-02T09:00:00Z,zoé\ncafé,-1250.5,2024-03-21T09:00:00Z,zoé\n",
		"trailing columns":           edit("\n", ",,\n"),
		"trailing cells":             edit("hall\n", "hall,,\n"),
		"titles":                     "Ward A,,,\n[export] of time x room\n\n" + cleanCSV,
		"comments":                   "# key time x room\n// made by hand\n" + edit("hall\n", "hall\n# paused\n"),
		"NumPy's header":             "# " + edit(",", " "),
		"blank rows":                 "\n,,,\n" + edit("\n", "\n\n , ,,\n"),
		"header repeated":            edit("hall\n", "hall\n\ufeffkey,time,x,room\n"),
		"day first, shown later":     edit("2024-03-02T09:00:00Z", "02/03/2024 10:00", "2024-03-21T09:00:00Z", "21/03/2024 10:00"),
		"month first, shown later":   edit("2024-03-02T09:00:00Z", "3/2/2024 10:00 AM", "2024-03-21T09:00:00Z", "3/21/2024 10:00 AM"),
		"dates with points":          edit("2024-03-02T09:00:00Z", "02.03.2024 10:00", "2024-03-21T09:00:00Z", "21.03.2024 10:00"),
		"epoch times as floats":      edit("2024-03-02T09:00:00Z", "1709370000000.0", "2024-03-21T09:00:00Z", "1.711011600000000000e+12"),
		"JSON Lines":                 cleanJSON,
		"JSON with comments":         "# export\n\n" + strings.ReplaceAll(cleanJSON, "\n", "\r\n\r\n"),
		"JSON with quoted numbers":   strings.Replace(cleanJSON, "1.002", `" 1.002"`, 1),
		"JSON array":                 "[" + strings.ReplaceAll(cleanJSON, "\n", ",") + "]",
		"JSON array, indented":       "\ufeff[\n " + strings.NewReplacer("\n", ",\n ", ",", ",\n  ", "{", "{\n  ").Replace(cleanJSON) + "\n]\n",
		"JSON objects, indented":     strings.NewReplacer(",", ",\n  ", "{", "{\n  ", "}", "\n}").Replace(cleanJSON),
		"JSON objects on one line":   strings.ReplaceAll(cleanJSON, "\n", ""),
		"JSON with a day-first date": strings.NewReplacer("2024-03-02T09:00:00Z", "02/03/2024 10:00", "2024-03-21T09:00:00Z", "21/03/2024 10:00").Replace(cleanJSON),
		"workbook":                   workbook(readingsSheet),
	}
}

func TestEveryFormOfAFileGivesTheSameRecords(t *testing.T) {
	for name, content := range savedForms() {
		if got := readFile(t, reading, "", content); got != cleanJSON {
			t.Errorf("%s:\n%s", name, got)
		}
	}
}

func TestCodePageIsAssumedAloudOrStated(t *testing.T) {
	want := cleanJSON + "\nline 2 is not UTF-8 and was read as Windows-1252; if it is in another code page, set the source's encoding"
	if got := readFile(t, reading, "", encoded(charmap.Windows1252, cleanCSV)); got != want {
		t.Error(got)
	}
	if got := readFile(t, reading, "", strings.Replace(cleanCSV, "hall", "hall\xa0", 1)); got != want {
		t.Errorf("with one stray byte: %s", got)
	}
	russian := encoded(charmap.Windows1251, "time,x,room\n0,1,кухня\n")
	if got := readFile(t, reading, "", russian); !strings.Contains(got, "name its code page with the source's encoding setting") {
		t.Error(got)
	}
	if got := readFile(t, reading, `{"encoding":"windows-1251"}`, russian); got != atZero+`,"x":1,"room":"кухня"}` {
		t.Error(got)
	}
}

// brief shortens records of key k to their time of day and values.
var brief = strings.NewReplacer(`{"key":"k","time":"1970-01-01T00:00:`, "", `{"key":"k","time":"`, "", `Z","x":`, " ", `Z",`, " ", `,"y":`, ",", `,"z":`, ",", "}\n", " | ")

type fileCase struct{ name, settings, content, want string }

func checkFiles(t *testing.T, fields schemas.Fields, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		if got := strings.TrimSuffix(brief.Replace(readFile(t, fields, c.settings, c.content)), "}"); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestWhatIsAmbiguousNamesItsSetting(t *testing.T) {
	checkFiles(t, justX, []fileCase{
		{"day or month", ``, "time,x\n01/02/2024,1\n03/02/2024,2\n", `failed at 2: field "time": "01/02/2024" may have the day or the month first; set time: order: "dmy" or "mdy"`},
		{"both orders", ``, "time,x\n13/02/2024,1\n02/14/2024,2\n", `2024-02-12T23:00:00 1 | 3: field "time": "02/14/2024" is not a date and time in the order "dmy"`},
		{"garbled decimal", ``, "time;x\n0;1.002.685\n", `2: field "x": "1.002.685" has grouped thousands, or is a decimal that a spreadsheet has garbled; if they are thousands, set decimal: ","`},
		{"thousands stated", `{"decimal":","}`, "time;x\n0;1.002.685\n1.000;1.002\n", `00 1002685 | 01 1002`},
		{"point among decimal commas", ``, "time;x\n0;1.002\n0;0,5\n", `2: field "x": in "1.002", "." may mark decimals or thousands; set decimal: "." or decimal: ","` + "\n00 0.5"},
		{"comma with no other sign", ``, "time,x\n0,\"1,002\"\n", `2: field "x": in "1,002", "," may mark decimals or thousands; set decimal: "," or decimal: "."`},
		{"comma stated to group", `{"decimal":"."}`, "time,x\n0,\"1,002\"\n", `00 1002`},
		{"unquoted decimal comma", ``, "time,x\n0,1,5\n", `2: the row has 3 cells and the header 2; a number with a decimal comma, or text with a comma, needs quotes`},
		{"time rounded by Excel", ``, "time,x\n1.70937E+12,1\n", `2: field "time": "1.70937E+12" has lost its last digits, as when a spreadsheet saves a long number; format the column as a number without decimals and save it again`},
		{"repeated hour in sequence", `{"time":{"repeated":"sequence"}}`, "time,x\n2024-10-27 02:10,1\n2024-10-27 02:50,2\n2024-10-27 02:05,3\n2024-10-27 02:55,4\n",
			`2024-10-27T00:10:00 1 | 2024-10-27T00:50:00 2 | 2024-10-27T01:05:00 3 | 2024-10-27T01:55:00 4`},
		{"date and time apart", `{"time":{"date":"day"}}`, "Day;Time;x\n21.03.2024;10:00:00;1\n", `2024-03-21T09:00:00 1`},
		{"column named twice", ``, "time,x,x\n0,1,2\n", `failed at 1: columns 2 and 3 are both named "x"; rename or remove one`},
		{"time in another unit", ``, "time (s),x\n1,1\n", `failed at 1: column "time (s)" is in another unit than is expected; set time: unit: "s"`},
		{"time under another name", ``, "Title\ntimestamp,x\n0,1\n", "failed at 2: the header has no column \"time\" (it has timestamp, x); if it has another name, set time: field: \"timestamp\", or give a sample `rate`"},
		{"no header", ``, "0,1\n", "failed at 1: \"0,1\" is neither JSON nor a header with the columns \"x\", \"time\"; if the file has no header, name its columns with the source's `columns`"},
		{"weeks of relative times", ``, "time,x\n900000000,1\n1000000000,2\n", `1970-01-11T10:00:00 1 | 1970-01-12T13:46:40 2`},
	})
	checkFiles(t, reading, []fileCase{
		{"field in another unit", ``, "time,x [m/s²],room\n0,1,a\n", `failed at 1: column "x [m/s²]" is not in g, as field "x" is; convert it with fields: x: scale`},
	})
}

func TestBadLineIsRejectedAndTheRestGoOn(t *testing.T) {
	checkFiles(t, justX, []fileCase{
		{"not a number", ``, "time,x\r\n0,abc\r\n\r\n1000,\r\n2000,2", "2: field \"x\": \"abc\" is not a number\n4: field \"x\": missing\n02 2"},
		{"stray quotes", ``, "time,x\n0,\"1\n1000,2\n2000,\"3\n", "2: a quote is opened and not closed\n01 2 | 4: a quote is opened and not closed"},
		{"error value", ``, "time,x\n#N/A,1\n", `2: field "time": "#N/A" is not a time; write it like 2024-03-01T08:00:00Z or as a number, or set time.layout`},
		{"empty key", ``, "key,time,x\n,0,1\n", `2: field "key": missing, and it is the key`},
		{"first JSON line broken", ``, "me\":0}\n{\"time\":0,\n{\"time\":0,\"x\":1}", "1: invalid JSON: expected an object at byte 1, found \"me\\\":0}\"\n2: invalid JSON: it ends where a name in double quotes is expected\n00 1"},
		{"in an array", ``, "[\n{\"time\":0},\n7,\n{\"time\":0,\"x\":1}]", "2: field \"x\": missing\n3: invalid JSON: expected an object at byte 1, found \"7\"\n00 1"},
		{"endless line", ``, "time,x\n" + strings.Repeat("1", MaxMessage+1) + "\n0,1\n", "2: the record is longer than the limit of 16 MiB\n00 1"},
		{"gzip cut short", ``, gzipped("time,x\n0,1\n0,2")[:36], "00 1 | failed at 3: the compressed data is damaged or cut short: unexpected EOF"},
		{"old workbook", ``, "\xd0\xcf\x11\xe0\xa1\xb1", "failed: this is an old or encrypted Excel workbook; save it as .xlsx or CSV without a password"},
		{"empty", ``, "", "it holds no records"},
	})
}

func TestFilesWithoutAHeader(t *testing.T) {
	const (
		raw   = `{"columns":["x","y","z"],"rate":200,"fields":{"x":{"scale":0.5}}}`
		tiles = `{"prefix":"Lsm","columns":["_","_","time","x","y","z"]}`
	)
	checkFiles(t, xyz, []fileCase{
		{"padded, with more columns", raw, "  18,-179, -99, -18;\r\n   2,   3,   4,   5;\r\n", `00 9,-179,-99 | 00.005 1,3,4`},
		{"spaces and decimal commas", raw, "0,5 1,25 -3\n", `00 0.25,1.25,-3`},
		{"a bad line keeps its place in time", raw, "2,1\n2,1,1\n\nx\n2,2,2\n", "1: field \"z\": missing\n00.005 1,1,1 | 4: field \"x\": \"x\" is not a number\n00.015 1,2,2"},
		{"title", raw, "Subject 7\n2,1,1\n", `00 1,1,1 | line 1 was taken for a title`},
		{"a header wins over columns", raw, "z,y,x\n1,2,8\n", `00 4,2,1`},
		{"times of its own win over rate", raw, "time,x,y,z\n7000,2,2,3\n,2,2,3\n", "07 1,2,3 | 3: field \"time\": missing; name the time with time.field, or give a sample `rate`"},
		{"skip and start", `{"columns":["x","y","z"],"rate":3,"skip":1,"time":{"start":"2024-01-01T00:00:00Z"}}`, "a,b,c\n1,2,3\n1,2,3\n", `2024-01-01T00:00:00 1,2,3 | 2024-01-01T00:00:00.333333333 1,2,3`},
		{"each key has its own count", `{"columns":["key","x","y","z"],"rate":1}`, "k 1 1 1\nb 2 2 2\nk 3 3 3\n", `00 1,1,1 | {"key":"b","time":"1970-01-01T00:00:00 2,2,2 | 01 3,3,3`},
		{"prefix", tiles, "Gauge 10.0.0.1 1 0 1 2 3 4\nLsm 10.0.0.1 2 1000 5 6 7\n{\"time\":0,\"x\":1,\"y\":2,\"z\":3}\n", `01 5,6,7 | 00 1,2,3`},
		{"prefix, after JSON", tiles, "{\"time\":0,\"x\":1,\"y\":2,\"z\":3}\nLsm 10.0.0.1 2 1000 5 6 7\n", `00 1,2,3 | 01 5,6,7`},
		{"prefix, given a table", tiles, "time,x,y,z\n0,1,2,3\n", `00 1,2,3`},
		{"prefix, given a wrong table", tiles, "time,x,y,zz\n0,1,2,3\n", `failed at 1: the header has no column "z" (it has time, x, y, zz); if it has another name, set fields: z: column: "zz"`},
		{"prefix never seen", tiles, "Gauge 1\n", `no line starts with "Lsm"`},
	})
}

func TestMatrixTakesManyColumns(t *testing.T) {
	fields := schemas.Fields{schemas.Type{Kind: schemas.Matrix, Rows: 2, Cols: 2}.Field("m")}
	const want = `00 "m":[[1,2],[3,4]]`
	checkFiles(t, fields, []fileCase{
		{"trailing tab", `{"columns":["m"],"rate":1}`, "1\t2\t3\t4\t\n", want},
		{"before the time", `{"columns":["m","time"]}`, "1 2 3 4 0\n", want},
		{"wrong shape", `{"columns":["m"],"rate":1}`, "1,2,3,4,5,6\n", `1: field "m": has 6 values, expected 4 (2x2)`},
		{"numbered columns", ``, "m_0,m_1,m_2,m_3,time\n1,2,3,4,0\n", want},
		{"from a first column", `{"fields":{"m":{"column":"a"}}}`, "time,a,b,c,d,e\n0,1,2,3,4,5\n", want},
		{"one name for the rest", ``, "time,m\n0,1,2,3,4\n", want},
		{"JSON in a cell", ``, "m,time\n\"[[1,2],[3,4]]\",0\n", want},
	})
}

func TestCSVOutputReadsBackAndHoldsNoFormula(t *testing.T) {
	var b Batch
	data := `{"key":"=A1","time":0,"x":-1.5,"s":" +1;@x,\"q\"","v":[1,2],"l":[{"id":1}]}`
	if err := NewRecordDecoder(mixed).Decode(&b, &Message{Data: []byte(data)}); err != nil {
		t.Fatal(err)
	}
	columns := []string{"x", "s", "other", "n", "v", "l"}
	table := NewCSVEncoder("out", mixed, columns).Append(append(AppendCSVHeader(nil, columns), '\n'), &b.Records[0])
	if want := "sink,key,time,x,s,other,n,v,l\n" + `out,'=A1,1970-01-01T00:00:00Z,-1.5," '+1;'@x,""q""",,,"[1,2]","[{""id"":1}]"`; string(table) != want {
		t.Errorf("got\n%s\nwant\n%s", table, want)
	}
	if got := readFile(t, mixed, "", string(table)); !strings.HasSuffix(got, `"x":-1.5,"s":"'+1;'@x,\"q\"","v":[1,2],"l":[{"id":1}]}`) {
		t.Error(got)
	}
}

func BenchmarkReadFile(b *testing.B) {
	for name, form := range map[string][2]string{
		"JSON": {"", string(sampleLine) + "\n"},
		"CSV":  {"key,time,x,y,z\n", "resident-1,1700000000020,0.0664,-0.6992,-0.3867\n"},
	} {
		b.Run(name, func(b *testing.B) {
			d, _ := NewDecoder(xyz, nil, nil)
			f, err := d.Open(strings.NewReader(form[0]+strings.Repeat(form[1], b.N)), FileOptions{})
			if err != nil {
				b.Fatal(err)
			}
			b.ResetTimer()
			var batch Batch
			for range b.N {
				batch.Reset()
				if _, err := f.Next(&batch); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
