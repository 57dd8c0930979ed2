package sim

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/site/safety"
)

// The times for which the promise of safety excuses a fault.
const (
	// startTakes is how long after its agent's start a charger may be out of reach.
	startTakes = 30 * time.Second
	// lateWriteSettles covers a late write, and the one that must follow it.
	lateWriteSettles = safety.WriteWindow + 10*time.Second
	// newsSettles is how long after the network has healed the agents must have each other's news.
	newsSettles = 30 * time.Second
	// noticedWithin is how long an agent may take to see that its charger ignores its limit.
	noticedWithin = 45 * time.Second
	// raisesWithin is how long after its last reading an agent may still raise a limit beyond the worst case.
	raisesWithin = 10 * time.Second
	// hidesFor is how long other load can hide behind a new limit.
	hidesFor = 10 * time.Second
	// boundsRepeatIn is how long a meter's reader may go without a charger's word that was lost.
	boundsRepeatIn = 15 * time.Second
)

// measuringErrorA is how far above its limit a charger may measure before its agent can tell.
const measuringErrorA = 1.0

// reach is what the World keeps to tell the checker whether a charger can be steered.
type reach struct {
	told    checker.State
	absence checker.Absence
	// unlimitedA is what it gives with no limit while it is switched on, and measured is true below a Total meter.
	unlimitedA float64
	measured   bool

	sent device.Schedule
	// doubtA is the highest limit that may be in force, as far as its agent knows.
	doubtA float64
	// confirmed is true once any write has been. failing is true from one that failed until the latest is confirmed.
	confirmed, failing bool
	// backAt is when it last came online, and settledAt is when no late write can matter any more.
	backAt, settledAt time.Time

	limitLossKnown bool
	// It has ignored its limit, in sight of its agent, since ignoringSince, and did so last at ignoredAt.
	ignoringSince, ignoredAt time.Time
	// roseAt is when its limit rose, until a late enough measurement. reportedA is the last draw that its agent was told.
	roseAt    time.Time
	reportedA float64
	// paused is true if its limit fell to 0 against its plan since the last scene.
	paused    bool
	pluggedAt time.Time
}

// witness is one process of a neighbour.
type witness struct {
	agent   *agent
	process int
}

// noteWrite returns the meters in whose silence a write raises the limit.
func (c *charger) noteWrite(s device.Schedule) (blindOn []*meter) {
	w := c.world
	wasA := w.Charger(c.index).LimitA()
	if len(c.sent.Steps) > 0 {
		wasA = max(wasA, c.sent.LimitAt(w.now.Add(-safety.ClockError)), c.sent.LimitAt(w.now.Add(safety.ClockError)))
	}
	c.sent, c.doubtA = s, max(c.doubtA, highestA(s))
	for _, m := range w.meters {
		if s.Steps[0].LimitA > wasA && w.agents[c.index].managed && m.unread(w, c.index) {
			blindOn = append(blindOn, m)
		}
	}
	return blindOn
}

func highestA(s device.Schedule) (limitA float64) {
	for _, step := range s.Steps {
		limitA = max(limitA, step.LimitA)
	}
	return limitA
}

// writeFailed puts a charger out of reach until its latest write is confirmed, and for at least a while.
func (c *charger) writeFailed(atLeast time.Duration) {
	if c.online && !c.failing && !c.absence.RoomFrom.IsZero() {
		// Its agent must find out anew.
		c.absence.RoomFrom = c.world.now.Add(2 * checker.Grace)
	}
	c.failing = true
	if atLeast > 0 {
		c.settledAt = c.world.now.Add(atLeast)
		c.reviewIn(atLeast)
	}
	c.review()
}

// confirm notes that an answer has reached the charger's agent.
func (c *charger) confirm(id uint64) {
	c.confirmed = true
	if id == c.sent.ID {
		c.failing, c.doubtA = false, highestA(c.sent)
	}
	c.review()
}

// noteReport notes that the charger's status has reached its agent.
func (c *charger) noteReport() {
	c.reportedA = c.DrawA()
	if c.world.now.Sub(c.roseAt) >= hidesFor {
		c.roseAt = time.Time{}
	}
	if !c.Limited() && !c.limitLossKnown {
		c.limitLossKnown = true
		c.tellChecker()
	}
}

// hide lets other load hide behind the charger for a while, and then until a reading has shown it and the others have followed.
func (c *charger) hide(lasting time.Duration) {
	if c.measured {
		c.world.checker.Hide(c.world.now, c.outlet.Name, lasting+MeterEvery+checker.Grace)
	}
}

// tellChecker says what is in force in a charger that has been advanced to now.
func (c *charger) tellChecker() {
	w, a := c.world, c.world.agents[c.index]
	s := checker.State{Phases: c.LimitedPhases(), NeverConfirmed: a.managed && !c.confirmed, DrawA: c.DrawA(), DrawPhases: c.Phases()}
	ignoring := c.Limited() && c.IgnoredA > 0 && s.DrawA > c.LimitA() && min(c.IgnoredA, s.DrawA) > c.LimitA()
	if !ignoring || a.core == nil || !c.online || s.DrawA <= c.LimitA()+measuringErrorA {
		c.ignoringSince = time.Time{}
	} else if c.ignoringSince.IsZero() {
		c.ignoringSince = w.now
		c.reviewIn(noticedWithin)
	}
	if c.Limited() {
		s.LimitA, c.limitLossKnown = c.LimitA(), false
	} else {
		s.UnmanagedA, s.Unnoticed = max(c.LimitA(), s.DrawA), a.managed && !c.limitLossKnown
	}
	if ignoring {
		s.UnmanagedA, s.Phases, c.ignoredAt = s.DrawA, c.Phases(), w.now
		s.Unnoticed = c.ignoringSince.IsZero() || w.now.Sub(c.ignoringSince) < noticedWithin
	}
	if s == c.told {
		return
	}
	switch was := c.told; {
	case s.LimitA > was.LimitA:
		c.roseAt = w.now
		c.hide(hidesFor)
	case s.LimitA < was.LimitA, s.UnmanagedA < was.UnmanagedA:
		c.hide(hidesFor)
	case s.DrawA != was.DrawA:
		c.hide(MeterEvery)
	}
	if c.told.LimitA > 0 && s.LimitA == 0 && c.Limited() {
		c.notePause()
	}
	c.told = s
	w.checker.SetCharger(w.now, c.outlet.Name, s)
}

func (c *charger) reviewIn(d time.Duration) { c.world.After(d, c.review) }

func (a *agent) starting() bool { return a.core == nil || a.world.elapsed-a.bootedAt < startTakes }

// review tells the checker whether a charger is out of reach, and whether the others can know.
func (c *charger) review() {
	w, a := c.world, c.world.agents[c.index]
	if !a.managed {
		return
	}
	if c.inverter != nil {
		c.inverter.review()
		return
	}
	badWrite := c.failing || w.now.Before(c.settledAt)
	unseen := a.starting() || !c.online || w.now.Sub(c.backAt) < checker.Grace
	absence := checker.Absence{Away: !c.off && (badWrite || unseen)}
	if absence.Away && a.newsReachesAll() {
		absence.RoomFrom, absence.RoomWithin = c.absence.RoomFrom, checker.Grace
		if badWrite && c.online && a.core != nil {
			absence.RoomWithin = 2 * checker.Grace
		}
		if absence.RoomFrom.IsZero() {
			absence.RoomFrom = w.now.Add(absence.RoomWithin)
		}
	}
	c.absence = absence
	w.checker.SetAbsence(w.now, c.outlet.Name, absence)
	if c.measured && !c.off && (unseen || !c.roseAt.IsZero() || c.reportedA != c.told.DrawA) {
		c.hide(MeterEvery)
	}
	// Advancing a charger for no reason would change the rounding of its energy.
	if c.IgnoredA > 0 || c.told.NeverConfirmed == c.confirmed {
		c.Advance(w.now)
		c.tellChecker()
	}
}

// reviewReach tells the checker whom the faults in force cut off from what.
func (w *World) reviewReach() {
	if w.lossy() || w.Faults.brokerDown {
		w.troubledAt = w.now
	}
	if slices.ContainsFunc(w.agents, func(a *agent) bool { return a.core == nil || a.configOutdated }) && len(w.groups()) > 1 {
		w.splitAt = w.now
	}
	news := w.settled(w.troubledAt) && w.settled(w.splitAt)
	for i, a := range w.agents {
		if a.managed {
			w.checker.SetHears(w.now, a.cfg.Name, checker.ChargerNews(), news)
			w.checker.SetHears(w.now, a.cfg.Name, checker.Edits(), news || !a.configOutdated)
			w.checker.SetHears(w.now, a.cfg.Name, checker.Caps(), !w.Faults.cut(outside, i))
			w.chargers[i].review()
		}
	}
}

func (w *World) settled(since time.Time) bool {
	return since.IsZero() || w.now.Sub(since) >= newsSettles
}

// lossy reports whether messages between running agents may be lost or late, though the broker is up.
func (w *World) lossy() bool {
	var old, upgraded bool
	for _, a := range w.agents {
		old, upgraded = old || (!a.gone && !a.upgraded), upgraded || (!a.gone && a.upgraded)
	}
	f := &w.Faults
	return f.Loss > 0 || f.Delay > 0 || len(f.deaf)+len(f.mute) > 0 || (old && upgraded)
}

// groups returns the running agents, in the groups that edges known to both ends connect.
func (w *World) groups() (groups [][]*agent) {
	seen := make([]bool, len(w.agents))
	for _, first := range w.agents {
		if first.core == nil || seen[first.index] {
			continue
		}
		group := []*agent{first}
		seen[first.index] = true
		for k := 0; k < len(group); k++ {
			for _, edge := range group[k].edges() {
				if edge.back >= 0 && edge.to.core != nil && !seen[edge.to.index] {
					group, seen[edge.to.index] = append(group, edge.to), true
				}
			}
		}
		groups = append(groups, group)
	}
	return groups
}

// noteWitnesses is called as an agent dies.
func (a *agent) noteWitnesses() {
	w := a.world
	if !w.settled(w.troubledAt) {
		a.witnesses = nil
		return
	}
	if a.starting() {
		return
	}
	a.witnesses = nil
	for _, edge := range a.edges() {
		if edge.back >= 0 && !edge.to.starting() {
			a.witnesses = append(a.witnesses, witness{edge.to, edge.to.process})
		}
	}
}

// newsReachesAll reports whether every running agent can learn what this one's charger may draw.
func (a *agent) newsReachesAll() bool {
	w := a.world
	if !w.settled(w.troubledAt) {
		return false
	}
	if !a.starting() {
		return w.settled(w.splitAt)
	}
	return len(a.witnesses) > 0 && !slices.ContainsFunc(w.groups(), func(group []*agent) bool {
		return !slices.ContainsFunc(a.witnesses, func(v witness) bool { return v.agent.process == v.process && slices.Contains(group, v.agent) })
	})
}
