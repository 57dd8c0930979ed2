package seriesfile

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/table"
)

const hour = 3600

// intervals gives each point that has a value the stretch of time for which it holds.
func (r *reader) intervals(points []point) (series.Series, error) {
	if r.Stamps == fileopts.End { // Lengths then follow the same rules, backwards in time.
		mirror(points)
	}
	valued := r.dropBlanks(points)
	r.noteOverlaps(valued)
	unstated := slices.ContainsFunc(valued, func(p point) bool { return p.length == 0 })
	switch {
	case len(valued) == 0:
		return series.Series{}, fmt.Errorf("column %s has no number: %w", table.Quote(r.Column), table.ErrNoRows)
	case len(valued) == 1 && r.Step == 0 && valued[0].length == 0:
		return series.Series{}, table.Ask(OptionStepMinutes, "there is one value, and nothing says how long it holds")
	case r.Step == 0:
		holdUntilNext(valued)
	default:
		r.holdForSteps(valued)
	}
	if unstated && r.opts.StepMinutes == 0 {
		r.noteLengths(valued, len(points))
	}
	if step, _ := usualStep(valued); r.opts.StepMinutes == 0 && (int64(valued[0].length) == step || len(valued) == 1) {
		r.Step = time.Duration(valued[0].length) * time.Second
	}
	if r.Stamps == fileopts.End {
		mirror(valued)
	}
	var b series.Builder
	b.Grow(len(valued))
	for _, p := range valued {
		if r.Stamps == fileopts.End {
			p.at -= int64(p.length)
		}
		if err := b.Add(time.Unix(p.at, 0), time.Unix(p.at+int64(p.length), 0), p.value); err != nil {
			return series.Series{}, err
		}
	}
	return b.Series(), nil
}

// noteOverlaps tells of stated ends that lie beyond the next start.
func (r *reader) noteOverlaps(points []point) {
	cut := 0
	for i, p := range points {
		if int64(p.length) > distance(points, i) {
			cut++
		}
	}
	if cut > 0 {
		r.note("%d of %d intervals end after the next one starts, and are cut short there", cut, len(points))
	}
}

// noteLengths tells of lengths that neither stated ends nor an even run of times bear out.
func (r *reader) noteLengths(valued []point, times int) {
	differs := func(p point) bool { return p.length > 0 && time.Duration(p.length)*time.Second != r.Step }
	switch i := slices.IndexFunc(valued, differs); {
	case r.Energy == fileopts.Counter: // Its readings belong to instants.
	case r.Step == 0:
		r.guess(OptionStepMinutes, "the times are irregular, so each value is taken to hold until the next, unless a long silence follows")
	case i >= 0 && r.Step < timeutil.Day*time.Second:
		r.guess(OptionStepMinutes, "the times are mostly %g minutes apart, but some values are taken to hold for %g", r.Step.Minutes(), float64(valued[i].length)/60)
	case times == 2 && !r.hasEnds && r.Step > time.Hour:
		r.guess(OptionStepMinutes, "there are only two times, so each value is taken to hold for the %g minutes between them", r.Step.Minutes())
	}
}

func mirror(points []point) {
	slices.Reverse(points)
	for i := range points {
		points[i].at = -points[i].at
	}
}

// dropBlanks returns the points that have a value. One before a blank loses its stated end: an
// hourly price may stand in the first of four quarter-hour rows.
func (r *reader) dropBlanks(points []point) []point {
	valued := points[:0]
	for i, p := range points {
		if math.IsNaN(p.value) {
			r.Missing++
			continue
		}
		if i+1 < len(points) && math.IsNaN(points[i+1].value) && time.Duration(p.length)*time.Second == r.Step {
			p.length = 0
		}
		valued = append(valued, p)
	}
	return valued
}

// distance returns the seconds from point i to the next, or more than any length beyond the ends.
func distance(points []point, i int) int64 {
	if i < 0 || i+1 >= len(points) {
		return math.MaxInt32
	}
	return min(points[i+1].at-points[i].at, math.MaxInt32)
}

// holdForSteps sets the lengths of regular points. The step may change within a file, as from
// hours to quarter-hours: three equal distances in a row, of up to an hour, make a new one.
func (r *reader) holdForSteps(points []point) {
	usual := min(int64(r.Step/time.Second), math.MaxInt32)
	step := usual
	for i := range points {
		p, d := &points[i], distance(points, i)
		inRun := d == distance(points, i+1) && d == distance(points, i+2)
		switch {
		case r.opts.StepMinutes > 0:
		case p.length > 0:
			if short := (usual - int64(p.length)%usual) % usual; usual >= 300 && short <= 60 { // An end such as 00:14 or 23:59:59 is inclusive.
				p.length += int32(short)
			}
			p.length = int32(min(int64(p.length), d))
			continue
		case d == usual || d <= hour && inRun:
			step = d
		case usual >= timeutil.Day && d <= usual+usual/8: // A 25-hour day, or a longer month.
			p.length = int32(d)
			continue
		}
		p.length = int32(min(step, d))
	}
}

// holdUntilNext sets the lengths of irregular readings. One holds until the next, but through no
// silence longer than both an hour and twice the usual distance.
func holdUntilNext(points []point) {
	distances := make([]int64, max(len(points)-1, 1))
	for i := range distances {
		distances[i] = distance(points, i)
	}
	slices.Sort(distances)
	median := distances[(len(distances)-1)/2]
	for i := range points {
		length, d := int64(points[i].length), distance(points, i)
		switch {
		case length > 0:
		case i == len(points)-1:
			length = median
		default:
			length = max(hour, 2*median)
		}
		points[i].length = int32(min(length, d))
	}
}
