package messages

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// MaxLeavings bounds Rule.Leaves.
const MaxLeavings = 14

// Priority says which cars come first when there is too little for all.
type Priority string

// The priorities. A firm request comes before them all.
const (
	Low    Priority = "Low"
	Normal Priority = "Normal"
	High   Priority = "High"
)

// Rule holds for every stay at a Bay, or with a Card, or both, or with neither on the whole site.
// A field that is absent leaves the matter to wider rules.
type Rule struct {
	Bay  string `json:"bay,omitempty"`
	Card string `json:"card,omitempty"`

	// AtOnce charges as an equal split would, whatever the price. FirstKWh does so for that much.
	AtOnce   *bool    `json:"atOnce,omitempty"`
	FirstKWh *float64 `json:"firstKWh,omitempty"`
	// Leaves, EnergyKWh and Firm stand for a Request with the first of those times after the arrival.
	Leaves    []Leaving `json:"leaves,omitempty"`
	EnergyKWh *float64  `json:"energyKWh,omitempty"`
	Firm      *bool     `json:"firm,omitempty"`
	Priority  Priority  `json:"priority,omitempty"`
	// SurplusOnly charges with no more than the site would export. AtOnce, FirstKWh and Firm come before it.
	SurplusOnly *bool `json:"surplusOnly,omitempty"`
}

// ErrNoSurplus refuses SurplusOnly on a site whose agents do not follow its export.
var ErrNoSurplus = errors.New("the site knows of no surplus: it needs a solar agent, or charging.exportPrice")

// Leaving is a time on the site's clock, such as 05:30, on some of the Days from Mon to Sun, or on all.
type Leaving struct {
	At   string   `json:"at"`
	Days []string `json:"days,omitempty"`
}

// RuleUpdate sets a Rule while the site runs. It replaces an earlier one on its topic whole.
type RuleUpdate struct {
	Version int       `json:"version"`
	At      time.Time `json:"at"`
	Rule
}

// ParseRuleUpdate reads a RuleUpdate.
func ParseRuleUpdate(payload []byte) (RuleUpdate, error) {
	var u RuleUpdate
	if err := parse(payload, &u, &u.Version); err != nil {
		return RuleUpdate{}, err
	}
	if u.At.IsZero() {
		return u, errors.New(`it needs "at", which decides between two rules for the same cars`)
	}
	return u, u.Check()
}

// Check says what is wrong with a Rule.
func (r *Rule) Check() error {
	switch {
	case !slices.Contains([]Priority{"", Low, Normal, High}, r.Priority):
		return fmt.Errorf(`"priority" is %.20q, not %s, %s or %s`, r.Priority, Low, Normal, High)
	case r.Firm != nil && *r.Firm && (r.EnergyKWh == nil || len(r.Leaves) == 0):
		return errors.New(`a "firm" rule needs "energyKWh" and "leaves"`)
	case len(r.Leaves) > MaxLeavings:
		return fmt.Errorf(`"leaves" has %d entries, and the most is %d`, len(r.Leaves), MaxLeavings)
	}
	for k, leaving := range r.Leaves {
		if err := leaving.Check(); err != nil {
			return fmt.Errorf(`"leaves"[%d]: %w`, k, err)
		}
	}
	return errors.Join(checkEnergy("firstKWh", r.FirstKWh), checkEnergy("energyKWh", r.EnergyKWh), CheckCard(r.Card))
}

// Empty reports whether the Rule says nothing. Such a one takes an earlier one back.
func (r *Rule) Empty() bool {
	return r.AtOnce == nil && r.FirstKWh == nil && len(r.Leaves) == 0 && r.EnergyKWh == nil && r.Firm == nil && r.Priority == "" && r.SurplusOnly == nil
}

const clockLayout = "15:04"

// dayNames are in the order of time.Weekday.
var dayNames = []string{"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"}

// Check says what is wrong with a Leaving.
func (l Leaving) Check() error {
	if _, err := time.Parse(clockLayout, l.At); err != nil {
		return fmt.Errorf("%.20q is not a time of day such as 05:30", l.At)
	}
	for _, day := range l.Days {
		if !slices.Contains(dayNames, day) {
			return fmt.Errorf("%.20q is not a day from Mon to Sun", day)
		}
	}
	return nil
}

// Next returns the first such time after t, on t's clock. It is zero for a Leaving that fails its Check.
func (l Leaving) Next(t time.Time) time.Time {
	clock, err := time.Parse(clockLayout, l.At)
	if err != nil {
		return time.Time{}
	}
	for days := range 8 {
		next := time.Date(t.Year(), t.Month(), t.Day()+days, clock.Hour(), clock.Minute(), 0, 0, t.Location())
		if next.After(t) && (len(l.Days) == 0 || slices.Contains(l.Days, dayNames[next.Weekday()])) {
			return next
		}
	}
	return time.Time{}
}
