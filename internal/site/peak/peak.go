// Package peak follows what a demand charge is paid on: the highest mean import of a quarter-hour
// in each billing period. It does no I/O.
package peak

import (
	"time"

	"gamenet.dev/gamenet/internal/site/messages"
)

const (
	// Quarter is the span of one mean.
	Quarter = 15 * time.Minute
	// longestGap is how long a reading stands for the import, if no other follows.
	longestGap = time.Minute
	// shortestRest keeps the last seconds of a quarter-hour from calling for a huge correction.
	shortestRest = 30 * time.Second
)

// Record is what a Tracker keeps across restarts.
type Record struct {
	// Peak is that of the billing period which began at Since, and LastKW that of the period before.
	Since  time.Time     `json:"since"`
	Peak   messages.Peak `json:"peak,omitzero"`
	LastKW float64       `json:"lastKW,omitempty"`
}

// Tracker turns readings of a site's import into its peak.
type Tracker struct {
	Record
	period func(time.Time) (from, to time.Time)
	until  time.Time

	// The quarter-hour that began at start has had kWh in the time that readings have covered.
	start   time.Time
	kWh     float64
	covered time.Duration
	// importKW is the last reading, from readAt.
	importKW float64
	readAt   time.Time
}

// New returns a Tracker that goes on from a record. period returns the billing period that holds a time.
func New(r Record, period func(time.Time) (from, to time.Time)) *Tracker {
	return &Tracker{Record: r, period: period}
}

// TakeOver goes on with the quarter-hour that another Tracker has under way.
func (t *Tracker) TakeOver(old *Tracker) {
	t.start, t.kWh, t.covered, t.importKW, t.readAt = old.start, old.kWh, old.covered, old.importKW, old.readAt
	if !t.start.IsZero() {
		t.advancePeriod(t.start)
	}
}

// Read takes a reading that is newer than the last, and reports whether the Record has changed.
// Export counts as no import.
func (t *Tracker) Read(at time.Time, importKW float64) (changed bool) {
	changed = t.Advance(at)
	t.cover(at)
	t.importKW, t.readAt = max(0, importKW), at
	return changed
}

// cover counts the last reading up to a time in this quarter-hour.
func (t *Tracker) cover(until time.Time) {
	if until.Sub(t.readAt) <= longestGap {
		span := max(0, min(until.Sub(t.readAt), until.Sub(t.start)))
		t.kWh, t.covered = t.kWh+t.importKW*span.Hours(), t.covered+span
	}
}

// Advance ends the quarter-hour and the billing period if they are over, and reports whether the Record has changed.
func (t *Tracker) Advance(now time.Time) (changed bool) {
	end := t.start.Add(Quarter)
	if now.Before(end) {
		return false
	}
	t.cover(end)
	// Time with no readings counts as no import. A peak that is too low costs less than one that is too high.
	changed = t.Hear(messages.Peak{KW: t.kWh / Quarter.Hours(), At: t.start.UTC()})
	t.start, t.kWh, t.covered = now.Truncate(Quarter), 0, 0
	return t.advancePeriod(now) || changed
}

func (t *Tracker) advancePeriod(now time.Time) (changed bool) {
	if now.Before(t.until) {
		return false
	}
	from, to := t.period(now)
	t.until = to
	if from.Equal(t.Since) {
		return false
	}
	previous, _ := t.period(from.Add(-time.Second))
	old := t.Record
	t.Record = Record{Since: from.UTC()}
	switch {
	case old.Peak.At.After(now) || old.Peak.At.Before(previous):
	case old.Peak.At.Before(from):
		t.LastKW = old.Peak.KW
	default:
		// An edit has changed the period's length, and the peak lies in the new one too.
		t.Peak = old.Peak
	}
	return true
}

// Hear takes a peak that this or another agent has seen, and reports whether it is the highest of the billing period.
func (t *Tracker) Hear(p messages.Peak) (changed bool) {
	if p.KW <= t.Peak.KW || p.At.Before(t.Since) || !p.At.Before(t.until) {
		return false
	}
	t.Peak = p
	return true
}

// MeanKW returns the mean import of this quarter-hour so far.
func (t *Tracker) MeanKW() float64 {
	if t.covered == 0 {
		return t.importKW
	}
	return t.kWh / t.covered.Hours()
}

// AllowedKW returns the import from the last reading on at which this quarter-hour's mean comes to levelKW.
// Time with no readings counts as spent at that level.
func (t *Tracker) AllowedKW(levelKW float64) float64 {
	rest := max(t.start.Add(Quarter).Sub(t.readAt), shortestRest)
	return levelKW + (levelKW*t.covered.Hours()-t.kWh)/rest.Hours()
}
