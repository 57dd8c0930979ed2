package metering

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// repeatEvery is how often an agent repeats its bounds. Those that are three times as old count as 0,
	// which makes the charger part of the other load.
	repeatEvery = 5 * time.Second
	// measuredFor is how long a charger's own measurement is believed.
	measuredFor = 90 * time.Second
	// riseTime is how long a car is taken to need for a higher limit. Other load can be mistaken for the car meanwhile.
	riseTime = 10 * time.Second
)

// DrawPublisher decides when an agent publishes bounds on what its charger draws. An agent needs
// one if a meter above its charger measures the charger too. The zero value is ready for use.
type DrawPublisher struct {
	last  messages.DrawBounds
	dueAt time.Time
}

// Update takes the present bounds, and reports whether to publish them: they have changed, or are due again.
func (p *DrawPublisher) Update(now time.Time, bounds messages.DrawBounds, pluggedIn bool) (publish bool) {
	p.dueAt = time.Time{}
	if pluggedIn || bounds.Most != (messages.PerRail{}) {
		// The bounds also move as time passes.
		p.dueAt = now.Truncate(time.Second).Add(time.Second)
	}
	changed := bounds.Least != p.last.Least || bounds.Most != p.last.Most || p.last.At.IsZero() || !samePlant(bounds.Plant, p.last.Plant)
	repeat := (bounds.Most != messages.PerRail{} || bounds.Plant != nil) && now.Sub(p.last.At) >= repeatEvery
	if changed || repeat {
		p.last = bounds
	}
	return changed || repeat
}

func samePlant(a, b *messages.Plants) bool { return a == b || (a != nil && b != nil && *a == *b) }

// Deadline returns when Update is next due, or zero if nothing can draw.
func (p *DrawPublisher) Deadline() time.Time { return p.dueAt }

// Limits is what the safety layer knows of the limits that may be in force in a charger.
type Limits interface {
	Controlled() bool
	NeverConfirmed() bool
	UnmeasuredA(now time.Time) float64
	Phases() int
	LowestA(now time.Time) float64
	HighestA(now time.Time) float64
	Raising(now time.Time) bool
}

// Usage is what is known of the current through a charger.
type Usage struct {
	// Measured is the charger's last measurement, or nil if there is none or nothing is plugged in.
	Measured *device.Draw
	Phases   int
	// The limit last rose at RaisedAt, and fell at LoweredAt.
	RaisedAt, LoweredAt time.Time
	// LoweredFromA is the highest limit of the safety.FallTime before that.
	LoweredFromA float64
}

// Bounds returns the least and the most that a charger draws now.
func Bounds(now time.Time, outlet *wiring.Outlet, limits Limits, u Usage) messages.DrawBounds {
	b := messages.DrawBounds{Version: messages.Version, At: now.UTC()}
	if limits.NeverConfirmed() {
		// Such a charger is other load.
		return b
	}
	if u.Measured == nil {
		b.Most = loadOf(outlet, limits.UnmeasuredA(now), limits.Phases())
		return b
	}
	falling := now.Sub(u.LoweredAt) < safety.FallTime
	currentA, knownAt := u.Measured.CurrentA, u.Measured.At
	if now.Sub(knownAt) > measuredFor {
		// Many chargers measure nothing during a pause, and the car must still be able to start.
		currentA, knownAt = device.Amps{}, now.Add(-measuredFor)
	}
	// An earlier, higher write that was never answered does not count: other load could hide behind it for as long as answers are lost.
	ramping := knownAt.Sub(u.RaisedAt) < riseTime || limits.Raising(now)
	for k, phase := range outlet.Phases {
		leastA, mostA := max(0, currentA[k]), max(0, currentA[k])
		if limits.Controlled() {
			leastA = min(leastA, limits.LowestA(now))
			if ramping && k < u.Phases {
				mostA = max(mostA, limits.HighestA(now))
			}
			if ramping && falling && k < u.Phases {
				mostA = max(mostA, u.LoweredFromA)
			}
			if !falling {
				mostA = min(mostA, limits.HighestA(now))
			}
		}
		b.Least[phase], b.Most[phase] = leastA, mostA
		b.Least[0] += leastA * outlet.KWPerA(1)
		b.Most[0] += mostA * outlet.KWPerA(1)
	}
	return b
}

// loadOf returns what a current on a charger's first terminals puts on the rails.
func loadOf(outlet *wiring.Outlet, currentA float64, phases int) (load messages.PerRail) {
	for k := range load {
		load[k] = currentA * outlet.Load(&wiring.Rail{Phase: k}, min(phases, len(outlet.Phases)))
	}
	return load
}
