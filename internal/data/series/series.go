// Package series holds values over time, such as prices and loads, and turns them into the
// scenarios of a planning horizon. It does no I/O.
//
// A [Series] comes from package seriesfile or from a price service. On a live site, the planner in
// package site asks it for the values of each slot.
package series

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"sort"
	"time"
)

// Interval is a value that holds from Start until End, which is exclusive. Times count to the second.
type Interval struct {
	Start, End time.Time
	Value      float64
}

// Series is a sorted sequence of intervals that do not overlap and may leave gaps.
// It is immutable, so copies share memory safely. The zero value is empty.
type Series struct {
	spans []span
}

type span struct {
	start, end int64 // Unix seconds
	value      float64
}

// Builder collects intervals in order. The zero value is ready to use.
type Builder struct {
	spans []span
}

// Grow makes room for n more intervals.
func (b *Builder) Grow(n int) { b.spans = slices.Grow(b.spans, n) }

// Add appends an interval. It must have a length and a finite value, and follow the previous one.
func (b *Builder) Add(start, end time.Time, value float64) error {
	next := span{start.Unix(), end.Unix(), value}
	switch {
	case next.end <= next.start:
		return fmt.Errorf("the interval from %s does not end after it starts", stamp(next.start))
	case math.IsNaN(value) || math.IsInf(value, 0):
		return fmt.Errorf("the value at %s is %v", stamp(next.start), value)
	case len(b.spans) > 0 && next.start < b.spans[len(b.spans)-1].end:
		return fmt.Errorf("the interval from %s starts before the previous one ends", stamp(next.start))
	}
	b.spans = append(b.spans, next)
	return nil
}

// Series returns the intervals added so far.
func (b *Builder) Series() Series { return Series{slices.Clip(b.spans)} }

// Regular returns a series with one value per step from start.
func Regular(start time.Time, step time.Duration, values ...float64) (Series, error) {
	var b Builder
	b.Grow(len(values))
	for _, v := range values {
		if err := b.Add(start, start.Add(step), v); err != nil {
			return Series{}, err
		}
		start = start.Add(step)
	}
	return b.Series(), nil
}

// Len returns the number of intervals.
func (s Series) Len() int { return len(s.spans) }

// IsZero reports whether the series is empty.
func (s Series) IsZero() bool { return len(s.spans) == 0 }

// Equal reports whether both series have the same intervals.
func (s Series) Equal(other Series) bool { return slices.Equal(s.spans, other.spans) }

// Span returns the start of the first interval and the end of the last, or zero times if there are none.
func (s Series) Span() (start, end time.Time) {
	if s.IsZero() {
		return time.Time{}, time.Time{}
	}
	return instant(s.spans[0].start), instant(s.spans[len(s.spans)-1].end)
}

// All yields the intervals in order, with times in UTC.
func (s Series) All() iter.Seq[Interval] {
	return func(yield func(Interval) bool) {
		for _, sp := range s.spans {
			if !yield(Interval{instant(sp.start), instant(sp.end), sp.value}) {
				return
			}
		}
	}
}

// Values returns each interval's value, in order, in a new slice.
func (s Series) Values() []float64 {
	values := make([]float64, len(s.spans))
	for i, sp := range s.spans {
		values[i] = sp.value
	}
	return values
}

// At returns the value that holds at t.
func (s Series) At(t time.Time) (float64, bool) {
	return s.Mean(t, t.Add(time.Second))
}

// Mean returns the time-weighted mean over [from, to). It reports false unless all of that is covered.
func (s Series) Mean(from, to time.Time) (float64, bool) {
	c := cursor{spans: s.spans}
	mean, covered := c.mean(from.Unix(), to.Unix())
	if covered == 0 || covered < to.Unix()-from.Unix() {
		return 0, false
	}
	return mean, true
}

// Between returns the part of the series in [from, to). Intervals across either end are cut there.
func (s Series) Between(from, to time.Time) Series {
	lo, hi := from.Unix(), to.Unix()
	i := firstEndingAfter(s.spans, lo)
	j := sort.Search(len(s.spans), func(k int) bool { return s.spans[k].start >= hi })
	if i >= j || lo >= hi {
		return Series{}
	}
	part := s.spans[i:j:j]
	if last := len(part) - 1; part[0].start < lo || part[last].end > hi {
		part = slices.Clone(part)
		part[0].start = max(part[0].start, lo)
		part[last].end = min(part[last].end, hi)
	}
	return Series{part}
}

// Last returns the part of the series that lies within d of its end.
func (s Series) Last(d time.Duration) Series {
	_, end := s.Span()
	return s.Between(end.Add(-d), end)
}

// Resample returns the time-weighted mean of each step that is wholly covered. Steps count from origin.
func (s Series) Resample(origin time.Time, step time.Duration) Series {
	seconds, c := int64(step/time.Second), cursor{spans: s.spans}
	var spans []span
	next := int64(math.MinInt64)
	for _, sp := range s.spans {
		first := sp.start + ((origin.Unix()-sp.start)%seconds+seconds)%seconds
		for next = max(next, first); next < sp.end; next += seconds {
			if mean, covered := c.mean(next, next+seconds); covered == seconds {
				spans = append(spans, span{next, next + seconds, mean})
			}
		}
	}
	return Series{spans}
}

// AtMost returns the series in no more than n intervals, by averaging over as short a step as will do.
func (s Series) AtMost(n int) Series {
	coarse := s
	for _, minutes := range []int64{1, 5, 15, 30, 60, 24 * 60} {
		if coarse.Len() > n {
			coarse = s.coarsen(60 * minutes)
		}
	}
	return Series{coarse.spans[max(0, coarse.Len()-n):]}
}

// coarsen joins the intervals that start in the same step since 1970, at their time-weighted mean.
func (s Series) coarsen(seconds int64) Series {
	var spans []span
	var covered int64
	for _, sp := range s.spans {
		if n := len(spans) - 1; n >= 0 && sp.start/seconds == spans[n].start/seconds {
			covered += sp.end - sp.start
			spans[n].end = sp.end
			spans[n].value += (sp.value - spans[n].value) * float64(sp.end-sp.start) / float64(covered)
			continue
		}
		spans, covered = append(spans, sp), sp.end-sp.start
	}
	return Series{spans}
}

// Merge returns s with newer laid over it: where both have a value, newer's holds.
func (s Series) Merge(newer Series) Series {
	merged := make([]span, 0, len(s.spans)+len(newer.spans))
	old := s.spans
	keepOld := func(from, to int64) {
		for len(old) > 0 && old[0].start < to {
			if start, end := max(old[0].start, from), min(old[0].end, to); start < end {
				merged = append(merged, span{start, end, old[0].value})
			}
			if old[0].end > to {
				return
			}
			old = old[1:]
		}
	}
	from := int64(math.MinInt64)
	for _, sp := range newer.spans {
		keepOld(from, sp.start)
		merged = append(merged, sp)
		from = sp.end
	}
	keepOld(from, math.MaxInt64)
	return Series{merged}
}

// Without returns the part of s for which other has no value.
func (s Series) Without(other Series) Series {
	marked := s.Merge(other.Map(func(Interval) float64 { return math.NaN() }))
	return Series{slices.DeleteFunc(marked.spans, func(sp span) bool { return math.IsNaN(sp.value) })}
}

// Map returns the series with each interval's value replaced by what f makes of it, which must be finite.
func (s Series) Map(f func(Interval) float64) Series {
	spans := slices.Clone(s.spans)
	for i, sp := range spans {
		spans[i].value = f(Interval{instant(sp.start), instant(sp.end), sp.value})
	}
	return Series{spans}
}

// cursor reads means in mostly ascending order without searching for each.
type cursor struct {
	spans []span
	at    int
}

// mean returns the mean over the covered part of [from, to), and that part's length in seconds.
func (c *cursor) mean(from, to int64) (mean float64, covered int64) {
	if c.at >= len(c.spans) || from < c.spans[c.at].start || from >= c.spans[c.at].end {
		c.at = firstEndingAfter(c.spans, from)
	}
	for ; from < to && c.at < len(c.spans) && c.spans[c.at].start < to; c.at++ {
		sp := c.spans[c.at]
		seconds := min(sp.end, to) - max(sp.start, from)
		covered += seconds
		// A running mean returns a lone value exactly, which a weighted sum would not.
		mean += (sp.value - mean) * (float64(seconds) / float64(covered))
		if sp.end > to {
			break
		}
	}
	return mean, covered
}

func firstEndingAfter(spans []span, unix int64) int {
	return sort.Search(len(spans), func(i int) bool { return spans[i].end > unix })
}

func instant(unix int64) time.Time { return time.Unix(unix, 0).UTC() }

func stamp(unix int64) string { return instant(unix).Format(time.RFC3339) }
