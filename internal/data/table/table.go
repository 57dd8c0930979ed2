// Package table finds the table in a CSV, JSON or xlsx file: its titles and its rows of text,
// without whatever stands above them. It works by rule, and knows no publisher.
//
// Packages seriesfile and sessionfile give the rows their meaning.
package table

import (
	"fmt"
	"strings"

	"gamenet.dev/gamenet/internal/data/fileopts"
)

// The stated limits. A file past one is refused.
const (
	// MaxBytes bounds a file, and what it unpacks to.
	MaxBytes   = 256 << 20
	MaxRows    = 5_000_000
	MaxColumns = 2_000
	MaxCells   = 40_000_000
)

// Options override what Parse would work out.
type Options = fileopts.Table

// Layout is what Parse found, or was told.
type Layout struct {
	Format     string `json:"format"`
	Encoding   string `json:"encoding,omitempty"`
	Separator  string `json:"separator,omitempty"`
	Sheet      string `json:"sheet,omitempty"`
	JSONPath   string `json:"jsonPath,omitempty"`
	HeaderLine int    `json:"headerLine,omitempty"`
}

// Column is the head of a column.
type Column struct {
	// Title is empty where the file has none.
	Title string
	// Detail is what stands between the title and the data, such as a unit.
	Detail string
}

// Table is rows of trimmed text below their titles. Rows and columns count from 0.
type Table struct {
	Layout  Layout
	Columns []Column
	// Preamble holds the lines above the titles, or the single values around a JSON list.
	Preamble []string

	grid
	decimal string
}

// Parse finds the table in the content of a file, which may be packed with gzip or zip.
func Parse(content string, opts Options) (*Table, error) {
	if len(content) > MaxBytes {
		return nil, errTooLarge
	}
	t, err := parse(content, opts)
	if err != nil {
		return nil, err
	}
	if t.Len() == 0 {
		return nil, ErrNoRows
	}
	t.decimal = opts.Decimal
	return t, nil
}

func parse(content string, opts Options) (*Table, error) {
	content, book, err := unpack(content, opts)
	if err != nil {
		return nil, err
	}
	if book != nil {
		return parseWorkbook(book, opts)
	}
	text, encoding, err := decode(content, opts.Encoding)
	if err != nil {
		return nil, err
	}
	var t *Table
	text = unfence(text)
	switch {
	case strings.TrimSpace(text) == "":
		return nil, fmt.Errorf("the file is empty: %w", ErrNoRows)
	case looksLikeXML(text):
		return nil, errXML
	case opts.Separator == "" && looksLikeJSON(text):
		t, err = parseJSON(text, opts.JSONPath)
	default:
		t, err = parseCSV(text, opts)
	}
	if err != nil {
		return nil, err
	}
	t.Layout.Encoding = encoding
	return t, nil
}

func looksLikeXML(text string) bool { return strings.HasPrefix(strings.TrimSpace(text), "<") }

// Grids returns each visible sheet of a workbook, or the one table of another file, with no row
// taken for titles. It is for callers that know their titles better than a rule could.
func Grids(content string, opts Options) ([]*Table, error) {
	opts.HeaderLine = new(0)
	_, archive, err := unpack(content, opts)
	if err != nil {
		return nil, err
	}
	if archive == nil {
		t, err := Parse(content, opts)
		return []*Table{t}, err
	}
	sheets, err := readSheets(archive, opts)
	for _, t := range sheets {
		t.decimal = opts.Decimal
	}
	return sheets, err
}

// TitleFrom takes a row for the titles, and drops it and the rows above.
func (t *Table) TitleFrom(row int) error {
	titled, err := t.takeHeader(new(t.Line(row)))
	if err != nil || t.Layout.Format != "csv" {
		return err
	}
	return t.checkWidth(titled)
}

// Name returns a column's title, or its place where it has none. Find takes either.
func (t *Table) Name(column int) string {
	if title := t.Columns[column].Title; title != "" {
		return title
	}
	return fmt.Sprintf("column %d", column+1)
}

// Heading returns a column's title and detail.
func (t *Table) Heading(column int) string {
	return strings.TrimSpace(t.Columns[column].Title + " " + t.Columns[column].Detail)
}
