package table

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// grid holds all cells in one string, as a million small ones would take three times the memory.
type grid struct {
	text string
	// index has, for each row, where it starts in text and where each of its stored cells ends.
	// A row that is mostly empty stores only its filled cells, and their columns follow.
	index []uint32
	rows  []row
}

type row struct {
	first, line   uint32
	cells, stored uint16
}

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
	index, i := g.index[r.first:], column
	if r.stored < r.cells {
		var filled bool
		i, filled = slices.BinarySearch(index[1+r.stored:][:r.stored], uint32(column))
		if !filled {
			return ""
		}
	}
	return g.text[index[i]:index[i+1]]
}

func (g *grid) cells(row int) []string {
	cells := make([]string, g.rows[row].cells)
	for i := range cells {
		cells[i] = g.Cell(row, i)
	}
	return cells
}

// extent is how much of each limit some rows use.
type extent struct {
	rows, cells, bytes int
	// Blank and short rows count towards the limit on cells in full, as they cost time all the same.
	offered, width int64
}

// offer counts a row, which may yet be blank.
func (e *extent) offer(line, cells int) error {
	if cells > 0 {
		e.offered, e.width = e.offered+1, max(e.width, int64(cells))
	}
	switch {
	case cells > MaxColumns:
		return fmt.Errorf("line %d has more than %d columns, which is the limit", line, MaxColumns)
	case e.rows == MaxRows:
		return errTooManyRows
	case e.offered*e.width > MaxCells:
		return errTooManyCells
	}
	return nil
}

type gridBuilder struct {
	extent
	text  strings.Builder
	index []uint32
	kept  []row
	// Past room bytes of text, rows are only counted.
	room int
}

// modestBytes is the text that a grid may take before all of its rows are known to be within the limits.
const modestBytes = 32 << 20

// buildGrid collects the rows that write adds. A short file can stand for much text, as with a
// workbook's shared strings, so such text is measured first, and write is called again to store it.
func buildGrid(expected extent, write func(*gridBuilder) error) (grid, extent, error) {
	for {
		b := gridBuilder{room: max(expected.bytes, modestBytes)}
		// Growing step by step would take several times the memory.
		b.text.Grow(expected.bytes)
		b.kept = make([]row, 0, min(expected.rows, MaxRows))
		b.index = make([]uint32, 0, cap(b.kept)+min(expected.cells, MaxCells))
		if err := write(&b); err != nil {
			return grid{}, extent{}, err
		}
		if b.bytes <= b.room {
			return grid{b.text.String(), b.index, b.kept}, b.extent, nil
		}
		expected = b.extent
	}
}

// add trims the cells of a row and appends it, unless it is blank.
func (b *gridBuilder) add(line int, cells []string) error {
	if err := b.offer(line, len(cells)); err != nil {
		return err
	}
	filled := 0
	for i, cell := range cells {
		if cell == "" {
			continue
		}
		cells[i] = trim(cell)
		if cells[i] != "" {
			filled, b.bytes = filled+1, b.bytes+len(cells[i])
		}
	}
	if filled == 0 {
		return nil
	}
	b.rows, b.cells = b.rows+1, b.cells+len(cells)
	switch {
	case b.bytes > MaxBytes:
		return errTooLarge
	case b.bytes <= b.room:
		b.store(line, cells, filled)
	}
	return nil
}

func (b *gridBuilder) store(line int, cells []string, filled int) {
	r := row{first: uint32(len(b.index)), line: uint32(line), cells: uint16(len(cells)), stored: uint16(len(cells))}
	sparse := 2*filled < len(cells)
	b.index = append(b.index, uint32(b.text.Len()))
	for _, cell := range cells {
		if cell != "" || !sparse {
			b.text.WriteString(cell)
			b.index = append(b.index, uint32(b.text.Len()))
		}
	}
	if sparse {
		r.stored = uint16(filled)
		for column, cell := range cells {
			if cell != "" {
				b.index = append(b.index, uint32(column))
			}
		}
	}
	b.kept = append(b.kept, r)
}

func trim(cell string) string {
	if n := len(cell); n == 0 || cell[0]-'!' <= '~'-'!' && cell[n-1]-'!' <= '~'-'!' {
		return cell
	}
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.In(r, unicode.Cc, unicode.Cf) })
}
