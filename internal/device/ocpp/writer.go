package ocpp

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

var (
	errOffline     = errors.New("the charger is not connected")
	errRefused     = errors.New("the charger rejects the limit in every purpose, stack level and unit")
	errNextSession = errors.New("the charger applies a default profile only from the next session, and rejects a profile for this one")
)

// slot is one of a connector's two profiles.
type slot struct {
	id     int
	ladder ladder
	// held is what the charger is known to hold, and is empty when that is unknown.
	held limits
	// start is when that profile begins, on the charger's clock.
	start time.Time
}

// writer turns schedules into profiles. The standing profile outlasts transactions. The session
// profile is a TxProfile, which reaches the open transaction where a default profile may not.
type writer struct {
	connector         *Connector
	standing, session slot

	epoch       uint64
	transaction uint64
	// sessionUsed says that the transaction may have a session profile, which must then be kept up to date.
	sessionUsed, sessionRefused bool
	// cleared is the form above which foreign profiles are gone.
	cleared Form
}

// job is one attempt to put a schedule in force.
type job struct {
	situation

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

// catchUp forgets what a new connection, a reboot or a new transaction puts in doubt.
func (w *writer) catchUp(j *job) {
	if j.epoch != w.epoch {
		cfg := w.connector.station.config
		purposes := []string{purposeMax, purposeDefault}
		switch {
		case len(cfg.Guests) > 0:
			purposes = purposes[1:]
		case cfg.Purpose == purposeDefault:
			purposes = []string{purposeDefault, purposeMax}
		}
		units := j.abilities.units(cfg.Unit)
		id := firstProfileID + 2*w.connector.number
		w.standing = slot{id: id, ladder: newLadder(purposes, units, j.abilities.MaxStackLevel)}
		w.session = slot{id: id + 1, ladder: newLadder([]string{purposeTx}, units, j.abilities.MaxStackLevel)}
		w.epoch, w.sessionRefused = j.epoch, false
	}
	if j.transactionCount != w.transaction {
		w.transaction, w.session.held, w.sessionUsed, w.sessionRefused = j.transactionCount, limits{}, false, false
	}
}

// apply returns nil once the charger's limit can at no time be above the schedule.
func (w *writer) apply(j *job) error {
	if j.conn == nil {
		return errOffline
	}
	w.catchUp(j)
	usesDefault := func() bool { return w.standing.ladder.form().Purpose == purposeDefault }

	// The session profile goes first: it is the one that the car feels.
	sessionFirst := j.inTransaction && (usesDefault() || j.disobeys || w.sessionUsed)
	inSession := false
	var err error
	if sessionFirst {
		if inSession, err = w.putSession(j); err != nil {
			return err
		}
	}
	standingErr := w.putStanding(j, inSession)
	if standingErr != nil && !errors.Is(standingErr, errRefused) {
		return standingErr
	}
	// With no standing profile the next car starts unlimited, so nothing is confirmed. This car can still be held.
	if j.inTransaction && !sessionFirst && (standingErr != nil || usesDefault()) {
		inSession, err = w.putSession(j)
	}
	if err = cmp.Or(standingErr, err); err != nil {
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
	if !errors.Is(err, errRefused) {
		return err == nil, err
	}
	if err := w.clear(j, clearProfile{ID: &w.session.id}); err != nil {
		return false, err
	}
	w.sessionUsed, w.sessionRefused = false, true
	return false, nil
}

// putStanding keeps a default profile at the fallback while a session profile covers it. That seldom
// changes, so a write costs the charger's flash one profile and not two.
func (w *writer) putStanding(j *job, inSession bool) error {
	err := w.put(j, &w.standing, j.force && !inSession, w.connector.rating.Phases, func(f Form) []device.Step {
		if j.schedule.SessionOnly || inSession && f.Purpose == purposeDefault {
			return cappedAtFallback(j.schedule.Steps)
		}
		return j.schedule.Steps
	})
	form := w.standing.ladder.form()
	if err != nil || form == w.cleared {
		return err
	}
	for level := form.StackLevel + 1; level <= min(j.abilities.MaxStackLevel, form.StackLevel+maxLevelsCleared); level++ {
		if err := w.clear(j, clearProfile{Connector: new(w.target(form)), Purpose: form.Purpose, StackLevel: &level}); err != nil {
			return err
		}
	}
	w.cleared = form
	w.connector.noteForm(form)
	return nil
}

func (w *writer) target(f Form) int {
	if f.Purpose == purposeMax {
		return 0
	}
	return w.connector.number
}

// put tries each form in turn, from the one that last worked.
func (w *writer) put(j *job, s *slot, force bool, phases int, stepsFor func(Form) []device.Step) error {
	for range s.ladder.forms {
		form, now := s.ladder.form(), time.Now()
		want := limits{restate(stepsFor(form), now, j.offset, j.abilities.MaxPeriods), phases}
		chargerNow := now.Add(min(j.offset, 0)) // the earliest that its clock may read
		if !force && want.equal(s.held) && s.start.Before(chargerNow) {
			return nil
		}
		p := profile{
			ID: s.id, StackLevel: form.StackLevel, Purpose: form.Purpose, Kind: "Absolute",
			Schedule: want.schedule(form.Unit, w.connector.rating.Volts, chargerNow),
		}
		if form.Purpose == purposeTx {
			p.Transaction = j.transactionID
		}
		s.held = limits{}
		status, err := change(j, "SetChargingProfile", setProfile{w.target(form), p})
		if err != nil {
			return err
		}
		if status == accepted {
			s.held, s.start = want, startAt(chargerNow)
			return nil
		}
		s.ladder.descend()
	}
	return errRefused
}

// clear fails only if the charger does not answer. One that has no such profile may say so in any way.
func (w *writer) clear(j *job, which clearProfile) error {
	_, err := change(j, "ClearChargingProfile", which)
	return err
}

// change sends a call that alters the charger's profiles. An OCPP error is a status like any other refusal.
func change[Request any](j *job, action string, request Request) (status string, err error) {
	answer, err := rpc.Call[statusAnswer](j.conn, action, request, j.timeouts())
	if refusal, refused := errors.AsType[*rpc.Error](err); refused {
		return "error " + refusal.Code, nil
	}
	if errors.Is(err, rpc.ErrUnanswered) {
		j.conn.Abort(err) // Or TCP would go on trying to deliver it for minutes.
	}
	return answer.Status, err
}

// checkComposite asks whether the default profile has reached the open transaction.
// A charger that cannot say is believed, and its draw will tell.
func (w *writer) checkComposite(j *job) error {
	c, held := w.connector, w.standing.held
	limitA, err := compositeA(j.conn, c.number, w.standing.ladder.form().Unit, float64(held.phases)*c.rating.Volts)
	if err == nil && limitA > 1.01*held.steps[0].LimitA {
		return fmt.Errorf("%w: its limit is still %.3g A", errNextSession, limitA)
	}
	return nil
}

// compositeA asks a charger for the limit that it has in force.
func compositeA(conn *rpc.Conn, connector int, unit string, wattsPerAmp float64) (float64, error) {
	answer, err := rpc.Call[compositeAnswer](conn, "GetCompositeSchedule", getComposite{connector, 60, unit}, brief)
	switch periods := answer.Schedule.Periods; {
	case err != nil:
		return 0, err
	case answer.Status != accepted || len(periods) == 0:
		return 0, errors.New("the charger does not say what its limit is")
	case answer.Schedule.Unit == unitWatts:
		return periods[0].Limit / wattsPerAmp, nil
	default:
		return periods[0].Limit, nil
	}
}
