// Package seriesfile reads a time series from a file as its publisher wrote it. It works out the
// layout by rule, says what it concluded, and refuses what the file leaves open.
//
// Package table finds the rows, and package notation reads the cells. [File.As] returns the series as
// prices or powers: to package signals when a manifest is compiled, and to package feed in a running agent.
package seriesfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/table"
)

// Options say what a file does not, and override what Read would work out.
type Options = fileopts.Series

// The options that this package adds to those of a table.
const (
	OptionColumn      table.Option = "column"
	OptionTimeColumn  table.Option = "timeColumn"
	OptionSum         table.Option = "sum"
	OptionUnit        table.Option = "unit"
	OptionStamps      table.Option = "stamps"
	OptionStepMinutes table.Option = "stepMinutes"
	OptionEnergy      table.Option = "energy"
	OptionSkipInvalid table.Option = "skipInvalid"
)

// File is a time series, and how it was understood.
type File struct {
	// Series holds the values as written.
	Series series.Series

	Layout             table.Layout
	Column, TimeColumn string
	Decimal            notation.Mark
	DateOrder          notation.Order
	Unit               notation.Unit
	// Energy is empty unless the unit is one of energy, and the file or an option says which kind.
	Energy fileopts.Energy
	// Zone is nil where every time has its own offset.
	Zone        *time.Location
	Stamps      fileopts.Stamps
	NewestFirst bool
	// Wide is a table with a row for each day, and a column for each time of day.
	Wide bool
	// SumsColumns is set where the option sum names the columns of the values.
	SumsColumns bool
	// Step is the usual length of an interval, or 0 if there is none.
	Step time.Duration
	// Missing counts the rows that have a time but no value.
	Missing int
	// Notes tell of each inference, and of each row that was left out.
	Notes []string

	hasEnds bool
}

// reader holds one file on its way to a series.
type reader struct {
	*File
	table    *table.Table
	opts     Options
	summands summands
}

// Read finds the time series in the content of a CSV, JSON or xlsx file. Where an option would
// settle a doubt, the error is a *table.OptionError. With no values at all it is table.ErrNoRows.
func Read(content string, opts Options) (*File, error) {
	t, err := table.Parse(content, opts.Table)
	if err != nil {
		return nil, err
	}
	return FromTable(t, opts)
}

// FromTable is Read on a table that is parsed already.
func FromTable(t *table.Table, opts Options) (*File, error) {
	if err := cmp.Or(checkOptions(opts), t.Keep(opts.Where)); err != nil {
		return nil, err
	}
	r := reader{File: &File{Layout: t.Layout}, table: t, opts: opts}
	if t.Layout.Encoding == "windows-1252" && opts.Encoding == "" {
		r.guess(table.OptionEncoding, "the file is not UTF-8, so it is read as windows-1252")
	}
	if err := r.findSummands(); err != nil {
		return nil, err
	}
	c, err := r.columns()
	if err != nil {
		return nil, err
	}
	points, err := r.place(c)
	if err != nil {
		return nil, err
	}
	if err := r.checkOneSeries(c, points); err != nil {
		return nil, err
	}
	r.classifyEnergy(c, points)
	points, err = r.addParts(c, points)
	if err != nil {
		return nil, err
	}
	r.Series, err = r.intervals(points)
	if err != nil {
		return nil, err
	}
	return r.File, nil
}

func checkOptions(o Options) error {
	switch {
	case o.Stamps != "" && o.Stamps != fileopts.Start && o.Stamps != fileopts.End:
		return table.Ask(OptionStamps, "%q is neither %s nor %s", o.Stamps, fileopts.Start, fileopts.End)
	case o.Energy != "" && o.Energy != fileopts.PerInterval && o.Energy != fileopts.Counter:
		return table.Ask(OptionEnergy, "%q is neither %s nor %s", o.Energy, fileopts.PerInterval, fileopts.Counter)
	case o.StepMinutes < 0 || o.StepMinutes > 366*24*60:
		return table.Ask(OptionStepMinutes, "a step of %d minutes is out of range", o.StepMinutes)
	}
	if _, err := notation.ParseUnit(cmp.Or(o.Unit, "kW")); err != nil {
		return table.Ask(OptionUnit, "%v", err)
	}
	return table.CheckOrder(o.DateOrder)
}

func (r *reader) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(r.Notes, note) {
		r.Notes = append(r.Notes, note)
	}
}

func (r *reader) guess(option table.Option, format string, args ...any) {
	r.note("%s", table.Guess(option, format, args...))
}

// A tally gathers rows that are left out for one reason into one note.
type tally struct {
	count, firstLine int
	firstCell        string
}

func (t *tally) add(line int, cell string) {
	t.count++
	if t.count == 1 {
		t.firstLine, t.firstCell = line, cell
	}
}

func (r *reader) report(t tally, why string) {
	switch {
	case t.count == 1:
		r.note("line %d is left out: %s (%s)", t.firstLine, why, table.Quote(t.firstCell))
	case t.count > 1:
		r.note("%d rows are left out, first line %d: %s (%s)", t.count, t.firstLine, why, table.Quote(t.firstCell))
	}
}

// Summary is the plain statistics of a series' values, each counted once whatever its length.
type Summary struct {
	Values int `json:"values"`
	// First and Last are the starts of the first and last intervals.
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
	Mean  float64   `json:"mean"`
	Min   float64   `json:"min"`
	Max   float64   `json:"max"`
	// Gaps counts the stretches without a value between First and Last.
	Gaps       int   `json:"gaps"`
	GapSeconds int64 `json:"gapSeconds"`
	// LongestGap is zero if there is none.
	LongestGap Gap `json:"longestGap,omitzero"`
}

// Gap is a stretch without a value.
type Gap struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// Summarize returns the statistics of a series that is not empty.
func Summarize(s series.Series) Summary {
	sum := Summary{Values: s.Len(), Min: math.Inf(1), Max: math.Inf(-1)}
	sum.First, _ = s.Span()
	end := sum.First
	for in := range s.All() {
		if gap := in.Start.Sub(end); gap > 0 {
			sum.Gaps++
			sum.GapSeconds += int64(gap / time.Second)
			if gap > sum.LongestGap.To.Sub(sum.LongestGap.From) {
				sum.LongestGap = Gap{end, in.Start}
			}
		}
		sum.Mean += in.Value
		sum.Min, sum.Max = min(sum.Min, in.Value), max(sum.Max, in.Value)
		sum.Last, end = in.Start, in.End
	}
	sum.Mean /= float64(sum.Values)
	return sum
}
