package history

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/model"
)

// Expecting too few cars costs energy, and too many only a little money, so the guess errs on the high side.
const (
	// demandMargin multiplies the expected energy and power.
	demandMargin = 1.3
	// peakToMean is how many times its mean power an expected car can take. With all of the charger's,
	// the mean of many stays would be more flexible than any one of them.
	peakToMean = 2
	// replacementChance is the least chance that another car comes in place of one that, on a past day, had come by now.
	replacementChance = 0.5
)

// lookAheadStep is how often the span in which cars are expected moves on, at all chargers together. A slot that
// joins it may be scarce, and its price then takes a plan hundreds of rounds to find. Eight such slots take little longer than one.
const lookAheadStep = 2 * time.Hour

func weekend(t time.Time) bool { return t.Weekday() == time.Saturday || t.Weekday() == time.Sunday }

// Expect returns the cars that are yet to come to the charger, from slot from on, and writes the
// power that they can take into upperKW.
//
// They are the mean of the stays on comparable days. A mean of many days is smooth, so it does not
// depend on one unusual day, and the site's sum of such means is what its cars usually want.
// Each calendar day's arrivals count as one car, so that today's energy cannot be put off until tomorrow.
func (h *Stays) Expect(horizon series.Horizon, from int, maxKW float64, upperKW []float64) []model.Stay {
	var expected []model.Stay
	lookAhead := horizon.Start.Truncate(lookAheadStep).Add(lookAheadStep).Sub(horizon.Start) + h.longStay()
	horizon.Slots = min(horizon.Slots, int(lookAhead/horizon.Slot))
	start, end := horizon.Start.In(horizon.Zone), horizon.End()
	for date := time.Date(start.Year(), start.Month(), start.Day(), 0, 0, 0, 0, horizon.Zone); date.Before(end); date = date.AddDate(0, 0, 1) {
		stay, weight := model.Stay{From: horizon.Slots}, demandMargin/float64(max(1, h.daysLike(date, start)))
		lateChance := replacementChance
		if sameDate(date, start) {
			lateChance = max(lateChance, h.chanceOfLateCar(start))
		}
		for i := range h.Past {
			s := &h.Past[i]
			arrival := s.Arrival.In(horizon.Zone)
			if weekend(arrival) != weekend(date) || start.Sub(arrival) > Days*day || sameDate(arrival, start) {
				continue
			}
			arrival = time.Date(date.Year(), date.Month(), date.Day(), arrival.Hour(), arrival.Minute(), 0, 0, horizon.Zone)
			moved, chance := Stay{Arrival: arrival, Departure: arrival.Add(s.Departure.Sub(s.Arrival)), EnergyKWh: s.WantedKWh()}, 1.0
			if arrival.Before(horizon.SlotStart(from)) {
				chance = lateChance
			}
			addExpected(&stay, upperKW, horizon, from, moved, chance*weight, maxKW)
		}
		if stay.From >= stay.To {
			continue
		}
		// Stays may not overlap, so the previous day's late cars are cut off where this day's cars begin.
		if n := len(expected); n > 0 && expected[n-1].To > stay.From {
			if expected[n-1].From >= stay.From {
				stay.From, stay.To = min(stay.From, expected[n-1].From), max(stay.To, expected[n-1].To)
				stay.EnergyKWh, expected = stay.EnergyKWh+expected[n-1].EnergyKWh, expected[:n-1]
			} else {
				expected[n-1].To, stay.To = stay.From, max(stay.To, expected[n-1].To)
			}
		}
		expected = append(expected, stay)
	}
	return expected
}

// chanceOfLateCar returns the chance that a charger which has had no car today still gets one. It
// looks at the comparable days on which none had come by this time. A van that comes every day is late, not absent.
func (h *Stays) chanceOfLateCar(now time.Time) float64 {
	if h.Present != nil {
		return 0
	}
	var daysUsed, daysLate int
	var previous time.Time
	for i := range h.Past {
		arrival := h.Past[i].Arrival.In(now.Location())
		if sameDate(arrival, now) {
			return 0
		}
		if !sameDate(arrival, previous) && weekend(arrival) == weekend(now) && now.Sub(arrival) <= Days*day {
			daysUsed++
			if TimeOfDay(arrival, now.Location()) > TimeOfDay(now, now.Location()) {
				daysLate++
			}
		}
		previous = arrival
	}
	daysUnused := max(0, h.daysLike(now, now)-daysUsed)
	return float64(daysLate+1) / float64(daysLate+1+daysUnused)
}

// longStay returns a time that few stays exceed. Cars that come later than that from now will
// hardly meet those that are here, and bidding for them would only cost rounds.
func (h *Stays) longStay() time.Duration {
	if len(h.Past) == 0 {
		return 0
	}
	lengths := make([]time.Duration, len(h.Past))
	for i, s := range h.Past {
		lengths[i] = s.Departure.Sub(s.Arrival)
	}
	slices.Sort(lengths)
	return lengths[len(lengths)*9/10] + 2*time.Hour
}

// addExpected adds a past stay, moved to the horizon's dates, to the mean of its day.
func addExpected(mean *model.Stay, upperKW []float64, horizon series.Horizon, from int, s Stay, weight, maxKW float64) {
	begins, ends := timeutil.Later(horizon.SlotStart(from), s.Arrival), timeutil.Earlier(horizon.End(), s.Departure)
	if !ends.After(begins) {
		return
	}
	mean.EnergyKWh += weight * s.EnergyKWh * float64(ends.Sub(begins)) / float64(s.Departure.Sub(s.Arrival))
	first, last := int(begins.Sub(horizon.Start)/horizon.Slot), int((ends.Sub(horizon.Start)-1)/horizon.Slot)
	mean.From, mean.To = min(mean.From, first), max(mean.To, last+1)
	usefulKW := min(maxKW, peakToMean*s.EnergyKWh/s.Departure.Sub(s.Arrival).Hours())
	for t := first; t <= last; t++ {
		part := 1.0
		if t == first || t == last {
			part = horizon.Overlap(t, begins, ends)
		}
		upperKW[t] += weight * usefulKW * part
	}
}

// daysLike counts the whole days on record, before today, that are of the same kind as date.
func (h *Stays) daysLike(date, now time.Time) int {
	count := 0
	for back := 1; back <= Days; back++ {
		if past := now.AddDate(0, 0, -back); weekend(past) == weekend(date) && (past.After(h.Since) || sameDate(past, h.Since.In(past.Location()))) {
			count++
		}
	}
	return count
}

func sameDate(a, b time.Time) bool { return a.YearDay() == b.YearDay() && a.Year() == b.Year() }
