package series

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// GapError reports a slot for which a scenario has no data.
type GapError struct {
	// Missing is the start of the earliest stretch that is needed and not wholly covered.
	Missing time.Time
	// DaysBefore is how many days before its slot that is; 0 for the slot itself.
	DaysBefore int
	// From and To are the span of the data, zero if there are none.
	From, To time.Time
}

func (e *GapError) Error() string {
	text := "the data do not cover " + e.Missing.Format(time.RFC3339)
	if e.DaysBefore > 0 {
		text += fmt.Sprintf(", day %d of the history before the horizon", e.DaysBefore)
	} else {
		text += ", in the horizon"
	}
	if e.From.IsZero() {
		return text + "; there are none"
	}
	return fmt.Sprintf("%s; they run from %s to %s", text, e.From.Format(time.RFC3339), e.To.Format(time.RFC3339))
}

// Scenarios returns a row per scenario and a column per slot. Row d-1 is the series at the same
// clock time d days earlier. A clock time that came twice that day counts as its first, and one
// that was skipped as the hour after.
//
// With publishedAhead, a slot that the series covers takes its own value in every row, and if all
// are covered there is one row. With no historyDays, all must be. The error is a *GapError.
func (s Series) Scenarios(h Horizon, historyDays int, publishedAhead bool) ([][]float64, error) {
	r := s.reader(h)
	own, open := r.published(publishedAhead || historyDays <= 0)
	if len(open) == 0 {
		return [][]float64{own}, nil
	}
	if historyDays <= 0 {
		return nil, s.gap(h, h.SlotStart(open[0]).Unix(), 0)
	}
	rows := make([][]float64, historyDays)
	for d := historyDays; d >= 1; d-- {
		rows[d-1] = slices.Clone(own)
		for _, t := range open {
			from := r.earlier(t, d)
			mean, covered := r.mean(from, from+r.seconds)
			if covered < r.seconds {
				return nil, s.gap(h, from, d)
			}
			rows[d-1][t] = mean
		}
	}
	return rows, nil
}

// Outlook is Scenarios for a live site, which must plan with whatever data it has. It returns, for
// each slot, its published value alone, or else its value on each earlier day that covers any of it.
func (s Series) Outlook(h Horizon, historyDays int, publishedAhead bool) []Draws {
	r := s.reader(h)
	own, open := r.published(publishedAhead || historyDays <= 0)
	slots := make([]Draws, h.Slots)
	for t := range slots {
		slots[t] = own[t : t+1 : t+1]
	}
	days := max(historyDays, 0)
	room := make([]float64, len(open)*days)
	for i, t := range open {
		slots[t] = room[i*days : i*days : (i+1)*days]
	}
	for d := 1; d <= days; d++ {
		for _, t := range open {
			from := r.earlier(t, d)
			if mean, covered := r.mean(from, from+r.seconds); covered > 0 {
				slots[t] = append(slots[t], mean)
			}
		}
	}
	return slots
}

// Draws are the equally likely values of one slot. With none, the slot is unknown.
type Draws []float64

// Mean returns the mean, or false if the slot is unknown.
func (d Draws) Mean() (float64, bool) {
	if len(d) == 0 {
		return 0, false
	}
	var sum float64
	for _, v := range d {
		sum += v
	}
	return sum / float64(len(d)), true
}

// AtRisk returns the ⌈(1 − risk) n⌉-th smallest of the n values, which at most a share risk of
// them exceed, or false if the slot is unknown.
func (d Draws) AtRisk(risk float64) (float64, bool) {
	if len(d) == 0 {
		return 0, false
	}
	// The margin keeps a product such as 0.95 × 20 from rounding up past a whole number.
	rank := int(math.Ceil((1-risk)*float64(len(d)) - 1e-9))
	sorted := slices.Clone(d)
	slices.Sort(sorted)
	return sorted[min(max(rank, 1), len(d))-1], true
}

// slotReader looks up the slots of a horizon, on their own day or an earlier one.
type slotReader struct {
	cursor
	clock          *timeutil.Clock
	start, seconds int64
	readings       []timeutil.Reading
}

func (s Series) reader(h Horizon) *slotReader {
	r := &slotReader{
		cursor:   cursor{spans: s.spans},
		clock:    timeutil.In(h.Zone),
		start:    h.Start.Unix(),
		seconds:  int64(h.Slot / time.Second),
		readings: make([]timeutil.Reading, h.Slots),
	}
	for t := range r.readings {
		r.readings[t] = r.clock.Read(r.start + int64(t)*r.seconds)
	}
	return r
}

// published returns each slot's own value, and the slots that have none or may not use it.
func (r *slotReader) published(usable bool) (own []float64, open []int) {
	own, open = make([]float64, len(r.readings)), make([]int, 0, len(r.readings))
	for t := range own {
		from := r.start + int64(t)*r.seconds
		if mean, covered := r.mean(from, from+r.seconds); usable && covered == r.seconds {
			own[t] = mean
		} else {
			open = append(open, t)
		}
	}
	return own, open
}

func (r *slotReader) earlier(slot, days int) int64 {
	first, _, _ := r.clock.Instants(r.readings[slot] - timeutil.Reading(days)*timeutil.Day)
	return first
}

func (s Series) gap(h Horizon, unix int64, daysBefore int) error {
	zone := cmp.Or(h.Zone, time.UTC)
	from, to := s.Span()
	return &GapError{Missing: instant(unix).In(zone), DaysBefore: daysBefore, From: from.In(zone), To: to.In(zone)}
}
