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
	lowFor = 15 * time.Second
	// watchFor is how long a new reader waits to hear of the chargers, before it takes those that it has not heard of for other load.
	// It is shorter than a restarted agent waits before it writes.
	watchFor = 15 * time.Second
	// minRise is a rise of the other load, in kW or A, that is too small to be a car.
	minRise = 0.5
	// standbyAfter is the silence after which a standby reader publishes.
	standbyAfter = 4 * time.Second
)

// MeterReader turns the readings of one circuit's meter into the circuit's other load.
//
// A meter that measures the chargers too sees a car follow a new limit before its charger reports
// it. So the other load is only known to lie between two bounds, and the reader keeps its last
// figure for as long as that does. Otherwise each raise would look like a drop in the headroom.
type MeterReader struct {
	circuit string
	standby bool
	// otherLoadOnly is true for a meter that does not measure the chargers. hasFlow adds the circuit's flow to each load.
	otherLoadOnly, hasFlow bool

	primaryAt time.Time // when the primary reader last published
	readAt    time.Time
	since     time.Time // the first reading
	chargers  []chargerBelow
	recent    []bounds
	other     messages.PerRail
	// resumed marks the figures that began from an earlier reader's.
	resumed [len(messages.PerRail{})]bool
}

type chargerBelow struct {
	outlet *wiring.Outlet
	messages.DrawBounds
}

// bounds are those that one reading put on the other load.
type bounds struct {
	at          time.Time
	least, most messages.PerRail
	// output is what the plants below the meter said that they gave.
	output messages.PerRail
}

// NewMeterReader returns the reader of an agent that is among a meter's readers.
func NewMeterReader(cfg *config.Agent, meter *config.Meter) *MeterReader {
	m := &MeterReader{circuit: meter.Circuit, standby: slices.Index(meter.Readers, cfg.Name) > 0}
	// A meter with no agent below it sees neither cars nor plants, so its reading is no flow.
	m.otherLoadOnly, m.hasFlow = meter.OtherLoadOnly, cfg.Site.Grid != nil && len(meter.Below) > 0
	below := slices.Sorted(slices.Values(meter.Below))
	for i := range cfg.Site.Seat.Site.Outlets {
		outlet := &cfg.Site.Seat.Site.Outlets[i]
		if _, found := slices.BinarySearch(below, outlet.Name); found {
			m.chargers = append(m.chargers, chargerBelow{outlet: outlet})
		}
	}
	return m
}

// TakeOver keeps what the reader of an earlier config knew of the chargers, so that an edit opens no gap in the readings.
func (m *MeterReader) TakeOver(old *MeterReader) {
	m.since, m.primaryAt, m.recent, m.other, m.resumed = old.since, old.primaryAt, old.recent, old.other, old.resumed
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
	full := loadOf(m.chargers[i].outlet, m.chargers[i].outlet.MaxA, 3)
	for k := range draw.Most {
		draw.Most[k] = min(max(draw.Most[k], 0), full[k])
		draw.Least[k] = min(max(draw.Least[k], 0), draw.Most[k])
	}
	m.chargers[i].DrawBounds = draw
}

// Reconnected has the reader start over, if it has missed the chargers' bounds and so taken them for other load.
func (m *MeterReader) Reconnected(now time.Time) {
	for i := range m.chargers {
		if c := &m.chargers[i]; c.Most != (messages.PerRail{}) && now.Sub(c.At) >= 2*repeatEvery {
			c.DrawBounds, m.since, m.recent = messages.DrawBounds{}, time.Time{}, nil
		}
	}
}

// PrimaryPublished notes that another reader has published this circuit's load, so a standby need not.
func (m *MeterReader) PrimaryPublished(now time.Time) { m.primaryAt = now }

// Knowledge is what the safety layer knows that a reader needs.
type Knowledge interface {
	SilentLimitA(now time.Time, agent string) (limitA float64, phases int)
	LastLoad(circuit string, phase int) (load float64, ok bool)
}

// Read takes a reading, and returns the load to publish, if any. A reading that repeats an old time is ignored.
func (m *MeterReader) Read(now time.Time, r device.Reading, known Knowledge) (messages.OtherLoad, bool) {
	if !r.At.After(m.readAt) || now.Sub(r.At).Abs() > safety.MeterTimeout || (r.PowerKW == nil && r.CurrentA == nil) {
		return messages.OtherLoad{}, false
	}
	m.readAt, r.At = r.At, timeutil.Earlier(r.At, now)
	if m.since.IsZero() {
		m.since = now
	}
	readingKW, hasPower := safety.LoadOn(&wiring.Rail{}, &r)
	if len(m.chargers) > 0 && !m.otherLoadOnly {
		least, most := m.bound(now, &r, known)
		if !m.estimate(now, least, most, known) {
			return messages.OtherLoad{}, false
		}
		r = device.Reading{At: r.At}
		if !math.IsInf(least[0], 0) {
			r.PowerKW = new(m.other[0])
		}
		if !math.IsInf(least[1]+least[2]+least[3], 0) {
			r.CurrentA = new(device.Amps(m.other[1:]))
		}
	}
	load := messages.OtherLoad{Version: messages.Version, Reading: r}
	if m.hasFlow && hasPower {
		load.Flow = m.flow(now, readingKW)
	}
	return load, !m.standby || now.Sub(m.primaryAt) >= standbyAfter
}

// bound returns the least and the most that the other load can be. Both are -Inf where the reading has no figure.
func (m *MeterReader) bound(now time.Time, r *device.Reading, known Knowledge) (least, most messages.PerRail) {
	for k := range least {
		total, measured := safety.LoadOn(&wiring.Rail{Phase: k}, r)
		if !measured {
			total = math.Inf(-1)
		}
		least[k], most[k] = total, total
	}
	for i := range m.chargers {
		draw := m.chargers[i].DrawBounds
		if now.Sub(draw.At) >= 3*repeatEvery {
			// The charger of a dead agent still has its share, and must not count as other load too.
			limitA, phases := known.SilentLimitA(now, m.chargers[i].outlet.Name)
			draw = messages.DrawBounds{Most: loadOf(m.chargers[i].outlet, limitA, phases)}
		}
		for k := range least {
			least[k], most[k] = least[k]-draw.Most[k], most[k]-draw.Least[k]
		}
	}
	return least, most
}

// estimate moves the other load as far as it must to lie between two bounds, and reports whether it is fit to publish.
func (m *MeterReader) estimate(now time.Time, least, most messages.PerRail, known Knowledge) bool {
	isNew := now.Sub(m.since) < watchFor
	if len(m.recent) == 0 {
		m.resume(known)
	}
	unheard := slices.ContainsFunc(m.chargers, func(c chargerBelow) bool { return c.At.IsZero() })
	if isNew && unheard && m.mayBeACharger(now, least) {
		return false
	}
	// The last reading from before a gap counts until lowFor after it.
	first := len(m.recent) == 0
	m.recent = append(m.recent, bounds{now, least, most, m.plantsOutput(now)})
	for len(m.recent) > 1 && now.Sub(m.recent[1].at) >= 2*lowFor {
		m.recent = m.recent[1:]
	}
	for k := range m.other {
		if (isNew || first) && !m.resumed[k] {
			// With no earlier estimate to keep, the highest that there may have been counts.
			m.other[k] = most[k]
			for _, b := range m.recent {
				m.other[k] = max(m.other[k], b.most[k])
			}
		}
		m.other[k] = max(least[k], min(m.other[k], max(most[k], m.lastingLow(now, k))))
	}
	// A charger's first word may be of a car that has just stopped.
	drawing := slices.ContainsFunc(m.chargers, func(c chargerBelow) bool { return c.Least != messages.PerRail{} })
	return !isNew || !drawing || m.hasResumed()
}

// lastingLow returns the lowest that the other load is known to have been lowFor ago or more, and has not been seen above since.
// What the plants give more than they did then is no car that has stopped, and need not last.
func (m *MeterReader) lastingLow(now time.Time, k int) float64 {
	low, seen, followedAt := math.Inf(1), math.Inf(-1), now
	output := m.recent[len(m.recent)-1].output[k]
	for _, b := range slices.Backward(m.recent) {
		gained := max(0, output-b.output[k])
		if now.Sub(followedAt) >= lowFor {
			low = min(low, max(b.most[k]-gained, seen))
		}
		seen, followedAt = max(seen, b.least[k]-gained), b.at
	}
	return low
}

// resume starts from the other load that the standby, or this agent before its restart, last published.
func (m *MeterReader) resume(known Knowledge) {
	for k := range m.other {
		m.other[k], m.resumed[k] = known.LastLoad(m.circuit, k)
	}
}

func (m *MeterReader) hasResumed() bool { return slices.Contains(m.resumed[:], true) }

// mayBeACharger reports whether a charger that has not published its bounds yet could be taken for other load, and paused.
func (m *MeterReader) mayBeACharger(now time.Time, least messages.PerRail) bool {
	if !m.hasResumed() {
		return now.Sub(m.since) <= repeatEvery
	}
	for k := range least {
		if m.resumed[k] && least[k] > m.other[k]+minRise {
			return true
		}
	}
	return false
}
