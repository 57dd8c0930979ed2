// Package signals loads the data that a manifest's signals name.
package signals

import (
	"fmt"
	"slices"

	"gamenet.dev/gamenet/internal/series"
)

// Quantity is what a signal's values are converted to.
type Quantity int

// The quantities. Samples are always taken as written.
const (
	AsWritten Quantity = iota
	PricePerKWh
	PowerKW
)

// Data is a loaded signal: either Samples, or a Series with the rules for drawing from it.
type Data struct {
	Samples        [][]float64
	Series         series.Series
	HistoryDays    int
	PublishedAhead bool
}

// Values returns every value of the signal, in a new slice. A draw is one of them, chosen uniformly.
func (d Data) Values() []float64 {
	if d.Samples != nil {
		return slices.Concat(d.Samples...)
	}
	return d.Series.Values()
}

// Scenarios returns a row per scenario and a column per slot. Callers must not change the rows.
// Where a series does not cover the horizon, the error is a *series.GapError.
func (d Data) Scenarios(h series.Horizon) ([][]float64, error) {
	if d.Samples == nil {
		return d.Series.Scenarios(h, d.HistoryDays, d.PublishedAhead)
	}
	for i, row := range d.Samples {
		if len(row) != h.Slots {
			return nil, fmt.Errorf("row %d of the samples has %d values, but the horizon has %d slots", i, len(row), h.Slots)
		}
	}
	return d.Samples, nil
}
