package model

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// ErrNoData reports a live signal that has no values yet.
var ErrNoData = errors.New("has no data until its reader runs")

// Input is a random vector in which a gradient is affine, so that only its batch mean matters.
type Input interface {
	// BatchMean returns a read-only vector that is valid until the next call.
	BatchMean(solver.Batch) []float64
}

// Known is an Input that is not random.
type Known []float64

// BatchMean returns the vector itself.
func (k Known) BatchMean(solver.Batch) []float64 { return k }

// normals draws each entry by itself.
type normals struct {
	solver.Normal
	drawn []float64
}

func (n normals) BatchMean(b solver.Batch) []float64 {
	for i := range n.drawn {
		n.drawn[i] = n.Normal.BatchMean(b)
	}
	return n.drawn
}

// inputs turns values into Inputs, and keeps the first error.
type inputs struct {
	signals []config.Signal
	feeds   []config.Feed
	err     error
}

func (in *inputs) of(v config.Value, width int) Input {
	if v.Signal == "" {
		means := slices.Repeat([]float64{v.Mean}, width)
		if v.StdDev == 0 {
			return Known(means)
		}
		return normals{solver.Normal{Mean: v.Mean, StdDev: v.StdDev}, means}
	}
	if i := slices.IndexFunc(in.feeds, func(f config.Feed) bool { return f.Name == v.Signal }); i >= 0 && width == 1 {
		return in.window(&in.feeds[i])
	}
	i := slices.IndexFunc(in.signals, func(s config.Signal) bool { return s.Name == v.Signal })
	if i < 0 || width < 1 || in.signals[i].Width != width || len(in.signals[i].Values) == 0 || len(in.signals[i].Values)%width != 0 {
		if in.err == nil {
			in.err = fmt.Errorf("it needs a signal %q with scenarios of %d numbers", v.Signal, width)
		}
		return nil
	}
	return solver.NewHistory(slices.Collect(slices.Chunk(in.signals[i].Values, width)))
}

// window draws from a feed's series, which is its trailing window.
func (in *inputs) window(f *config.Feed) Input {
	if f.Series.IsZero() {
		in.err = cmp.Or(in.err, fmt.Errorf("signal %q %w", f.Name, ErrNoData))
		return nil
	}
	return solver.NewHistory(slices.Collect(slices.Chunk(f.Series.Values(), 1)))
}
