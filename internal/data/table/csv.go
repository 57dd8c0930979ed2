package table

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

var (
	separatorHint = regexp.MustCompile(`^"?(?i:sep)=(.)"?\r?\n`)
	wideGap       = regexp.MustCompile(` {2,}`)
)

func parseCSV(text string, opts Options) (*Table, error) {
	text = plainLineEnds(text)
	lines := strings.Count(text, "\n")
	if lines > MaxRows {
		return nil, errTooManyRows
	}
	text, separator, err := findSeparator(text, opts.Separator)
	if err != nil {
		return nil, err
	}
	t := &Table{Layout: Layout{Format: "csv", Separator: string(separator)}}
	if separator == ' ' && wideGap.MatchString(head(text)) {
		text, separator = alignedToTabs(text), '\t'
	}
	cells := lines + strings.Count(text, string(separator)) + 1
	if cells > MaxCells {
		return nil, errTooManyCells
	}
	t.grid, _, err = buildGrid(extent{rows: lines + 1, cells: cells, bytes: len(text)}, func(b *gridBuilder) error { return split(text, separator, b.add) })
	if err != nil {
		return nil, err
	}
	titled, err := t.takeHeader(opts.HeaderLine)
	if err != nil {
		return nil, err
	}
	return t, t.checkWidth(titled)
}

func plainLineEnds(text string) string {
	if strings.Count(text, "\r") > strings.Count(text, "\r\n") {
		return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	return text
}

// findSeparator returns the text without Excel's sep= line, and the separator that is named, hinted at or seen.
func findSeparator(text, name string) (rest string, separator rune, err error) {
	if hint := separatorHint.FindStringSubmatch(text[:min(len(text), 16)]); hint != nil {
		text, name = text[len(hint[0])-1:], cmp.Or(name, hint[1])
	}
	separator, err = chooseSeparator(text, name)
	return text, separator, err
}

// split calls add for each record. The usual lines are cut in place, as package csv would copy the
// whole file once more. It reads the others.
func split(text string, separator rune, add func(line int, cells []string) error) error {
	var cells []string
	buffer, between := bufio.NewReader(nil), string(separator)
	for line := 1; text != ""; {
		first, rest, _ := strings.Cut(text, "\n")
		lines := 1
		var plain bool
		cells, plain = cutPlain(cells[:0], strings.TrimSuffix(first, "\r"), between)
		if !plain {
			length, err := readQuoted(&cells, buffer, text, separator)
			if err != nil {
				return fmt.Errorf("line %d %w", line, err)
			}
			lines, rest = strings.Count(text[:length], "\n"), text[length:]
		}
		if err := add(line, cells); err != nil {
			return err
		}
		line, text = line+lines, rest
	}
	return nil
}

// cutPlain splits a line in which quotes, if any, only stand around whole cells.
func cutPlain(cells []string, line, separator string) (_ []string, plain bool) {
	for cell := range strings.SplitSeq(line, separator) {
		if n := len(cell); n >= 2 && cell[0] == '"' && cell[n-1] == '"' {
			cell = cell[1 : n-1]
		}
		if strings.IndexByte(cell, '"') >= 0 {
			return cells, false
		}
		if cell != "" || separator != " " {
			cells = append(cells, cell)
		}
		if len(cells) > MaxColumns { // Enough for the row to be refused.
			break
		}
	}
	return cells, true
}

// readQuoted reads the record at the start of text, and returns its length. Stray quotes are text,
// as they are to a spreadsheet, but one that is never closed may not swallow the rows below it.
func readQuoted(cells *[]string, buffer *bufio.Reader, text string, separator rune) (length int, err error) {
	for _, lazy := range []bool{false, true} {
		buffer.Reset(strings.NewReader(text))
		r := csv.NewReader(buffer)
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = separator, lazy, separator != '\t'
		*cells, err = r.Read()
		length = int(r.InputOffset())
		if err == nil && (!lazy || !strings.Contains(strings.TrimRight(text[:length], "\r\n"), "\n")) {
			return length, nil
		}
	}
	return 0, errors.New("opens a quote that is not closed")
}

func chooseSeparator(text, name string) (rune, error) {
	switch {
	case name == "tab" || name == `\t`:
		return '\t', nil
	case name == "space":
		return ' ', nil
	case name == "":
		return detectSeparator(head(text)), nil
	case utf8.RuneCountInString(name) != 1 || strings.ContainsAny(name, "\"\r\n"):
		return 0, Ask(OptionSeparator, `the separator %q is not one character, "tab" or "space"`, name)
	}
	r, _ := utf8.DecodeRuneInString(name)
	return r, nil
}

// headBytes of a text are enough to see its layout.
const headBytes = 64 << 10

func head(text string) string { return text[:min(len(text), headBytes)] }

// detectSeparator returns the separator that leaves the most cells that are numbers or times.
// Counting separators would not do: a row can hold as many decimal commas as semicolons.
func detectSeparator(sample string) rune {
	best, most := ' ', 0
	for _, separator := range ",;\t|" {
		score, rows := 0, 0
		_ = split(sample, separator, func(_ int, cells []string) error { // The real pass reports any fault.
			if len(cells) == 1 && cells[0] == "" {
				return nil
			}
			rows++
			if rows > headRows {
				return io.EOF
			}
			if len(cells) > 1 {
				score += cellScore(cells)
			}
			return nil
		})
		if score > most && score >= rows {
			best, most = separator, score
		}
	}
	return best
}

func cellScore(cells []string) int {
	score := 2
	for _, cell := range cells {
		switch k := kindOf(trim(cell)); {
		case k == dateCell:
			score += 8
		case k == numberCell || k == clockCell:
			score += 4
		case strings.ContainsAny(cell, ";\t"):
			score -= 4
		}
	}
	return score
}

// alignedToTabs turns columns that are lined up with spaces into tab-separated ones.
func alignedToTabs(text string) string {
	var out strings.Builder
	for line := range strings.Lines(text) {
		out.WriteString(wideGap.ReplaceAllLiteralString(strings.TrimSpace(line), "\t"))
		out.WriteByte('\n')
	}
	return out.String()
}

// checkWidth refuses a row with more cells than there are titles, where 12,5 would be read as 12.
func (t *Table) checkWidth(titled int) error {
	for i, r := range t.rows {
		if titled == 0 || int(r.cells) <= titled {
			continue
		}
		cells := t.cells(i)
		spills := slices.ContainsFunc(cells[titled:], func(cell string) bool { return cell != "" })
		if spills && slices.ContainsFunc(cells, func(cell string) bool { return kindOf(cell) == numberCell }) {
			return Ask(OptionHeaderLine, "line %d has %d cells, but line %d has %d titles: a cell that holds the separator %q needs quotes",
				r.line, len(cells), t.Layout.HeaderLine, titled, t.Layout.Separator)
		}
	}
	return nil
}
