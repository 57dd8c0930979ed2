// Package tariff prices a kWh by the site's clock and calendar, and adds fees and tax to a price.
//
// Both come from a manifest's signal, and reach an agent in a config.Feed.
package tariff

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
)

const dayMinutes = 24 * 60

// Schedule is a time-of-use price.
type Schedule struct {
	// PerKWh holds outside all periods. Of those, the first that holds applies.
	PerKWh  float64  `json:"perKWh,omitempty"`
	Periods []Period `json:"periods,omitempty"`
}

// Period is a part of the week or year. No days or no months means all.
type Period struct {
	// With ToMinute before FromMinute it is the start and the end of each of its days.
	FromMinute int            `json:"fromMinute"`
	ToMinute   int            `json:"toMinute"`
	Days       []time.Weekday `json:"days,omitempty"`
	Months     []time.Month   `json:"months,omitempty"`
	PerKWh     float64        `json:"perKWh"`
}

// Hours reads two times of day, such as 06:00 and 22:00, as minutes. The defaults make a whole day.
func Hours(from, to string) (fromMinute, toMinute int, err error) {
	minute := func(text string) int {
		t, failed := time.Parse("15:04", text)
		if text == "24:00" {
			return dayMinutes
		} else if failed != nil {
			err = fmt.Errorf("%q is not a time of day such as 06:00", text)
		}
		return t.Hour()*60 + t.Minute()
	}
	fromMinute, toMinute = minute(cmp.Or(from, "00:00"))%dayMinutes, cmp.Or(minute(cmp.Or(to, "24:00")), dayMinutes)
	if err == nil && fromMinute == toMinute {
		err = errors.New("from and to must differ; leave both out for a whole day")
	}
	return fromMinute, toMinute, err
}

func (p *Period) holds(t time.Time) bool {
	hour, minute, _ := t.Clock()
	minute += 60 * hour
	after, before := minute >= p.FromMinute, minute < p.ToMinute
	return (after && before || p.ToMinute < p.FromMinute && (after || before)) &&
		(len(p.Days) == 0 || slices.Contains(p.Days, t.Weekday())) &&
		(len(p.Months) == 0 || slices.Contains(p.Months, t.Month()))
}

// At returns the price at t, on the clock of t's zone.
func (s *Schedule) At(t time.Time) float64 {
	for i := range s.Periods {
		if s.Periods[i].holds(t) {
			return s.Periods[i].PerKWh
		}
	}
	return s.PerKWh
}

// Slots returns the mean price of each slot, on the horizon's clock.
func (s *Schedule) Slots(h series.Horizon) []float64 {
	prices := slices.Repeat([]float64{s.PerKWh}, h.Slots)
	for t := 0; t < h.Slots && len(s.Periods) > 0; t++ {
		start := h.SlotStart(t).In(cmp.Or(h.Zone, time.UTC))
		prices[t] = s.At(start)
		for n := 1; n < int(h.Slot/time.Minute); n++ {
			prices[t] += (s.At(start.Add(time.Duration(n)*time.Minute)) - prices[t]) / float64(n+1)
		}
	}
	return prices
}

// Fees are what a customer pays on top of a price.
type Fees struct {
	Schedule
	MarkupPercent float64 `json:"markupPercent,omitempty"`
	TaxPercent    float64 `json:"taxPercent,omitempty"`
}

// On returns the function that gives the full price in a slot. Fees follow the slot's own day, also
// where the price is drawn from an earlier one. Nil fees add nothing.
func (f *Fees) On(h series.Horizon) func(slot int, price float64) float64 {
	if f == nil {
		return func(_ int, price float64) float64 { return price }
	}
	fees := f.Slots(h)
	return func(slot int, price float64) float64 {
		return (price + math.Abs(price)*f.MarkupPercent/100 + fees[slot]) * (1 + f.TaxPercent/100)
	}
}
