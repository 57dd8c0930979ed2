package peak_test

import (
	"math"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/peak"
)

var june = time.Date(2025, time.June, 1, 0, 0, 0, 0, time.UTC)

func newTracker(r peak.Record, charge config.DemandCharge) *peak.Tracker {
	return peak.New(r, func(t time.Time) (from, to time.Time) { return charge.Period(t, time.UTC) })
}

// read gives a reading every 2 s, and returns when the next is due.
func read(tracker *peak.Tracker, from time.Time, lasting time.Duration, importKW float64) time.Time {
	for at := from; at.Before(from.Add(lasting)); at = at.Add(2 * time.Second) {
		tracker.Read(at, importKW)
	}
	return from.Add(lasting)
}

func wantKW(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > 1e-6 {
		t.Errorf("%s is %g kW, not %g", what, got, want)
	}
}

func TestThePeakIsTheHighestMeanOfImport(t *testing.T) {
	tracker := newTracker(peak.Record{}, config.DemandCharge{})
	at := read(tracker, june, 5*time.Minute, 90)
	at = read(tracker, at, 10*time.Minute, -90)
	at = read(tracker, at, 16*time.Minute, 20)
	wantKW(t, "the peak", tracker.Peak.KW, 30)
	if !tracker.Peak.At.Equal(june) {
		t.Errorf("the peak is dated %s", tracker.Peak.At)
	}
	// A high reading does not stand for the hour of silence that follows it.
	tracker.Read(at, 500)
	read(tracker, at.Add(time.Hour), time.Minute, 0)
	wantKW(t, "the peak after a silence", tracker.Peak.KW, 30)
}

func TestTheAllowedImportBringsTheMeanToTheLevel(t *testing.T) {
	tracker := newTracker(peak.Record{}, config.DemandCharge{})
	at := read(tracker, june, 5*time.Minute, 80)
	tracker.Read(at, 35)
	wantKW(t, "the allowed import", tracker.AllowedKW(50), 35)
	read(tracker, at.Add(2*time.Second), 11*time.Minute, 35)
	wantKW(t, "the peak", tracker.Peak.KW, 50)
}

func TestASavedPeakCountsOnlyInItsPeriod(t *testing.T) {
	saved := peak.Record{Since: june, Peak: messages.Peak{KW: 70, At: june.AddDate(0, 0, 9)}, LastKW: 40}
	for _, c := range []struct {
		name           string
		now            time.Time
		yearly         bool
		peakKW, lastKW float64
	}{
		{"the same month", june.AddDate(0, 0, 20), false, 70, 40},
		{"the next month", june.AddDate(0, 1, 0), false, 0, 70},
		{"a later month", june.AddDate(0, 2, 0), false, 0, 0},
		{"an earlier month", june.AddDate(0, -1, 0), false, 0, 0},
		{"a charge that has become yearly", june.AddDate(0, 2, 0), true, 70, 0},
	} {
		tracker := newTracker(saved, config.DemandCharge{Yearly: c.yearly})
		tracker.Advance(c.now)
		tracker.Hear(saved.Peak)
		wantKW(t, "in "+c.name+" the peak", tracker.Peak.KW, c.peakKW)
		wantKW(t, "in "+c.name+" the last peak", tracker.LastKW, c.lastKW)
	}
}
