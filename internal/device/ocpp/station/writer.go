package station

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const (
	// A write is sent within sendWithin, and its socket is reset if answerWithin then passes.
	// With a relay's delay, they keep the promise that it takes effect within 20 s or not at all.
	sendWithin   = 4 * time.Second
	answerWithin = 10 * time.Second

	// firstProfileID leaves each connector two ids. A profile replaces the one with its
	// id, whatever their forms, so there is never a moment without one.
	firstProfileID = 700
)

// Why a write fails.
var (
	ErrOffline        = errors.New("the charger is not connected")
	ErrRefused        = errors.New("the charger rejects the limit in every purpose, stack level and unit")
	ErrIgnoredOffline = errors.New("the charger disregards every usable profile while it is offline: empty its setting IgnoredProfilePurposesOffline")
	ErrNextSession    = errors.New("the charger applies a default profile only from the next session, and rejects a profile for this one")
)

// profileSlot is one of a connector's two profiles.
type profileSlot struct {
	id     int
	search formSearch
	// held is what the charger is known to hold, and is empty when that is unknown.
	held limits
	// start is when that profile begins, on the charger's clock.
	start time.Time
}

// writer turns schedules into profiles. The standing profile outlasts transactions. The session
// profile is a TxProfile, which reaches the open transaction where a default profile may not.
type writer struct {
	connector         *Connector
	standing, session profileSlot

	epoch       uint64
	transaction uint64
	// sessionUsed says that the transaction may have a session profile, which must then be kept up to date.
	sessionUsed, sessionRefused bool
	units                       []string
	// needsCount is that of the needs which the session profile answers.
	needsCount uint64
	// origin is about relative profiles. originProven says that the charger has once stepped down on time by it.
	origin       origin
	originProven bool

	// cleared is the form whose leftovers have been listed, and leftovers those still to be removed.
	cleared   Form
	leftovers []Filter
	// obstaclesListed says that this transaction has been searched for what holds it back.
	obstaclesListed bool
	// mayBeErased says that the charger may hold no profile of ours. Some erase the old one when they reject its replacement.
	mayBeErased bool
}

// job is one attempt to put a schedule in force.
type job struct {
	snapshot

	schedule device.Schedule
	// sessionOver says that the car which a SessionOnly schedule was sized for may have left.
	sessionOver bool
	// force sends a profile even if the charger should have it already.
	force  bool
	sendBy time.Time
}

func (j *job) timeouts() rpc.Timeouts {
	return rpc.Timeouts{Send: time.Until(j.sendBy), Answer: answerWithin}
}

// forgetStaleState forgets what may no longer hold after a new connection, a reboot or a new transaction.
func (w *writer) forgetStaleState(j *job) {
	if j.epoch != w.epoch || !slices.Equal(j.units, w.units) {
		id, top := firstProfileID+2*w.connector.number, j.abilities.MaxStackLevel
		// Some chargers take a profile at the top level, and lose it in a reboot. A session's may be lost.
		w.standing = profileSlot{id: id, search: newFormSearch(w.standingPurposes(j), j.units, top-1, min(top-1, 1), 0, top)}
		w.session = profileSlot{id: id + 1, search: newFormSearch([]string{PurposeTx}, j.units, top, top-1, min(top-1, 1), 0)}
		w.epoch, w.units, w.sessionRefused = j.epoch, j.units, false
	}
	if j.transactionCount != w.transaction {
		w.transaction, w.session.held, w.sessionUsed, w.sessionRefused, w.obstaclesListed = j.transactionCount, limits{}, false, false, false
		w.session.search.forgetRejections() // They may have come only because the last transaction had just ended.
	}
	if j.needsCount != w.needsCount { // The charger waits for a profile to give the car.
		w.needsCount, w.session.held = j.needsCount, limits{}
	}
}

func (w *writer) standingPurposes(j *job) []string {
	cfg := w.connector.station.config
	purposes := []string{PurposeMax, PurposeDefault}
	switch {
	case len(cfg.Guests) > 0:
		purposes = purposes[1:]
	case cfg.Purpose == PurposeDefault:
		purposes = []string{PurposeDefault, PurposeMax}
	}
	return slices.DeleteFunc(purposes, func(p string) bool { return slices.Contains(j.abilities.IgnoredOffline, p) })
}

// apply returns nil once the charger's limit can at no time be above the schedule.
func (w *writer) apply(j *job) error {
	if j.link == nil {
		return ErrOffline
	}
	w.forgetStaleState(j)
	if len(w.standing.search.forms) == 0 {
		return ErrIgnoredOffline
	}
	inSession, err := w.putBoth(j)
	if err != nil {
		return err
	}
	// A default profile has yet to prove that it reaches the open transaction.
	w.mayBeErased = w.mayBeErased && j.inTransaction && !inSession && w.standing.search.form().Purpose == PurposeDefault
	if form := w.standing.search.form(); form != w.cleared {
		w.cleared = form
		w.listLeftovers(j, form)
	}
	if j.withheld && !w.obstaclesListed {
		w.obstaclesListed = true
		w.listObstacles(j)
	}
	removed, err := w.clearLeftovers(j)
	if err == nil && removed {
		inSession, err = w.putBoth(j)
	}
	if err == nil && (j.inTransaction || j.statusUnheard) && !inSession && w.standing.search.form().Purpose == PurposeDefault {
		err = w.checkComposite(j)
	}
	w.mayBeErased = w.mayBeErased && err != nil
	return err
}

// putBoth writes the standing profile, and a session profile where one is called for. It reports whether there is one.
func (w *writer) putBoth(j *job) (inSession bool, err error) {
	needsSession := func() bool { return w.standing.search.form().needsSession() }
	// The session profile goes first: it is the one that limits this car.
	sessionFirst := j.inTransaction && (needsSession() || j.exceedsLimit || j.needs != nil || w.sessionUsed)
	if sessionFirst {
		inSession, err = w.putSession(j)
		if err != nil {
			return false, err
		}
	}
	standingErr := w.putStanding(j, inSession)
	if standingErr != nil && !errors.Is(standingErr, ErrRefused) {
		return false, standingErr
	}
	// With no standing profile the next car starts unlimited, so nothing is confirmed. This car can still be limited.
	if j.inTransaction && !sessionFirst && (standingErr != nil || needsSession()) {
		inSession, err = w.putSession(j)
	}
	return inSession, cmp.Or(standingErr, err)
}

// putSession reports whether the transaction has a session profile. If not, it has no old one either.
func (w *writer) putSession(j *job) (bool, error) {
	if w.sessionRefused {
		return false, w.clearSession(j)
	}
	steps, phases := j.schedule.Steps, w.connector.rating.Phases
	switch {
	case j.schedule.SessionOnly && j.sessionOver:
		steps = cappedAtFallback(steps)
	case j.schedule.SessionOnly && j.schedule.Phases > 0:
		phases = j.schedule.Phases
	}
	w.sessionUsed = true
	put := func(force bool) error {
		return w.put(j, &w.session, force, phases, func(Form) []device.Step { return steps })
	}
	err := put(j.force)
	for err == nil && w.learnOrigin(j) {
		err = put(true)
	}
	if !errors.Is(err, ErrRefused) {
		return err == nil, err
	}
	w.sessionRefused = true
	return false, w.clearSession(j)
}

func (w *writer) clearSession(j *job) error {
	if !w.sessionUsed {
		return nil
	}
	_, err := j.link.ClearProfiles(Filter{ID: new(w.session.id)}, j.timeouts())
	err = j.requireAnswer(err)
	w.sessionUsed = err != nil
	return err
}

// putStanding keeps a default profile at the fallback while a session profile covers it. That seldom
// changes, so a write costs the charger's flash one profile and not two.
func (w *writer) putStanding(j *job, inSession bool) error {
	err := w.put(j, &w.standing, j.force && !inSession, w.connector.rating.Phases, func(f Form) []device.Step {
		if j.schedule.SessionOnly || inSession && f.Purpose == PurposeDefault {
			return cappedAtFallback(j.schedule.Steps)
		}
		return j.schedule.Steps
	})
	if err == nil {
		w.connector.recordForm(w.standing.search.form())
	}
	return err
}

// target returns the connector that a profile of this form is set on.
func (w *writer) target(f Form) int {
	if f.Purpose == PurposeMax {
		return 0
	}
	return w.connector.number
}

// put tries each form in turn, from the one that last worked.
func (w *writer) put(j *job, s *profileSlot, force bool, phases int, stepsFor func(Form) []device.Step) error {
	for {
		form, now := s.search.form(), time.Now()
		p, want := w.profile(j, form, s.id, limits{stepsFor(form), phases}, now)
		chargerNow := now.Add(min(j.offset, 0)) // the earliest that its clock may read
		if !force && want.equal(s.held) && (form.Relative || s.start.Before(chargerNow)) {
			return nil
		}
		s.held, p.LastResort = limits{}, s.search.exhausted
		accepted, err := j.link.SetProfile(p, j.timeouts())
		if err := j.requireAnswer(err); err != nil {
			return err
		}
		if accepted && err == nil {
			s.held, s.start, s.search.rejected, s.search.exhausted = want, p.Start, 0, false
			return nil
		}
		w.mayBeErased = true
		if s.search.reject() {
			s.search.exhausted = true
			return ErrRefused
		}
	}
}

// profile puts limits in a form, and returns them as the charger will hold them.
func (w *writer) profile(j *job, form Form, id int, l limits, now time.Time) (Profile, limits) {
	p := Profile{Form: form, ID: id, Connector: w.target(form)}
	maxPeriods := j.abilities.MaxPeriods
	if form.Purpose == PurposeTx {
		p.Transaction = j.transactionID
		if j.needs != nil && j.needs.MaxPeriods > 0 {
			maxPeriods = min(cmp.Or(maxPeriods, math.MaxInt), j.needs.MaxPeriods)
		}
	}
	if form.Relative {
		l.steps, p.Start = relativeSteps(restate(l.steps, now, 0, maxPeriods), form.Purpose), w.relativeStart(j, now)
	} else {
		l.steps, p.Start = restate(l.steps, now, j.offset, maxPeriods), startAt(now.Add(min(j.offset, 0)))
	}
	perAmp := 1.0
	if form.Unit == UnitWatts {
		perAmp = w.connector.wattsPerAmp(l.phases)
	}
	p.Periods = l.periods(perAmp, j.dc, p.Start)
	return p, l
}

// requireAnswer takes the error of a call that alters profiles, and returns nil if the charger answered.
// An OCPP error is an answer: chargers also use it to reject a profile, or to say that there is none to clear.
// It aborts the link after an unanswered call, which TCP would otherwise try to deliver for minutes.
func (j *job) requireAnswer(err error) error {
	if _, refused := errors.AsType[*rpc.Error](err); refused {
		return nil
	}
	if errors.Is(err, rpc.ErrUnanswered) {
		j.link.Abort(err)
	}
	return err
}

// checkComposite asks whether the default profile has reached the open transaction.
// A charger that cannot say is believed. If it is wrong, the measured draw will show it.
func (w *writer) checkComposite(j *job) error {
	limitA, err := w.statedA(j)
	switch above := err == nil && limitA > 1.01*w.standing.held.steps[0].LimitA; {
	case !above:
		return nil
	case math.IsInf(limitA, 1):
		return fmt.Errorf("%w: it says that it has no limit", ErrNextSession)
	default:
		return fmt.Errorf("%w: its limit is still %.3g A", ErrNextSession, limitA)
	}
}

// statedA asks the charger for the limit that it has in force.
func (w *writer) statedA(j *job) (float64, error) {
	c := w.connector
	stated, err := j.link.Composite(c.number, w.standing.search.form().Unit, time.Minute)
	if err != nil {
		return 0, err
	}
	return stated.limitA(0, c.wattsPerAmp(c.rating.Phases)), nil
}
