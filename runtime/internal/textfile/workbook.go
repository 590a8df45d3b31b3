package textfile

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"
)

// The limits on an .xlsx workbook. Its rows are read one at a time, but the file
// itself and its table of strings are held in memory.
const (
	MaxWorkbook  = 256 << 20
	maxPart      = 128 << 20
	maxSmallPart = 16 << 20
	maxStrings   = 1 << 23
)

// A workbook is what the rows of its sheets refer to.
type workbook struct {
	archive *zip.Reader
	strings []string
	// dates says of each cell style whether it shows a number as a date or time.
	dates []bool
	epoch time.Time
}

type sheetEntry struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
	part  string
}

// openWorkbook reads the named sheet, or else the first visible one that has cells.
func openWorkbook(in io.Reader, name string) (*Reader, error) {
	data, err := io.ReadAll(io.LimitReader(in, MaxWorkbook+1))
	if err != nil {
		return nil, err
	}
	if len(data) > MaxWorkbook {
		return nil, fmt.Errorf("the workbook is larger than the limit of %d MiB; save it as CSV", MaxWorkbook>>20)
	}
	w := &workbook{}
	if w.archive, err = zip.NewReader(bytes.NewReader(data), int64(len(data))); err != nil {
		return nil, damaged(err)
	}
	sheets, err := w.load()
	if err != nil {
		return nil, err
	}
	r := &Reader{}
	var names []string
	for _, entry := range sheets {
		names = append(names, entry.Name)
		if name != "" && !strings.EqualFold(name, entry.Name) || name == "" && entry.State != "" && entry.State != "visible" {
			continue
		}
		s, err := w.openSheet(entry.part)
		switch {
		case err != nil:
			return nil, err
		case name == "" && s.text.Len() == 0:
		case r.in == nil:
			r.in, r.Sheet = s, entry.Name
		default:
			r.OtherSheets = append(r.OtherSheets, entry.Name)
		}
	}
	switch {
	case r.in != nil:
		return r, nil
	case name != "":
		return nil, fmt.Errorf("the workbook has no sheet %q (it has %s)", name, List(names))
	}
	return &Reader{in: strings.NewReader("")}, nil
}

// load reads everything but the sheets, and lists those.
func (w *workbook) load() ([]sheetEntry, error) {
	var book struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []sheetEntry `xml:"sheets>sheet"`
	}
	var links struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := errors.Join(w.read("xl/workbook.xml", maxSmallPart, &book), w.read("xl/_rels/workbook.xml.rels", maxSmallPart, &links), w.loadStrings(), w.loadStyles()); err != nil {
		return nil, err
	}
	const mostSheets = 1000
	if n := len(book.Sheets); n == 0 {
		return nil, errors.New("this is a zip archive, not an .xlsx workbook; unpack it, or save the sheet as .xlsx or CSV")
	} else if n > mostSheets {
		return nil, fmt.Errorf("the workbook has more than the limit of %d sheets", mostSheets)
	}
	if w.epoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC); book.Properties.Date1904 {
		w.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	parts := map[string]string{}
	for _, link := range links.Links {
		if parts[link.ID] = path.Join("xl", link.Target); path.IsAbs(link.Target) {
			parts[link.ID] = link.Target[1:]
		}
	}
	for i := range book.Sheets {
		book.Sheets[i].part = parts[book.Sheets[i].ID]
	}
	return book.Sheets, nil
}

// open starts to read a part. The zip reader stops at the size that the archive declares.
func (w *workbook) open(part string, limit uint64) (io.Reader, error) {
	i := slices.IndexFunc(w.archive.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, part) })
	if i < 0 {
		return nil, fmt.Errorf("the workbook is damaged: %s: %w", part, fs.ErrNotExist)
	}
	f := w.archive.File[i]
	if size := f.UncompressedSize64; size > limit || size > maxPart/8 && size/MaxInflation > f.CompressedSize64 {
		return nil, fmt.Errorf("%s in the workbook unpacks to %d MiB, which is beyond the limit; save the sheet as CSV", part, size>>20)
	}
	r, err := f.Open()
	if err != nil {
		return nil, damaged(err)
	}
	return r, nil
}

// read decodes a part, if the workbook has it.
func (w *workbook) read(part string, limit uint64, into any) error {
	r, err := w.open(part, limit)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if err := xml.NewDecoder(r).Decode(into); err != nil {
		return fmt.Errorf("the workbook is damaged: %s: %w", part, err)
	}
	return nil
}

// richText is a string, whole or in runs of different styles.
type richText struct {
	Text string   `xml:"t"`
	Runs []string `xml:"r>t"`
}

func (t richText) String() string {
	return strings.ReplaceAll(t.Text+strings.Join(t.Runs, ""), "_x000D_", "")
}

// A stringTable keeps only the text of each item, as it is decoded.
type stringTable []string

func (t *stringTable) UnmarshalXML(d *xml.Decoder, start xml.StartElement) error {
	if len(*t) == maxStrings {
		return fmt.Errorf("it has more than the limit of %d strings", maxStrings)
	}
	var item richText
	err := d.DecodeElement(&item, &start)
	*t = append(*t, item.String())
	return err
}

func (w *workbook) loadStrings() error {
	var table struct {
		Items stringTable `xml:"si"`
	}
	err := w.read("xl/sharedStrings.xml", maxPart, &table)
	w.strings = table.Items
	return err
}

// notCodes matches the parts of a number format that are shown as they are, or set its colour or language.
var notCodes = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`)

func (w *workbook) loadStyles() error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	err := w.read("xl/styles.xml", maxSmallPart, &styles)
	custom := map[int]bool{}
	for _, f := range styles.Formats {
		custom[f.ID] = strings.ContainsAny(notCodes.ReplaceAllString(f.Code, ""), "ymdhsYMDHS") && !strings.EqualFold(f.Code, "standard")
	}
	for _, f := range styles.Cells {
		date, ok := custom[f.ID]
		if id := f.ID; !ok { // the built-in formats of ECMA-376 part 1, 18.8.30
			date = id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58
		}
		w.dates = append(w.dates, date)
	}
	return err
}
