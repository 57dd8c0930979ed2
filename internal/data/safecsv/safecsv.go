// Package safecsv writes CSV whose text stays text when a spreadsheet opens it.
package safecsv

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Cell is one value of a row. The zero value is an empty cell.
type Cell struct{ text string }

// Text returns a cell that a spreadsheet does not evaluate. Text that could start a formula gets
// an apostrophe in front, and so does each such part after a semicolon, tab or line break, where
// a spreadsheet set to another separator would start a new cell.
func Text(s string) Cell {
	var b strings.Builder
	atStart := true
	for _, r := range s {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) {
			b.WriteByte('\'')
		}
		b.WriteRune(r)
		atStart = strings.ContainsRune(";\t\r\n", r) || atStart && (r == '"' || unicode.IsSpace(r) || unicode.IsControl(r))
	}
	return Cell{b.String()}
}

// Number returns a cell with the shortest decimal form that reads back as v, or an empty one if v is not finite.
func Number(v float64) Cell {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return Cell{}
	}
	return Cell{strconv.FormatFloat(v, 'f', -1, 64)}
}

// Int returns a cell with a whole number.
func Int(v int) Cell { return Cell{strconv.Itoa(v)} }

// Time returns a cell with t in RFC 3339, in t's own zone.
func Time(t time.Time) Cell { return Cell{t.Format(time.RFC3339)} }

// Writer writes rows. It keeps the first error for Flush.
type Writer struct {
	csv    *csv.Writer
	record []string
}

// NewWriter returns a writer that has written the titles as its first row.
func NewWriter(w io.Writer, titles ...string) *Writer {
	out := &Writer{csv: csv.NewWriter(w)}
	cells := make([]Cell, len(titles))
	for i, title := range titles {
		cells[i] = Text(title)
	}
	out.Row(cells...)
	return out
}

// Row writes one row.
func (w *Writer) Row(cells ...Cell) {
	w.record = w.record[:0]
	for _, c := range cells {
		w.record = append(w.record, c.text)
	}
	_ = w.csv.Write(w.record) // The buffer below keeps the error, and Flush returns it.
}

// Flush writes what is buffered, and returns the first error of any write.
func (w *Writer) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}
