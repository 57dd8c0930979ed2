package sim

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/site/safety"
)

const (
	// voteTakes is how long after the last start or edit the agents may take to agree on their shares.
	voteTakes = 25 * time.Second
	// firstStartTakes leaves a minute in all, with checker.LongestWait, from a start with no state.
	firstStartTakes = time.Minute - checker.LongestWait
	// jitterMargin is how many standard deviations of a load stay unused: the highest recent reading is up to four above
	// the mean, and the next may be as far above that.
	jitterMargin = 8
)

// hindrances is what has lately kept the agents from doing as a central allocator would.
type hindrances struct {
	restartedAt, limitedUntil, lossyAt time.Time
	// wiring is that of the latest edit, or 0 before any.
	wiring uint64
}

func (h *hindrances) knownLimit(now time.Time, lasting time.Duration) {
	if until := now.Add(lasting); until.After(h.limitedUntil) {
		h.limitedUntil = until
	}
}

// JudgeService has the checker watch the promise of service too, from now on.
func (w *World) JudgeService() {
	w.Every(checker.SceneEvery, func() { w.checker.Observe(w.now, w.scene()) })
}

func (w *World) scene() *checker.Scene {
	s := &checker.Scene{Hindrance: w.hindrance(), BrokerDown: w.Faults.brokerDown, Margin: jitterMargin * w.Faults.MeterNoise, Silent: map[string]time.Duration{}}
	for _, m := range w.meters {
		if !m.silentSince.IsZero() {
			s.Silent[m.circuit.Name] = w.now.Sub(m.silentSince) + MeterEvery
		}
	}
	chargersWell := true
	s.HeldKW = w.heldKW()
	for _, v := range w.inverters {
		if bay, fixed := v.bay(); fixed {
			s.Bays = append(s.Bays, bay)
		}
		chargersWell = chargersWell && !v.faulty()
	}
	for _, c := range w.chargers {
		if !c.off {
			s.Bays = append(s.Bays, c.bay())
			chargersWell = chargersWell && !c.faulty()
		}
		c.paused = false
	}
	for k := range s.Bays {
		s.Bays[k].Paused = s.Bays[k].Paused && chargersWell
	}
	return s
}

func (w *World) hindrance() checker.Hindrance {
	h, f := &w.hindrances, &w.Faults
	if w.lossy() || f.LostWrite+f.LateWrite+f.LostAnswer > 0 {
		h.lossyAt = w.now
	}
	down := false
	for _, a := range w.agents {
		if a.gone {
			continue
		}
		down = down || a.core == nil
		if a.jump != 0 || !a.managed || (h.wiring != 0 && a.cfg.Site.Seat.Hash != h.wiring) {
			h.knownLimit(w.now, voteTakes)
		}
	}
	restarts := down || w.now.Sub(h.restartedAt) < voteTakes
	if restarts && w.now.Before(h.limitedUntil) {
		// What waits for a vote goes on waiting while an agent is missing.
		h.knownLimit(w.now, 2*checker.SceneEvery)
	}
	switch {
	case !w.settled(h.lossyAt), !f.brokerDown && !w.settled(w.troubledAt):
		return checker.LessKnowledge
	case w.now.Before(h.limitedUntil):
		return checker.KnownLimit
	case restarts:
		return checker.Restarts
	}
	return checker.Unhindered
}

// faulty reports whether a charger would not follow its agent, or has not of late.
func (c *charger) faulty() bool {
	now := c.world.now
	return !c.online || c.refuses || c.failing || !c.Limited() || now.Sub(c.backAt) < checker.Grace || now.Sub(c.ignoredAt) < noticedWithin
}

// wish returns what the agent's plan asks for. One that is down, or has no plan yet after a restart, wants what it last did.
func (a *agent) wish() float64 {
	if a.core != nil {
		if wantsA, planned := a.core.WantsA(); planned || !a.starting() {
			a.wantsA = wantsA
		}
	}
	return a.wantsA
}

func (c *charger) hasCar() bool { return c.Car() != nil && !c.Full() }

func (c *charger) bay() checker.Bay {
	a := c.world.agents[c.index]
	bay := checker.Bay{
		Name: c.outlet.Name, Car: c.hasCar(), WantsA: a.wish(), StepA: max(c.outlet.Traits.StepA, a.cfg.Site.DeadBandA), Paused: c.paused,
		Fixed: a.core == nil || c.faulty(), ReservedA: max(c.doubtA, c.told.LimitA, c.told.UnmanagedA),
	}
	if c.world.now.Sub(c.ignoredAt) < noticedWithin {
		bay.ReservedA = c.outlet.MaxA
	}
	if !c.outlet.Traits.Expires {
		// A limit that cannot expire is never above the fallback.
		bay.WantsA = min(bay.WantsA, a.cfg.Site.Seat.FallbackA)
		bay.Fixed = bay.Fixed || (!bay.Car && c.told.LimitA > 0)
	}
	return bay
}

// notePause notes a pause of a car that its plan wants. At the turn of a period the plan itself may
// end, a moment before the agent says so. A car that has only just come is waiting, even if it found the last car's limit.
func (c *charger) notePause() {
	now, slack := c.world.now, 2*safety.ClockError
	if c.hasCar() && now.Sub(c.pluggedAt) > checker.Grace && safety.PeriodAt(now.Add(-slack)) == safety.PeriodAt(now.Add(slack)) && c.world.agents[c.index].wish() >= device.MinimumA {
		c.paused = true
	}
}
