// Package table finds the table in a CSV, JSON or xlsx file: its titles and its rows of text,
// without whatever stands above them. It works by rule, and knows no publisher.
//
// Packages seriesfile and sessionfile give the rows their meaning.
package table

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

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
	content, book, err := unpack(content)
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
	case strings.HasPrefix(strings.TrimSpace(text), "<"):
		return nil, errors.New("this is XML or a web page, not CSV, JSON or xlsx")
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

// Grids returns each visible sheet of a workbook, or the one table of another file, with no row
// taken for titles. It is for callers that know their titles better than a rule could.
func Grids(content string, opts Options) ([]*Table, error) {
	opts.HeaderLine = new(0)
	_, archive, err := unpack(content)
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

// grid holds all cells in one string, as a million small ones would take three times the memory.
type grid struct {
	text string
	// ends[i+1] is where cell i ends in text.
	ends []uint32
	rows []row
}

type row struct{ firstCell, cells, line uint32 }

// Len returns the number of rows.
func (g *grid) Len() int { return len(g.rows) }

// Line returns the line of the file, or the row of the sheet, that a row came from.
func (g *grid) Line(row int) int { return int(g.rows[row].line) }

// Cell returns the text of a cell, which is empty beyond the end of its row.
func (g *grid) Cell(row, column int) string {
	r := g.rows[row]
	if column >= int(r.cells) {
		return ""
	}
	i := int(r.firstCell) + column
	return g.text[g.ends[i]:g.ends[i+1]]
}

func (g *grid) cells(row int) []string {
	cells := make([]string, g.rows[row].cells)
	for i := range cells {
		cells[i] = g.Cell(row, i)
	}
	return cells
}

type gridBuilder struct {
	text strings.Builder
	ends []uint32
	rows []row
	// Blank and short rows count towards the limit on cells in full, as they cost time all the same.
	offered, width int64
}

// reserve makes room at once, as growing step by step would take several times the memory.
func (b *gridBuilder) reserve(bytes, cells, rows int) {
	b.text.Grow(bytes)
	b.ends, b.rows = make([]uint32, 1, 1+min(cells, MaxCells)), make([]row, 0, min(rows, MaxRows))
}

// add appends a row, unless it is blank.
func (b *gridBuilder) add(line int, cells []string) error {
	if len(cells) > 0 {
		b.offered, b.width = b.offered+1, max(b.width, int64(len(cells)))
	}
	switch {
	case len(cells) > MaxColumns:
		return fmt.Errorf("line %d has more than %d columns, which is the limit", line, MaxColumns)
	case len(b.rows) == MaxRows:
		return errTooManyRows
	case b.offered*b.width > MaxCells:
		return errTooManyCells
	case b.ends == nil:
		b.ends = []uint32{0}
	}
	first, before := len(b.ends)-1, b.text.Len()
	for _, cell := range cells {
		if b.text.Len()+len(cell) > MaxBytes {
			return errTooLarge
		}
		b.text.WriteString(trim(cell))
		b.ends = append(b.ends, uint32(b.text.Len()))
	}
	if b.text.Len() == before {
		b.ends = b.ends[:first+1]
		return nil
	}
	b.rows = append(b.rows, row{uint32(first), uint32(len(cells)), uint32(line)})
	return nil
}

func (b *gridBuilder) grid() grid { return grid{b.text.String(), b.ends, b.rows} }

func trim(cell string) string {
	if n := len(cell); n == 0 || cell[0]-'!' <= '~'-'!' && cell[n-1]-'!' <= '~'-'!' {
		return cell
	}
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.In(r, unicode.Cc, unicode.Cf) })
}
