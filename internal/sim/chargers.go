package sim

import (
	"fmt"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// charger ties a simulated.Charger to the world.
type charger struct {
	*simulated.Charger
	world           *World
	index           int
	outlet          *wiring.Outlet
	online, refuses bool
	// hidesEnergy is true for a charger that does not report its energy.
	hidesEnergy bool
	changeAt    time.Time
	// full, drew and lastReported are what its agent was last told.
	full, drew   bool
	lastReported device.Status

	informedAt, informedAgainAt time.Time
}

// Charger returns a charger as it is now, for reading.
func (w *World) Charger(i int) *simulated.Charger {
	w.chargers[i].Advance(w.now)
	return w.chargers[i].Charger
}

// Alter does something to a charger, such as plugging a car in, and tells its agent.
func (w *World) Alter(i int, what string, do func(*simulated.Charger)) {
	c := w.chargers[i]
	w.Logf("%s: %s", c.outlet.Name, what)
	c.Advance(w.now)
	do(c.Charger)
	c.changed()
	c.report()
}

// Plug brings a car.
func (w *World) Plug(i int, car simulated.Car) {
	w.Alter(i, fmt.Sprintf("a car comes for %.1f kWh", car.EnergyKWh), func(c *simulated.Charger) { c.Plug(car) })
}

// Unplug takes it away.
func (w *World) Unplug(i int) { w.Alter(i, "the car leaves", (*simulated.Charger).Unplug) }

// SetOnline cuts or mends the link between a charger and its agent.
func (w *World) SetOnline(i int, online bool) {
	c := w.chargers[i]
	w.Logf("%s: online %t", c.outlet.Name, online)
	c.online = online
	if !online {
		w.injected++
	}
	c.markUninformed()
	c.report()
}

// HideEnergy makes a charger not report its session's energy.
func (w *World) HideEnergy(i int) { w.chargers[i].hidesEnergy = true }

// Refuse makes a charger take no schedule, though it is online.
func (w *World) Refuse(i int) { w.chargers[i].refuses = true }

// Write sends a schedule to a charger. answered is called if its answer comes back.
func (w *World) Write(i int, s device.Schedule, answered func()) {
	c, f, delay := w.chargers[i], &w.Faults, simulated.WriteDelay
	if w.Trace != nil {
		w.Logf("%s is sent %s", c.outlet.Name, describe(s))
	}
	if !c.online || c.refuses || w.happens(f.LostWrite) {
		c.markUninformed()
		return
	}
	if w.happens(f.LateWrite) {
		c.markUninformed()
		delay = w.upTo(safety.WriteWindow - time.Millisecond)
	}
	session := c.Session()
	w.After(delay, func() {
		c.Advance(w.now)
		c.Apply(s, session)
		c.changed()
		if !c.online || w.happens(f.LostAnswer) {
			c.markUninformed()
		} else {
			w.After(Latency, answered)
		}
	})
}

func describe(s device.Schedule) string {
	text := []string{fmt.Sprintf("%g A", s.Steps[0].LimitA)}
	for _, step := range s.Steps[1:] {
		text = append(text, fmt.Sprintf("%g A from %s", step.LimitA, step.From.UTC().Format("15:04:05.0")))
	}
	if s.SessionOnly {
		text = append(text, fmt.Sprintf("for this session, on %d phases", s.Phases))
	}
	return strings.Join(text, ", ")
}

// changed tells the checker what is in force, and books the next change.
func (c *charger) changed() {
	w := c.world
	limit := checker.Limit{None: !c.Limited(), CurrentA: c.LimitA(), Phases: c.LimitedPhases()}
	if c.IgnoredA > limit.CurrentA && c.Car() != nil {
		limit = checker.Limit{None: true, CurrentA: c.IgnoredA}
	}
	w.checker.SetLimit(w.now, c.outlet.Name, limit)
	if w.OnChange != nil {
		w.OnChange(c.index)
	}
	if full := c.Full(); full != c.full {
		c.full = full
		c.report()
	}
	if next := c.NextChange(); !next.IsZero() && (!c.changeAt.After(w.now) || next.Before(c.changeAt)) {
		c.changeAt = next
		w.At(next, func() {
			if c.changeAt.Equal(w.now) {
				c.Advance(w.now)
				c.changed()
			}
		})
	}
}

// report gives the agent the charger's status.
func (c *charger) report() {
	c.Advance(c.world.now)
	c.world.agents[c.index].call(func(core *site.Core, now time.Time) {
		s := c.Status()
		s.Draw.At = now.Add(core.ClockOffset())
		if c.hidesEnergy {
			s.DeliveredKWh = 0
		}
		if !c.online {
			s = c.lastReported
			s.Online = false
		}
		c.lastReported = s
		core.Charger(now, s)
	})
}

func (w *World) measure() {
	for _, c := range w.chargers {
		if drawing := c.Car() != nil && w.Charger(c.index).DrawA() > 0; c.online && (drawing || c.drew) {
			c.drew = drawing
			c.report()
		}
	}
}
