package seriesfile

import (
	"cmp"
	"math"
	"slices"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/notation"
)

// try places every entry under a trial's order, zone and shift.
func (c *columns) try(t trial) *trial {
	t.points = make([]point, 0, len(c.starts))
	rises := 0
	for i, s := range c.starts {
		reading, ok := s.Reading(t.order)
		if !ok {
			if !math.IsNaN(c.values[i]) {
				t.unread = append(t.unread, int32(i))
			}
			continue
		}
		p := point{at: int64(reading), value: c.values[i], entry: int32(i)}
		if n := len(t.points); n > 0 {
			rises += cmp.Compare(p.at, t.points[n-1].at)
		}
		t.points = append(t.points, p)
	}
	t.newestFirst = rises < 0
	if t.newestFirst {
		slices.Reverse(t.points)
	}
	c.toInstants(&t)
	byTime := func(a, b point) int { return cmp.Compare(a.at, b.at) }
	if !slices.IsSortedFunc(t.points, byTime) || c.parts != nil {
		slices.SortFunc(t.points, func(a, b point) int {
			return cmp.Or(byTime(a, b), cmp.Compare(c.part(a.entry), c.part(b.entry)), cmp.Compare(a.entry, b.entry))
		})
	}
	t.step, t.uneven = usualStep(t.points)
	t.dropRepeats(c)
	return &t
}

// toInstants turns the points' clock readings, which are oldest first, into instants.
func (c *columns) toInstants(t *trial) {
	clock := timeutil.In(t.zone)
	elapsed := c.elapsedDays(t, clock)
	repeated := map[int32][]int{} // By part.
	kept := t.points[:0]
	for _, p := range t.points {
		s := c.starts[p.entry]
		reading := timeutil.Reading(p.at)
		if midnight, ok := elapsed[reading-timeutil.Reading(s.Seconds)]; ok {
			p.at = midnight + int64(s.Seconds)
		} else if s.Zoned {
			p.at -= int64(s.Offset)
		} else {
			first, last, exists := clock.Instants(reading - timeutil.Reading(t.shift))
			if !exists || c.periodSeconds > 0 && s.Seconds >= timeutil.Day {
				if !math.IsNaN(p.value) {
					t.skipped = append(t.skipped, p.entry)
				}
				continue
			}
			p.at = first + t.shift
			if first != last {
				repeated[c.part(p.entry)] = append(repeated[c.part(p.entry)], len(kept))
			}
		}
		kept = append(kept, p)
	}
	t.points = kept
	for _, indices := range repeated {
		t.unfold(indices, clock)
	}
	if c.ends != nil {
		for i := range t.points {
			p := &t.points[i]
			p.length = lengthTo(c.ends[p.entry], p.at, t.order, clock)
		}
	}
}

// unfold moves points of a repeated hour to its second pass: those whose reading came before, and
// those with a reading of their own after the clock has been seen to go back.
func (t *trial) unfold(repeated []int, clock *timeutil.Clock) {
	total, seen := map[int64]int{}, map[int64]int{}
	for _, i := range repeated {
		total[t.points[i].at]++
	}
	var previous int64
	wentBack := false
	for _, i := range repeated {
		at := t.points[i].at
		wentBack = (wentBack || at < previous) && max(at-previous, previous-at) < timeutil.Day
		seen[at]++
		if seen[at] > (total[at]+1)/2 || total[at] == 1 && wentBack {
			_, last, _ := clock.Instants(clock.Read(at - t.shift))
			t.points[i].at = last + t.shift
		}
		previous = at
	}
	// Each reading came once, and none went back: nothing says which pass the rows are of.
	if len(total) == len(repeated) && !slices.ContainsFunc(repeated, func(i int) bool { return total[t.points[i].at] == 0 }) {
		t.onePass = append(t.onePass, t.points[repeated[0]].entry)
	}
}

// elapsedDays returns, by its midnight's reading, when each day starts whose periods are counted
// straight through a clock change, as 1 to 23 or 1 to 25.
func (c *columns) elapsedDays(t *trial, clock *timeutil.Clock) map[timeutil.Reading]int64 {
	if c.periodSeconds == 0 {
		return nil
	}
	ends := map[timeutil.Reading]int64{}
	for _, p := range t.points {
		if seconds := int64(c.starts[p.entry].Seconds); !math.IsNaN(p.value) {
			day := timeutil.Reading(p.at - seconds)
			ends[day] = max(ends[day], seconds+int64(c.periodSeconds))
		}
	}
	starts := map[timeutil.Reading]int64{}
	for day, end := range ends {
		from, _, _ := clock.Instants(day)
		if to, _, _ := clock.Instants(day + timeutil.Day); to-from == end && end != timeutil.Day {
			starts[day] = from
		}
	}
	return starts
}

// lengthTo returns the seconds from an instant to the first time after it that end can mean, or 0.
func lengthTo(end notation.Stamp, from int64, order notation.Order, clock *timeutil.Clock) int32 {
	reading, ok := end.Reading(order)
	if !ok {
		return 0
	}
	to := int64(reading) - int64(end.Offset)
	if !end.Zoned {
		first, last, _ := clock.Instants(reading)
		to = first
		if first <= from {
			to = last
		}
		// An interval in the first pass of a repeated hour may end with that pass, as the clocks go back.
		if before, again, _ := clock.Instants(reading - 1); before != again && from <= before && before-from < again-before {
			to = min(to, before+1)
		}
	}
	if to <= from || to-from > math.MaxInt32 {
		return 0
	}
	return int32(to - from)
}

// dropRepeats keeps one point for each instant and part. Irregular readings may come several to a second.
func (t *trial) dropRepeats(c *columns) {
	irregular := t.step == 0 && len(t.points) > 10
	kept, dropped := t.points[:0], len(t.points)
	for _, p := range t.points {
		if len(kept) == 0 || p.at != kept[len(kept)-1].at || c.part(p.entry) != c.part(kept[len(kept)-1].entry) {
			kept = append(kept, p)
			continue
		}
		switch before := &kept[len(kept)-1]; {
		case math.IsNaN(p.value):
		case math.IsNaN(before.value):
			*before = p
		case p.value == before.value:
			t.repeats = append(t.repeats, p.entry)
		default:
			t.clashes = append(t.clashes, [2]int32{before.entry, p.entry})
		}
	}
	dropped -= len(kept)
	if irregular && dropped*10 < len(kept) {
		for _, pair := range t.clashes {
			t.repeats = append(t.repeats, pair[1])
		}
		t.clashes = nil
	}
	t.points = kept
}

// usualStep returns the most common distance between points, or 0 if few have it, and how many distances differ from it.
func usualStep(points []point) (step int64, uneven int) {
	counts := map[int64]int{}
	var run int64
	length, total := 0, 0
	for i := 1; i < len(points); i++ {
		d := points[i].at - points[i-1].at
		if d == 0 {
			continue
		}
		if d != run {
			counts[run] += length
			run, length = d, 0
		}
		length, total = length+1, total+1
	}
	counts[run] += length
	for d, n := range counts {
		if n > counts[step] || n == counts[step] && d < step {
			step = d
		}
	}
	onGrid := 0
	for d, n := range counts {
		if d > 0 && (d%step == 0 || step%d == 0 && d%60 == 0 || step >= timeutil.Day && d%3600 == 0) {
			onGrid += n
		}
	}
	uneven = total - counts[step]
	if counts[step]*4 < total || onGrid*10 < total*9 {
		return 0, uneven
	}
	return step, uneven
}
