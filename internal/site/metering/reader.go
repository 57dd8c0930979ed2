// Package metering works out a circuit's load other than chargers. A MeterReader takes the chargers'
// current off a meter's readings, and each charger's DrawPublisher tells it how much that may be.
// It does no I/O.
package metering

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// lowFor is how long the other load must have been low before the chargers may have the room.
	// A car that stops by itself looks like that until its charger says so.
	lowFor = 30 * time.Second
	// watchFor is how long a new reader watches before it takes current off a reading.
	// It is shorter than a restarted agent waits before it writes.
	watchFor = 15 * time.Second
	// standbyAfter is the silence after which a standby reader publishes.
	standbyAfter = 4 * time.Second
)

// MeterReader turns the readings of one circuit's meter into the circuit's other load.
//
// A meter that measures the chargers too sees a car follow a new limit before its charger reports
// it. So the other load is only known to lie between two bounds, and the reader keeps its last
// figure for as long as that does. Otherwise each raise would look like a drop in the headroom.
type MeterReader struct {
	standby   bool
	primaryAt time.Time // when the primary reader last published
	readAt    time.Time
	since     time.Time // the first reading
	chargers  []chargerBelow
	recent    []upperBound
	other     messages.PerRail
}

type chargerBelow struct {
	outlet *wiring.Outlet
	messages.DrawBounds
}

type upperBound struct {
	at   time.Time
	most messages.PerRail
}

// NewMeterReader returns the reader of an agent that is among a meter's readers.
func NewMeterReader(cfg *config.Agent, meter *config.Meter) *MeterReader {
	m := &MeterReader{standby: slices.Index(meter.Readers, cfg.Name) > 0}
	for i := range cfg.Site.Seat.Site.Outlets {
		if outlet := &cfg.Site.Seat.Site.Outlets[i]; slices.Contains(meter.Below, outlet.Name) {
			m.chargers = append(m.chargers, chargerBelow{outlet: outlet})
		}
	}
	return m
}

// TakeOver keeps what the reader of an earlier config knew of the chargers, so that an edit opens no gap in the readings.
func (m *MeterReader) TakeOver(old *MeterReader) {
	m.since, m.primaryAt, m.recent, m.other = old.since, old.primaryAt, old.recent, old.other
	for _, charger := range old.chargers {
		m.ReceiveBounds(charger.At, charger.outlet.Name, charger.DrawBounds)
	}
}

// ReceiveBounds takes the bounds that an agent has published for its charger, up to that charger's full power.
func (m *MeterReader) ReceiveBounds(now time.Time, agent string, draw messages.DrawBounds) {
	i := slices.IndexFunc(m.chargers, func(r chargerBelow) bool { return r.outlet.Name == agent })
	// A late message would take current off the reading that no longer flows.
	if i < 0 || draw.At.Before(m.chargers[i].At) || draw.At.After(now.Add(2*safety.ClockError)) {
		return
	}
	outlet := m.chargers[i].outlet
	for k := range draw.Most {
		full := outlet.MaxA * outlet.Load(&wiring.Rail{Phase: k}, len(outlet.Phases))
		draw.Most[k] = min(max(draw.Most[k], 0), full)
		draw.Least[k] = min(max(draw.Least[k], 0), draw.Most[k])
	}
	m.chargers[i].DrawBounds = draw
}

// PrimaryPublished notes that another reader has published this circuit's load, so a standby need not.
func (m *MeterReader) PrimaryPublished(now time.Time) { m.primaryAt = now }

// Read takes a reading, and returns the load to publish, if any. A reading that repeats an old time is ignored.
func (m *MeterReader) Read(now time.Time, r device.Reading) (messages.OtherLoad, bool) {
	if !r.At.After(m.readAt) || now.Sub(r.At).Abs() > safety.MeterTimeout || (r.PowerKW == nil && r.CurrentA == nil) {
		return messages.OtherLoad{}, false
	}
	m.readAt, r.At = r.At, timeutil.Earlier(r.At, now)
	if m.since.IsZero() {
		m.since = now
	}
	if watched := now.Sub(m.since); len(m.chargers) > 0 {
		// A charger that has not yet published its bounds would be taken for other load, and paused.
		if watched < repeatEvery+time.Second && slices.ContainsFunc(m.chargers, func(r chargerBelow) bool { return r.At.IsZero() }) {
			return messages.OtherLoad{}, false
		}
		r = m.subtract(now, r, watched < watchFor || len(m.recent) == 0)
		if watched < watchFor && slices.ContainsFunc(m.chargers, func(r chargerBelow) bool { return r.Least != messages.PerRail{} }) {
			return messages.OtherLoad{}, false
		}
	}
	return messages.OtherLoad{Version: messages.Version, Reading: r}, !m.standby || now.Sub(m.primaryAt) >= standbyAfter
}

// subtract takes the chargers off a reading. With no earlier estimate to keep, it takes the highest that there may have been.
func (m *MeterReader) subtract(now time.Time, r device.Reading, noEstimate bool) device.Reading {
	var least, most messages.PerRail
	for k := range least {
		total, measured := safety.LoadOn(&wiring.Rail{Phase: k}, &r)
		if !measured {
			total = math.Inf(-1)
		}
		least[k], most[k] = total, total
		for _, charger := range m.chargers {
			if now.Sub(charger.At) < 3*repeatEvery {
				least[k], most[k] = least[k]-charger.Most[k], most[k]-charger.Least[k]
			}
		}
	}
	// The readings kept span lowFor, so those from before a gap count until that long after it.
	m.recent = append(m.recent, upperBound{now, most})
	for len(m.recent) > 1 && now.Sub(m.recent[1].at) >= lowFor {
		m.recent = m.recent[1:]
	}
	for k := range m.other {
		for _, b := range m.recent {
			most[k] = max(most[k], b.most[k])
		}
		if noEstimate {
			m.other[k] = most[k]
		}
		m.other[k] = max(least[k], min(m.other[k], most[k]))
	}
	other := device.Reading{At: r.At}
	if !math.IsInf(least[0], 0) {
		other.PowerKW = new(m.other[0])
	}
	if !math.IsInf(least[1]+least[2]+least[3], 0) {
		other.CurrentA = new(device.Amps(m.other[1:]))
	}
	return other
}
