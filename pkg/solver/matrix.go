package solver

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Matrix is a sparse matrix, written as a sum of diagonal segments.
// A scaled identity is one segment, however long the horizon.
type Matrix []Diagonal

// Diagonal puts Value at (Row, Column), and in the Length − 1 places diagonally below it.
type Diagonal struct {
	Row    int     `json:"row"`
	Column int     `json:"column"`
	Length int     `json:"length"`
	Value  float64 `json:"value"`
}

// Identity returns the n-by-n identity.
func Identity(n int) Matrix { return Matrix{{Length: n, Value: 1}} }

// Dense returns the matrix with the given rows.
func Dense(rows ...[]float64) Matrix {
	var m Matrix
	for r, row := range rows {
		for c, v := range row {
			if v != 0 {
				m = append(m, Diagonal{Row: r, Column: c, Length: 1, Value: v})
			}
		}
	}
	return m
}

// appendColumns appends the entries of m that lie in some columns.
func (m Matrix) appendColumns(dst Matrix, columns span) Matrix {
	for _, d := range m {
		from, to := max(d.Column, columns.from), min(d.Column+d.Length, columns.to)
		if from < to {
			dst = append(dst, Diagonal{Row: d.Row + from - d.Column, Column: from, Length: to - from, Value: d.Value})
		}
	}
	return dst
}

// rows returns the span that holds all entries.
func (m Matrix) rows() (rows span) {
	for _, d := range m {
		rows.include(span{d.Row, d.Row + d.Length})
	}
	return rows
}

// addProduct adds m · x to dst.
func (m Matrix) addProduct(dst, x []float64) {
	for _, d := range m {
		floats.AddScaled(dst[d.Row:d.Row+d.Length], d.Value, x[d.Column:d.Column+d.Length])
	}
}

// addTransposed adds scale · mᵀ · y to dst.
func (m Matrix) addTransposed(dst []float64, scale float64, y []float64) {
	for _, d := range m {
		floats.AddScaled(dst[d.Column:d.Column+d.Length], scale*d.Value, y[d.Row:d.Row+d.Length])
	}
}

func (m Matrix) check(rows, columns int) error {
	for _, d := range m {
		if !fits(d.Row, d.Length, rows) || !fits(d.Column, d.Length, columns) || !finite(d.Value) {
			return fmt.Errorf("entry %+v does not fit a finite %d-by-%d matrix", d, rows, columns)
		}
	}
	return nil
}

// fits reports whether [offset, offset+length) lies in [0, size), without overflowing.
func fits(offset, length, size int) bool {
	return offset >= 0 && length >= 0 && offset <= size && length <= size-offset
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

func positive(v float64) bool { return v > 0 && finite(v) }
