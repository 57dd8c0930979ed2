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
	// off is true for one that is out of service, has left, or has not joined yet.
	off, outOfService bool
	// inverter is set for the agent of a plant, whose charger stays empty and off.
	inverter *inverter
	reach
}

// Charger returns a charger as it is now, for reading.
func (w *World) Charger(i int) *simulated.Charger {
	w.chargers[i].Advance(w.now)
	return w.chargers[i].Charger
}

// Alter does something to a charger, such as plugging a car in, and tells its agent. It does nothing to a plant.
func (w *World) Alter(i int, what string, do func(*simulated.Charger)) {
	c := w.chargers[i]
	if c.inverter != nil {
		return
	}
	w.Logf("%s: %s", c.outlet.Name, what)
	c.Advance(w.now)
	do(c.Charger)
	c.changed()
	c.report()
}

// Plug brings a car.
func (w *World) Plug(i int, car simulated.Car) {
	w.chargers[i].pluggedAt = w.now
	w.Alter(i, fmt.Sprintf("a car comes for %.1f kWh", car.EnergyKWh), func(c *simulated.Charger) { c.Plug(car) })
}

// Unplug takes it away.
func (w *World) Unplug(i int) { w.Alter(i, "the car leaves", (*simulated.Charger).Unplug) }

// SetOnline cuts or mends the link between a charger and its agent.
func (w *World) SetOnline(i int, online bool) {
	c := w.chargers[i]
	w.Logf("%s: online %t", c.outlet.Name, online)
	if c.inverter != nil {
		c.inverter.setOnline(online)
	}
	if c.off {
		return
	}
	c.online, c.backAt = online, w.now
	if !online {
		w.Count(ChargerOffline)
	}
	c.reviewIn(checker.Grace)
	c.review()
	c.report()
}

// HideEnergy makes a charger not report its session's energy.
func (w *World) HideEnergy(i int) { w.chargers[i].hidesEnergy = true }

// SetRefuses says whether a charger takes no schedule, though it is online.
func (w *World) SetRefuses(i int, refuses bool) {
	c := w.chargers[i]
	w.Logf("%s: refuses schedules %t", c.outlet.Name, refuses)
	c.refuses = refuses
	if refuses {
		w.Count(ChargerRefuses)
	}
}

// Write sends a schedule to a charger. answered is called if its answer comes back.
func (w *World) Write(i int, s device.Schedule, answered func()) {
	c, f, delay := w.chargers[i], &w.Faults, simulated.WriteDelay
	if w.Trace != nil {
		w.Logf("%s is sent %s", c.outlet.Name, describe(s))
	}
	blindOn := c.noteWrite(s)
	if !c.online || c.refuses || w.happens(LostWrite, f.LostWrite) {
		c.writeFailed(0)
		return
	}
	if w.happens(LateWrite, f.LateWrite) {
		c.writeFailed(lateWriteSettles)
		delay = w.upTo(safety.WriteWindow - time.Millisecond)
	}
	session := c.Session()
	w.After(delay, func() {
		if c.off {
			return
		}
		c.Advance(w.now)
		c.Apply(s, session)
		w.checker.Written(w.now, c.outlet.Name)
		for _, m := range blindOn {
			m.roseUnread(w, i)
		}
		c.changed()
		if !c.online || w.happens(LostAnswer, f.LostAnswer) {
			c.writeFailed(0)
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
	c.tellChecker()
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
	if c.inverter != nil {
		c.inverter.report()
		return
	}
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
		if c.online {
			c.noteReport()
		}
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
