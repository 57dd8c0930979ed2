package table

import (
	"cmp"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/data/notation"
)

// headRows is how many rows are looked at to find where the data start.
const headRows = 300

type kind uint8

const (
	emptyCell kind = iota
	textCell
	numberCell
	clockCell
	dateCell
)

func kindOf(cell string) kind {
	if cell == "" {
		return emptyCell
	}
	if _, ok := notation.ScanNumber(cell); ok {
		return numberCell
	}
	switch span, ok := notation.Written.Parse(cell); {
	case !ok:
		return textCell
	case span.Start.HasDate():
		return dateCell
	}
	return clockCell
}

// An anchor is a row's first date, or else its first number. Rows of data share theirs.
type anchor struct {
	kind   kind
	column int
}

type shape struct {
	anchor
	// filled counts the cells that are not empty, and typed those that are not text either.
	filled, typed int
}

func shapeOf(cells []string) shape {
	var s shape
	for i, cell := range cells {
		k := kindOf(cell)
		if k != emptyCell {
			s.filled++
		}
		if k > textCell {
			s.typed++
		}
		if k > s.kind && (k == dateCell || k == numberCell) {
			s.anchor = anchor{k, i}
		}
	}
	return s
}

// takeHeader moves what stands above the data into Columns and Preamble. It returns how many
// cells the row of titles has.
func (t *Table) takeHeader(headerLine *int) (titled int, err error) {
	if t.Len() == 0 {
		return 0, ErrNoRows
	}
	shapes := make([]shape, min(t.Len(), headRows))
	for i := range shapes {
		shapes[i] = shapeOf(t.cells(i))
	}
	body := t.firstDataRow(shapes)
	header := t.titleRow(shapes, body)
	if headerLine != nil {
		header = slices.IndexFunc(t.rows, func(r row) bool { return int(r.line) == *headerLine })
		if header < 0 && *headerLine != 0 {
			return 0, Ask(OptionHeaderLine, "line %d holds no titles", *headerLine)
		}
		body = header + 1
		if header >= 0 && body < t.Len() && t.isDetail(body, false) {
			body++
		}
	}
	width := 0
	for _, r := range t.rows[max(min(header, body), 0):] {
		width = max(width, int(r.cells))
	}
	t.Columns = make([]Column, width)
	above := body
	if header >= 0 {
		above, titled = header, int(t.rows[header].cells)
		t.Layout.HeaderLine = t.Line(header)
		t.readTitles(header, body)
	}
	for i := range min(above, headRows) {
		t.Preamble = append(t.Preamble, strings.TrimSpace(strings.Join(t.cells(i), " ")))
	}
	t.dropRows(header, body)
	return titled, nil
}

// firstDataRow returns the first row that looks like most of those below it.
func (t *Table) firstDataRow(shapes []shape) int {
	common, ok := commonAnchor(shapes)
	if !ok { // All is text, so the first of the fullest rows holds the titles.
		fullest := slices.MaxFunc(shapes, func(a, b shape) int { return cmp.Compare(a.filled, b.filled) })
		return slices.Index(shapes, fullest) + 1
	}
	// "Exported, 2024-05-01" may have the anchor of the data, but is not as full.
	var typed []int
	for _, s := range shapes {
		if s.anchor == common {
			typed = append(typed, s.typed)
		}
	}
	slices.Sort(typed)
	first := slices.IndexFunc(shapes, func(s shape) bool { return s.anchor == common && s.typed >= typed[len(typed)/2] })
	for first > 0 && (shapes[first-1].anchor == common || t.isFaultyData(first-1, shapes[first-1], common)) {
		first--
	}
	return first
}

// isFaultyData tells a row of data whose anchor is mistyped or missing from a row of titles.
func (t *Table) isFaultyData(row int, s shape, common anchor) bool {
	cell := t.Cell(row, common.column)
	if cell == "" {
		return row > 0 && s.kind != emptyCell && s.typed*2 >= s.filled
	}
	return '0' <= cell[0] && cell[0] <= '9' && s.kind != emptyCell
}

func commonAnchor(shapes []shape) (common anchor, ok bool) {
	votes := map[anchor]int{}
	for _, s := range shapes {
		if s.kind == emptyCell {
			continue
		}
		votes[s.anchor]++
		if s.kind == dateCell && s.typed > 1 {
			votes[s.anchor] += headRows // It may stand only in the first row of each day.
		}
		if votes[s.anchor] >= votes[common] {
			common = s.anchor
		}
	}
	return common, len(votes) > 0
}

// titleRow returns the nearest row above the data that names its columns, or -1.
func (t *Table) titleRow(shapes []shape, body int) int {
	need := 2
	if body < len(shapes) {
		need = max(need, (shapes[body].filled+1)/2)
	}
	for i := body - 1; i >= max(0, body-4); i-- {
		s := shapes[i]
		switch {
		case i > 0 && shapes[i-1].filled >= max(need, s.filled) && t.isDetail(i, shapes[i-1].filled > s.filled):
		case s.filled >= need && (s.kind != dateCell || s.typed*2 < s.filled):
			return i
		case t.Cell(i, 0) == "" && s.filled == need-1: // A data frame's index has no title.
			return i
		}
	}
	return -1
}

// isDetail reports whether a row holds units or the like, rather than titles.
func (t *Table) isDetail(row int, sparse bool) bool {
	units, others := 0, 0
	for _, cell := range t.cells(row) {
		_, err := notation.ParseUnit(cell)
		_, zone := notation.FindZone(cell)
		switch words := notation.Words(cell); {
		case err == nil || strings.HasPrefix(cell, "[") || strings.HasPrefix(cell, "("):
			units++
		case len(words) == 0 || zone && len(words) == 1 || notation.Mentions(cell, "yyyy", "hh", "jjjj", "unit", "units", "einheit"):
		default:
			others++
		}
	}
	return others == 0 || others < units && sparse || sparse && t.Cell(row, 0) == "" && t.Cell(row-1, 0) != "" && t.Line(row) == t.Line(row-1)+1
}

func (t *Table) readTitles(header, body int) {
	count := map[string]int{}
	for i := range t.Columns {
		c := &t.Columns[i]
		c.Title = strings.Join(strings.Fields(t.Cell(header, i)), " ")
		for row := header + 1; row < body; row++ {
			c.Detail = strings.TrimSpace(c.Detail + " " + t.Cell(row, i))
		}
		count[c.Title]++
	}
	if header == 0 || t.Line(header-1) != t.Line(header)-1 {
		return
	}
	// A row of group names tells equal titles apart. A merged cell has its text on the left.
	group := ""
	for i := range t.Columns {
		group = cmp.Or(t.Cell(header-1, i), group)
		if c := &t.Columns[i]; c.Title != "" && count[c.Title] > 1 {
			c.Title = strings.TrimSpace(group + " " + c.Title)
		}
	}
}

// dropRows drops the rows above the data, and the titles where joined files repeat them.
func (t *Table) dropRows(header, body int) {
	var titles []string
	if header >= 0 {
		titles = t.cells(header)
	}
	kept := t.rows[:0]
	for i := body; i < len(t.rows); i++ {
		if titles == nil || t.Cell(i, 0) != titles[0] || !slices.Equal(t.cells(i), titles) {
			kept = append(kept, t.rows[i])
		}
	}
	t.rows = kept
}
