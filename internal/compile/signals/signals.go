// Package signals loads the data that a manifest's signals name.
//
// It opens a file or a ConfigMap, has package seriesfile read it, and returns the result to
// package compile, which puts it into the agents' configs.
package signals

import (
	"fmt"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/series"
)

// Quantity is what a signal's values are converted to.
type Quantity = fileopts.Quantity

// The quantities. Samples are always taken as written.
const (
	AsWritten   = fileopts.AsWritten
	PricePerKWh = fileopts.PricePerKWh
	PowerKW     = fileopts.PowerKW
)

// Data is a loaded signal: either Samples, or a feed as it stands before any agent runs.
// The feed has a Source if agents could read more, and its Readers are those that the manifest names.
type Data struct {
	Samples [][]float64
	config.Feed
}

// Values returns the values of which a draw is one, chosen uniformly, in a new slice.
func (d Data) Values() []float64 {
	switch {
	case d.Samples != nil:
		return slices.Concat(d.Samples...)
	case d.WindowHours > 0:
		return d.Series.Last(time.Duration(d.WindowHours) * time.Hour).Values()
	}
	return d.Series.Values()
}

// Scenarios returns a row per scenario and a column per slot, fees included.
// Where a series does not cover the horizon, the error is a *series.GapError.
func (d Data) Scenarios(h series.Horizon) (rows [][]float64, err error) {
	switch {
	case d.Tariff != nil:
		rows = [][]float64{d.Tariff.Slots(h)}
	case d.Samples == nil:
		rows, err = d.Series.Scenarios(h, d.HistoryDays, d.PublishedAhead)
		if err != nil {
			return nil, err
		}
	}
	for i, row := range d.Samples {
		if len(row) != h.Slots {
			return nil, fmt.Errorf("row %d of the samples has %d values, but the horizon has %d slots", i, len(row), h.Slots)
		}
		rows = append(rows, slices.Clone(row))
	}
	full := d.Fees.On(h)
	for _, row := range rows {
		for t, v := range row {
			row[t] = full(t, v)
		}
	}
	return rows, nil
}
