package table

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// A workbook is read as a stream, with the standard library: the well-known spreadsheet packages
// would not fit into edge-agent.

const workbookPart = "xl/workbook.xml"

type workbook struct {
	archive *zip.Reader
	Sheets  []struct {
		Name  string `xml:"name,attr"`
		State string `xml:"state,attr"`
		ID    string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
	Properties struct {
		From1904 bool `xml:"date1904,attr"`
	} `xml:"workbookPr"`

	parts map[string]string
	// Shared string i lies between sharedEnds[i] and sharedEnds[i+1] in shared.
	shared     strings.Builder
	sharedEnds []uint32
	// styles says of each cell style what it shows a number as.
	styles []display
	// bytes and cells count those of the sheets read so far.
	bytes, cells int
}

// A display is what a number format makes of a cell.
type display uint8

const (
	asNumber display = iota
	asTime
	// asDuration counts hours beyond 24, as [h]:mm does.
	asDuration
)

// parseWorkbook returns the one sheet that has rows with times, or else the fullest.
func parseWorkbook(archive *zip.Reader, opts Options) (*Table, error) {
	sheets, err := readSheets(archive, opts)
	if err != nil {
		return nil, err
	}
	chosen := slices.MaxFunc(sheets, func(a, b *Table) int { return a.Len() - b.Len() })
	var timed []string
	for _, t := range sheets {
		if t.hasTimedRows() {
			chosen, timed = t, append(timed, t.Layout.Sheet)
		}
	}
	if len(timed) > 1 {
		return nil, Ask(OptionSheet, "the workbook has data on several sheets: %s", QuoteAll(timed))
	}
	return chosen, nil
}

// readSheets returns the named sheet, or else all that are visible and not empty. There is at least one.
func readSheets(archive *zip.Reader, opts Options) ([]*Table, error) {
	book := workbook{archive: archive, sharedEnds: []uint32{0}}
	if err := book.load(); err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	var names []string
	var sheets []*Table
	read := map[string]bool{} // A part that many sheets name would multiply the work.
	for _, sheet := range book.Sheets {
		names = append(names, sheet.Name)
		part, hidden := book.parts[sheet.ID], strings.Contains(strings.ToLower(sheet.State), "hidden")
		if wanted := strings.EqualFold(sheet.Name, opts.Sheet) || opts.Sheet == "" && !hidden; !wanted || read[part] {
			continue
		}
		read[part] = true
		switch t, err := book.sheet(part, sheet.Name, opts); {
		case err == nil:
			sheets = append(sheets, t)
		case !errors.Is(err, ErrNoRows) || opts.Sheet != "":
			return nil, fmt.Errorf("sheet %s: %w", Quote(sheet.Name), err)
		}
	}
	switch {
	case sheets != nil:
		return sheets, nil
	case opts.Sheet != "":
		return nil, Ask(OptionSheet, "there is no sheet %s among %s", Quote(opts.Sheet), QuoteAll(names))
	}
	return nil, ErrNoRows
}

// hasTimedRows tells a sheet of data from one of notes.
func (t *Table) hasTimedRows() bool {
	timed := 0
	for i := range min(t.Len(), headRows) {
		if s := shapeOf(t.cells(i)); s.kind == dateCell && s.typed > 1 {
			timed++
		}
	}
	return timed > 1
}

func (b *workbook) load() error {
	var relations struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := errors.Join(b.unmarshal(workbookPart, b), b.unmarshal("xl/_rels/workbook.xml.rels", &relations), b.loadStyles()); err != nil {
		return err
	}
	b.parts = map[string]string{}
	for _, r := range relations.All {
		b.parts[r.ID] = path.Join("xl", r.Target)
		if path.IsAbs(r.Target) {
			b.parts[r.ID] = r.Target[1:]
		}
	}
	err := b.walk("xl/sharedStrings.xml", func(xml.StartElement) {}, func(name, text string) error {
		if name == "si" {
			b.shared.WriteString(text)
			b.sharedEnds = append(b.sharedEnds, uint32(b.shared.Len()))
		}
		return nil
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

var formatLiterals = regexp.MustCompile(`"[^"]*"|\\.|\[[^\]]*\]|_.`)

func (b *workbook) loadStyles() error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	if err := b.unmarshal("xl/styles.xml", &styles); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	custom := map[int]display{}
	for _, f := range styles.Formats {
		custom[f.ID] = customDisplay(strings.ToLower(f.Code))
	}
	for _, c := range styles.Cells {
		shown, ok := custom[c.ID]
		if !ok {
			shown = builtInDisplay(c.ID)
		}
		b.styles = append(b.styles, shown)
	}
	return nil
}

func customDisplay(code string) display {
	switch {
	case strings.Contains(code, "[h]:") || strings.Contains(code, "[hh]:"):
		return asDuration
	case strings.ContainsAny(formatLiterals.ReplaceAllString(code, ""), "ymdhs"):
		return asTime
	}
	return asNumber
}

// builtInDisplay knows the formats of ECMA-376, 18.8.30.
func builtInDisplay(id int) display {
	switch {
	case id == 46:
		return asDuration
	case 14 <= id && id <= 22 || 27 <= id && id <= 36 || 45 <= id && id <= 47 || 50 <= id && id <= 58:
		return asTime
	}
	return asNumber
}

func (b *workbook) unmarshal(part string, into any) error {
	const largest = 16 << 20
	r, err := b.archive.Open(part)
	if err != nil {
		return err
	}
	defer r.Close()
	return xml.NewDecoder(io.LimitReader(r, largest)).Decode(into)
}

// maxTokenBytes bounds what the XML decoder holds at once. A spreadsheet's cell has at most 32,767 characters.
const maxTokenBytes = 2 << 20

// walk streams a part. With the end of a cell or of a shared string it passes the text in it.
func (b *workbook) walk(part string, start func(xml.StartElement), end func(name, text string) error) error {
	r, err := b.archive.Open(part)
	if err != nil {
		return err
	}
	defer r.Close()
	var text []byte
	var inText, inPhonetics bool
	limited := &io.LimitedReader{R: r}
	for d := xml.NewDecoder(limited); ; {
		limited.N = maxTokenBytes
		token, err := d.RawToken()
		if limited.N == 0 || len(text) > maxTokenBytes {
			return fmt.Errorf("a tag or text has more than %d MiB, which is the limit", maxTokenBytes>>20)
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			name := token.Name.Local
			inText, inPhonetics = name == "t" || name == "v", inPhonetics || name == "rPh"
			start(token)
		case xml.CharData:
			if inText && !inPhonetics {
				text = append(text, token...)
			}
		case xml.EndElement:
			name := token.Name.Local
			inText, inPhonetics = false, inPhonetics && name != "rPh"
			if name == "c" || name == "si" || name == "row" {
				if err := end(name, string(text)); err != nil {
					return err
				}
				text = text[:0]
			}
		}
	}
}

func (b *workbook) sheet(part, name string, opts Options) (*Table, error) {
	g, size, err := buildGrid(extent{}, func(rows *gridBuilder) error {
		if err := b.readRows(part, rows); err != nil {
			return err
		}
		// Shared strings let short sheets stand for long ones, so the limits hold for all of them together.
		switch {
		case b.bytes+rows.bytes > MaxBytes:
			return errTooLarge
		case b.cells+rows.cells > MaxCells:
			return errTooManyCells
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	b.bytes, b.cells = b.bytes+size.bytes, b.cells+size.cells
	t := &Table{Layout: Layout{Format: "xlsx", Sheet: name}, grid: g}
	_, err = t.takeHeader(opts.HeaderLine)
	return t, err
}

func (b *workbook) readRows(part string, rows *gridBuilder) error {
	var (
		cells        []string
		line, column int
		cell         xml.StartElement
	)
	return b.walk(part, func(e xml.StartElement) {
		switch e.Name.Local {
		case "row":
			cells, column, line = cells[:0], -1, line+1
			if n, err := strconv.Atoi(attribute(e, "r")); err == nil {
				line = n
			}
		case "c":
			cell, column = e, max(column+1, columnOf(attribute(e, "r")))
		}
	}, func(name, text string) error {
		switch {
		case name == "row":
			return rows.add(line, cells)
		case text == "" || column < len(cells):
			return nil
		case column >= MaxColumns:
			return fmt.Errorf("row %d has more than %d columns, which is the limit", line, MaxColumns)
		}
		cells = append(append(cells, make([]string, column-len(cells))...), b.show(cell, text))
		return nil
	})
}

// show returns the text of a cell, with dates in ISO form.
func (b *workbook) show(cell xml.StartElement, value string) string {
	switch attribute(cell, "t") {
	case "s":
		if i, err := strconv.Atoi(value); err == nil && i >= 0 && i < len(b.sharedEnds)-1 {
			return b.shared.String()[b.sharedEnds[i]:b.sharedEnds[i+1]]
		}
		return ""
	case "b":
		return strconv.FormatBool(value == "1")
	case "", "n":
		style, _ := strconv.Atoi(attribute(cell, "s"))
		days, err := strconv.ParseFloat(value, 64)
		if err == nil && days >= 0 && days < 1e6 && style >= 0 && style < len(b.styles) && b.styles[style] != asNumber {
			return b.showTime(days, b.styles[style])
		}
		return native(value)
	}
	return value
}

func (b *workbook) showTime(days float64, shown display) string {
	seconds := int64(math.Round(days * timeutil.Day))
	if days <= 1 || shown == asDuration {
		return fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
	zero := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if b.Properties.From1904 {
		zero = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	return time.Unix(zero.Unix()+seconds, 0).UTC().Format(time.DateTime)
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// columnOf returns the column of a reference such as AB12, or -1.
func columnOf(reference string) int {
	n := 0
	for i := 0; i < min(len(reference), 4) && 'A' <= reference[i] && reference[i] <= 'Z'; i++ {
		n = n*26 + int(reference[i]-'A') + 1
	}
	return n - 1
}
