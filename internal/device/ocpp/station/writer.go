package station

import (
	"cmp"
	"errors"
	"fmt"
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
	// maxLevelsCleared bounds the search for foreign profiles above ours.
	maxLevelsCleared = 16
)

// Why a write fails.
var (
	ErrOffline     = errors.New("the charger is not connected")
	ErrRefused     = errors.New("the charger rejects the limit in every purpose, stack level and unit")
	ErrNextSession = errors.New("the charger applies a default profile only from the next session, and rejects a profile for this one")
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
	// cleared is the form above which foreign profiles are gone.
	cleared Form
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
	if j.epoch != w.epoch {
		cfg := w.connector.station.config
		purposes := []string{PurposeMax, PurposeDefault}
		switch {
		case len(cfg.Guests) > 0:
			purposes = purposes[1:]
		case cfg.Purpose == PurposeDefault:
			purposes = []string{PurposeDefault, PurposeMax}
		}
		units := j.abilities.units(cfg.Unit)
		id := firstProfileID + 2*w.connector.number
		w.standing = profileSlot{id: id, search: newFormSearch(purposes, units, j.abilities.MaxStackLevel)}
		w.session = profileSlot{id: id + 1, search: newFormSearch([]string{PurposeTx}, units, j.abilities.MaxStackLevel)}
		w.epoch, w.sessionRefused = j.epoch, false
	}
	if j.transactionCount != w.transaction {
		w.transaction, w.session.held, w.sessionUsed, w.sessionRefused = j.transactionCount, limits{}, false, false
	}
}

// apply returns nil once the charger's limit can at no time be above the schedule.
func (w *writer) apply(j *job) error {
	if j.link == nil {
		return ErrOffline
	}
	w.forgetStaleState(j)
	usesDefault := func() bool { return w.standing.search.form().Purpose == PurposeDefault }

	// The session profile goes first: it is the one that limits this car.
	sessionFirst := j.inTransaction && (usesDefault() || j.exceedsLimit || w.sessionUsed)
	inSession := false
	var err error
	if sessionFirst {
		inSession, err = w.putSession(j)
		if err != nil {
			return err
		}
	}
	standingErr := w.putStanding(j, inSession)
	if standingErr != nil && !errors.Is(standingErr, ErrRefused) {
		return standingErr
	}
	// With no standing profile the next car starts unlimited, so nothing is confirmed. This car can still be limited.
	if j.inTransaction && !sessionFirst && (standingErr != nil || usesDefault()) {
		inSession, err = w.putSession(j)
	}
	if err := cmp.Or(standingErr, err); err != nil {
		return err
	}
	if j.inTransaction && !inSession && usesDefault() {
		return w.checkComposite(j)
	}
	return nil
}

// putSession reports whether the transaction has a session profile. If not, it has no old one either.
func (w *writer) putSession(j *job) (bool, error) {
	if w.sessionRefused {
		return false, nil
	}
	steps, phases := j.schedule.Steps, w.connector.rating.Phases
	switch {
	case j.schedule.SessionOnly && j.sessionOver:
		steps = cappedAtFallback(steps)
	case j.schedule.SessionOnly && j.schedule.Phases > 0:
		phases = j.schedule.Phases
	}
	w.sessionUsed = true
	err := w.put(j, &w.session, j.force, phases, func(Form) []device.Step { return steps })
	if !errors.Is(err, ErrRefused) {
		return err == nil, err
	}
	if err := j.requireAnswer(j.link.ClearProfile(w.session.id, j.timeouts())); err != nil {
		return false, err
	}
	w.sessionUsed, w.sessionRefused = false, true
	return false, nil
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
	form := w.standing.search.form()
	if err != nil || form == w.cleared {
		return err
	}
	for level := form.StackLevel + 1; level <= min(j.abilities.MaxStackLevel, form.StackLevel+maxLevelsCleared); level++ {
		if err := j.requireAnswer(j.link.ClearStackLevel(w.target(form), form.Purpose, level, j.timeouts())); err != nil {
			return err
		}
	}
	w.cleared = form
	w.connector.recordForm(form)
	return nil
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
	for range s.search.forms {
		form, now := s.search.form(), time.Now()
		want := limits{restate(stepsFor(form), now, j.offset, j.abilities.MaxPeriods), phases}
		chargerNow := now.Add(min(j.offset, 0)) // the earliest that its clock may read
		if !force && want.equal(s.held) && s.start.Before(chargerNow) {
			return nil
		}
		p := Profile{Form: form, ID: s.id, Connector: w.target(form), Start: startAt(chargerNow)}
		p.Periods = want.periods(form.Unit, w.connector.rating.Volts, p.Start)
		if form.Purpose == PurposeTx {
			p.Transaction = j.transactionID
		}
		s.held = limits{}
		accepted, err := j.link.SetProfile(p, j.timeouts())
		if err := j.requireAnswer(err); err != nil {
			return err
		}
		if accepted && err == nil {
			s.held, s.start = want, p.Start
			return nil
		}
		s.search.advance()
	}
	return ErrRefused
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
	c, held := w.connector, w.standing.held
	limitA, err := compositeA(j.link, c.number, w.standing.search.form().Unit, float64(held.phases)*c.rating.Volts)
	if err == nil && limitA > 1.01*held.steps[0].LimitA {
		return fmt.Errorf("%w: its limit is still %.3g A", ErrNextSession, limitA)
	}
	return nil
}

// compositeA asks a charger for the limit that it has in force.
func compositeA(l Link, connector int, wantUnit string, wattsPerAmp float64) (float64, error) {
	limit, unit, err := l.CompositeLimit(connector, wantUnit)
	if unit == UnitWatts {
		limit /= wattsPerAmp
	}
	return limit, err
}
