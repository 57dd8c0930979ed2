// Package simulated is a made-up charger and car. Charger is the physics, and does no I/O; Driver
// runs it on the clock, as a device.
package simulated

import (
	"strconv"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// Car takes what it is offered until it is full.
type Car struct {
	EnergyKWh float64
	Departure time.Time
	// MaxA and Phases are the car's own limits. Zero means the charger's.
	MaxA   float64
	Phases int
	// Declares makes the charger report the car's energy and departure.
	Declares bool
	// Card is the one that starts its session.
	Card string
	// Sleeps makes it stop for good at its first pause.
	Sleeps bool
	// Lag is how long it takes to follow a new limit. A pause acts at once.
	Lag time.Duration
}

// Charger steps through its schedule by itself, and gives UnlimitedA until it has one.
// Times passed to it must not go back.
type Charger struct {
	outlet   *wiring.Outlet
	schedule device.Schedule
	resets   uint64
	// IgnoredA, if above 0, is a current that the charger gives whatever its limit.
	IgnoredA float64
	// UnlimitedA is what it gives with no schedule. That is its full current at first.
	UnlimitedA float64

	car          *Car
	sessions     int
	deliveredKWh float64
	asleep       bool
	at           time.Time
	// followedA is the limit that the car goes by. If that is out of date, it catches up at followAt.
	followedA float64
	followAt  time.Time
}

// NewCharger returns an empty charger.
func NewCharger(now time.Time, outlet *wiring.Outlet) *Charger {
	return &Charger{outlet: outlet, at: now, UnlimitedA: outlet.MaxA}
}

// Advance lets time pass. Every other method acts at the time that it has reached.
func (c *Charger) Advance(now time.Time) {
	for c.at.Before(now) {
		until := c.NextChange()
		if until.IsZero() || until.After(now) {
			until = now
		}
		if kW := c.PowerKW(); kW > 0 {
			c.deliveredKWh = min(c.car.EnergyKWh, c.deliveredKWh+kW*until.Sub(c.at).Hours())
		} else if c.car != nil && c.car.Sleeps && c.deliveredKWh > 0 {
			c.asleep = true
		}
		c.at = until
		c.follow()
	}
}

// follow lets a car that lags catch up with the limit.
func (c *Charger) follow() {
	if c.car == nil || c.car.Lag == 0 {
		return
	}
	switch limitA := c.LimitA(); {
	case limitA == 0, limitA == c.followedA, !c.followAt.IsZero() && !c.at.Before(c.followAt):
		c.followedA, c.followAt = limitA, time.Time{}
	case c.followAt.IsZero():
		c.followAt = c.at.Add(c.car.Lag)
	}
}

// NextChange returns when the limit next steps, or the car follows it or is full, or the zero time for never.
func (c *Charger) NextChange() time.Time {
	var next time.Time
	for _, step := range c.schedule.Steps[min(1, len(c.schedule.Steps)):] {
		if step.From.After(c.at) {
			next = step.From
			break
		}
	}
	if !c.followAt.IsZero() && (next.IsZero() || c.followAt.Before(next)) {
		next = c.followAt
	}
	if kW := c.PowerKW(); kW > 0 {
		hours := min((c.car.EnergyKWh-c.deliveredKWh)/kW, 1e5)
		if full := c.at.Add(time.Duration(hours*float64(time.Hour)) + time.Millisecond); next.IsZero() || full.Before(next) {
			next = full
		}
	}
	return next
}

// Apply puts a schedule in force that was written during the given session.
func (c *Charger) Apply(s device.Schedule, session string) {
	if !c.outlet.Traits.Expires {
		s.Steps = s.Steps[:1]
	}
	c.schedule = s
	if session != c.Session() {
		c.endSession()
	}
	c.follow()
}

func (c *Charger) endSession() {
	if s := &c.schedule; s.SessionOnly {
		s.Steps, s.SessionOnly = s.Steps[len(s.Steps)-1:], false
	}
}

// Forget loses the schedule, as some chargers do when they reboot.
func (c *Charger) Forget() {
	c.schedule = device.Schedule{}
	c.resets++
	c.follow()
}

// Plug begins a session.
func (c *Charger) Plug(car Car) {
	c.Unplug()
	c.car = &car
	c.sessions++
	c.follow()
}

// Unplug ends the session, if there is one.
func (c *Charger) Unplug() {
	c.car, c.deliveredKWh, c.asleep = nil, 0, false
	c.followedA, c.followAt = 0, time.Time{}
	c.endSession()
}

// Session names the session, and is empty with no car.
func (c *Charger) Session() string {
	if c.car == nil {
		return ""
	}
	return strconv.Itoa(c.sessions)
}

// Car returns the car that is plugged in, or nil.
func (c *Charger) Car() *Car { return c.car }

// DeliveredKWh returns the session's energy so far.
func (c *Charger) DeliveredKWh() float64 { return c.deliveredKWh }

// Limited reports whether the charger has a schedule.
func (c *Charger) Limited() bool { return len(c.schedule.Steps) > 0 }

// LimitA returns the limit in force.
func (c *Charger) LimitA() float64 {
	if !c.Limited() {
		return c.UnlimitedA
	}
	return min(c.outlet.MaxA, c.schedule.LimitAt(c.at))
}

// LimitedPhases returns on how many phases that limit could be drawn.
func (c *Charger) LimitedPhases() int {
	if c.schedule.SessionOnly {
		return c.Phases()
	}
	return len(c.outlet.Phases)
}

// Phases returns on how many phases the car draws.
func (c *Charger) Phases() int {
	if c.car != nil && c.car.Phases > 0 {
		return min(c.car.Phases, len(c.outlet.Phases))
	}
	return len(c.outlet.Phases)
}

// Full reports whether a car is there that takes no more.
func (c *Charger) Full() bool { return c.car != nil && (c.asleep || c.deliveredKWh >= c.car.EnergyKWh) }

// DrawA returns the current on each phase that the car uses.
func (c *Charger) DrawA() float64 {
	if c.car == nil || c.Full() {
		return 0
	}
	drawA := c.followedA
	if c.car.Lag == 0 {
		drawA = c.LimitA()
	}
	drawA = max(drawA, c.IgnoredA)
	if c.car.MaxA > 0 {
		drawA = min(drawA, c.car.MaxA)
	}
	return drawA
}

// PowerKW returns the power that the car takes.
func (c *Charger) PowerKW() float64 { return c.DrawA() * c.outlet.KWPerA(c.Phases()) }

// Status returns what the charger would report.
func (c *Charger) Status() device.Status {
	s := device.Status{Online: true, Resets: c.resets, Session: c.Session(), Full: c.Full(), DeliveredKWh: c.deliveredKWh, Draw: &device.Draw{At: c.at}}
	for k := range c.Phases() {
		s.Draw.CurrentA[k] = c.DrawA()
	}
	if c.car != nil {
		s.Card = c.car.Card
	}
	if c.car != nil && c.car.Declares {
		s.NeedKWh, s.Departure = &c.car.EnergyKWh, c.car.Departure
	}
	return s
}
