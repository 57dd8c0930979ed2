package checker

import (
	"fmt"
	"maps"
	"slices"
	"time"
)

// The times that the promise of service names.
const (
	// SceneEvery is how often Observe must be called.
	SceneEvery = time.Second
	// LongestWait is how long a car may have nothing while there is room for it.
	LongestWait = 30 * time.Second
	// dropActsFor is how long after a drop a pause is put down to it.
	dropActsFor = 2 * Grace
)

// Hindrance says why the agents cannot do what a central allocator could.
type Hindrance int

// The hindrances, least first.
const (
	Unhindered Hindrance = iota
	// Restarts is the time from an agent's end until all have voted, where every state file is intact.
	Restarts
	// KnownLimit is a first start, a damaged state file, a jump of a clock or an edit of the wiring.
	KnownLimit
	// LessKnowledge is the loss of messages or of writes, which the allocator would not suffer.
	LessKnowledge
)

// Scene is a site at one moment.
type Scene struct {
	Bays      []Bay
	Hindrance Hindrance
	// BrokerDown keeps shares from moving, so that only some car must go on.
	BrokerDown bool
	// Silent holds for how long some agent has had no reading of a circuit.
	Silent map[string]time.Duration
	// Margin is the part of each metered limit that the load's jitter makes unusable.
	Margin float64
	// HeldKW, if set, is what the plan leaves for all charging, so that the site's peak does not rise.
	HeldKW *float64
}

// Service is how the cars were served.
type Service struct {
	// Judged is the part of Observed in which the agents knew as much as the allocator.
	Observed, Judged time.Duration
	// Pauses counts those without cause, and First describes the first.
	Pauses int
	First  string
	// FaultWaits counts the waits of over LongestWait, with room for the car, that a known limit of the design explains.
	FaultWaits       int
	LongestFaultWait time.Duration
	// While judged, the allocator could give PossibleKWh towards the wishes, at up to PeakKW. UnusedKWh of that was not given.
	PossibleKWh, UnusedKWh, PeakKW float64
}

// service is what Observe keeps from one scene to the next.
type service struct {
	waits map[string]wait
	// recent holds the headrooms of the last scenes, the latest last.
	recent    []room
	droppedAt time.Time
	// restartsSince is zero unless restarts are under way.
	restartsSince time.Time
	allStopped    time.Duration
}

// wait is how long on end a car has had nothing though there was room: in all, and with nothing to hinder the agents.
type wait struct{ all, unhindered time.Duration }

// Observe judges the service of the last SceneEvery.
func (c *Checker) Observe(now time.Time, s *Scene) {
	c.advance(now)
	report := &c.report.Service
	report.Observed += SceneEvery
	c.noteDrops(s)
	if s.Hindrance == LessKnowledge || s.BrokerDown {
		c.service.waits = nil
		c.judgeStandstill(s)
		return
	}
	c.service.allStopped = 0
	c.judgePauses(s)
	left := c.knowable(s, 0)
	spare := maps.Clone(left)
	c.keep(spare, s.Bays, planned)
	c.judgeWaits(s, spare)
	if s.Hindrance == Unhindered {
		c.keep(left, s.Bays, kept)
		givenKW, unusedKW := c.allocate(left, s.Bays)
		report.Judged += SceneEvery
		report.PossibleKWh += (givenKW + unusedKW) * SceneEvery.Hours()
		report.UnusedKWh += unusedKW * SceneEvery.Hours()
		report.PeakKW = max(report.PeakKW, givenKW+unusedKW)
	}
}

func (c *Checker) noteDrops(s *Scene) {
	// An agent's clock may end the silence a little early.
	v, headrooms := &c.service, c.knowable(s, Silence-Grace)
	if n := len(v.recent); n > 0 && slices.ContainsFunc(c.breakers, func(b *breaker) bool { return headrooms[b] < v.recent[n-1][b] }) {
		v.droppedAt = c.now
	}
	v.recent = append(v.recent[max(0, len(v.recent)-int(LongestWait/SceneEvery)):], headrooms)
	switch {
	case s.Hindrance == Unhindered:
		v.restartsSince = time.Time{}
	case v.restartsSince.IsZero():
		v.restartsSince = c.now
	}
}

func (c *Checker) pausedWithoutCause(format string, args ...any) {
	report := &c.report.Service
	if report.Pauses == 0 {
		report.First = "at " + c.now.UTC().Format(time.RFC3339) + " " + fmt.Sprintf(format, args...)
	}
	report.Pauses++
}

// judgePauses allows no pause for restarts alone, or for a drop alone that leaves the minimum for every charging car.
func (c *Checker) judgePauses(s *Scene) {
	v := &c.service
	if !slices.ContainsFunc(s.Bays, func(bay Bay) bool { return bay.Paused }) {
		return
	}
	var cause string
	switch {
	case s.Hindrance == Restarts && v.droppedAt.Before(v.restartsSince.Add(-dropActsFor)):
		cause = "restarts"
	case s.Hindrance == Unhindered && c.now.Sub(v.droppedAt) <= dropActsFor:
		cause = "a drop"
	default:
		return
	}
	left := room{}
	for _, b := range c.breakers {
		left[b] = v.recent[0][b]
		for _, headrooms := range v.recent {
			left[b] = min(left[b], headrooms[b])
		}
	}
	c.keep(left, s.Bays, func(*Bay, *charger) float64 { return minimumA })
	for _, bay := range s.Bays {
		if bay.Paused && left.spareA(c.chargers[bay.Name], 0) >= 0 {
			c.pausedWithoutCause("%s was paused by %s, with room for %g A for every charging car", bay.Name, cause, minimumA)
		}
	}
}

func (bay *Bay) wantsCurrent() bool { return bay.Car && !bay.Fixed && bay.WantsA >= minimumA }

func (c *Checker) judgeWaits(s *Scene, left room) {
	report, waits := &c.report.Service, map[string]wait{}
	for _, bay := range s.Bays {
		ch := c.chargers[bay.Name]
		// Safety lets no limit rise between a meter's last reading and the worst case.
		blind := slices.ContainsFunc(ch.breakers, func(b *breaker) bool { return s.Silent[b.circuit] > 0 && s.Silent[b.circuit] <= Silence })
		if !bay.wantsCurrent() || ch.LimitA > 0 || left.spareA(ch, 0) < minimumA || blind {
			continue
		}
		w := c.service.waits[bay.Name]
		w.all += SceneEvery
		w.unhindered += SceneEvery
		if s.Hindrance != Unhindered {
			w.unhindered = 0
		}
		waits[bay.Name] = w
		if w.unhindered == LongestWait+SceneEvery {
			c.pausedWithoutCause("%s had had nothing for over %s; it wants %g A, and %.3g A are free", bay.Name, LongestWait, bay.WantsA, left.spareA(ch, 0))
		}
		if w.all > w.unhindered && w.all > LongestWait {
			report.LongestFaultWait = max(report.LongestFaultWait, w.all)
			if w.all == LongestWait+SceneEvery {
				report.FaultWaits++
			}
		}
	}
	c.service.waits = waits
}

// judgeStandstill wants some car to go on without the broker, where each charger has one that the worst case has room for.
func (c *Checker) judgeStandstill(s *Scene) {
	left := c.knowable(s, -1)
	if s.Hindrance != Unhindered || slices.ContainsFunc(s.Bays, func(bay Bay) bool {
		ch := c.chargers[bay.Name]
		return !bay.wantsCurrent() || ch.LimitA > 0 || left.spareA(ch, 0) < minimumA
	}) {
		c.service.allStopped = 0
		return
	}
	c.service.allStopped += SceneEvery
	if c.service.allStopped == LongestWait+SceneEvery {
		c.pausedWithoutCause("all cars had had nothing for over %s without the broker, though the worst case has room for any one", LongestWait)
	}
}
