package safety

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// The rules of the promise of safety that concern solar plants and batteries.
const (
	RuleChargeWithinLimit  Rule = "charge-within-limit"
	RuleConfirmWhenSlowed  Rule = "confirm-when-slowed"
	RuleSetPointsRevert    Rule = "set-points-revert"
	RuleLastingStaysFixed  Rule = "lasting-stays-fixed"
	RuleExportFollowsMeter Rule = "export-follows-meter"
	RuleExportAfterSilence Rule = "export-after-silence"
)

const (
	// SetPointLasts is how long a device that reverts keeps a set point, and renewEvery how often it is sent again.
	SetPointLasts = 15 * time.Second
	renewEvery    = 5 * time.Second
	// outputFor is how long a measurement is believed. It also covers the age of a fresh reading of a meter.
	outputFor = freshFor
	// A change of less than this part of the full power is not worth a write, unless a limit calls for it.
	setPointDeadBand = 0.002
	// measuringError is the part of its full power by which a battery may be measured above its set point. That stays inside its limit.
	measuringError = 0.01
)

// InverterGuard stands between a plant's wish and its inverter. It is not safe for concurrent use.
// After any call, Tick is next due at Deadline.
//
// To the agent's Guard it is a charger: it takes a schedule, and keeps the battery's charging within it.
//
// Invariants:
//   - sent holds every set point that may be in force.
//   - A set point charges with no more than the schedule allows for as long as it could last. A schedule
//     is confirmed only once all of sent fits it, and the battery is not measured above it.
//   - A set point gives no more than each export limit allows. One that cannot revert gives no more than the fixed parts.
type InverterGuard struct {
	plant    *wiring.Plant
	kWPerA   float64
	transmit func(device.SetPoint)
	alarm    alarm

	status device.InverterStatus
	// outputs are the measurements of the last outputFor, and the one before them.
	outputs []device.Output
	exports []exportGauge
	// schedule has no steps until the Guard has written one. confirmedID is the last that the Guard knows to be in force.
	schedule    device.Schedule
	confirmedID uint64

	wishKW float64
	wished bool
	sent   []setPoint
	lastID uint64
	resend bool
	// unanswered counts the writes since the last that was confirmed, and refusal is the inverter's last error.
	unanswered int
	refusal    error
}

// setPoint is one that may be in force. One with an id of 0 stands for those of an earlier process.
type setPoint struct {
	id       uint64
	outputKW float64
	// It takes effect between sentAt and settledAt, if ever.
	sentAt, settledAt time.Time
	confirmed         bool
}

// NewInverterGuard returns one that writes nothing until it has a wish.
func NewInverterGuard(now time.Time, seat *wiring.Seat, transmit func(device.SetPoint)) *InverterGuard {
	g := &InverterGuard{transmit: transmit, lastID: unixMilli(now)}
	g.Reseat(now, seat)
	if !seat.Plant.Traits.MeasuredOnly {
		g.sent = []setPoint{{outputKW: -seat.Plant.MaxKW, settledAt: now.Add(WriteWindow)}}
	}
	return g
}

// Reseat takes an edited wiring for the same device.
func (g *InverterGuard) Reseat(now time.Time, seat *wiring.Seat) {
	old := g.exports
	g.plant, g.kWPerA, g.exports = seat.Plant, seat.Outlet().KWPerA(len(seat.Outlet().Phases)), nil
	for _, e := range seat.Plant.Exports {
		gauge := exportGauge{Export: e, allowedKW: e.FixedKW}
		if broken(RuleLastingStaysFixed) {
			gauge.Part = 1
		}
		if k := slices.IndexFunc(old, func(o exportGauge) bool { return o.Export == e }); k >= 0 {
			gauge = old[k]
		}
		g.exports = append(g.exports, gauge)
	}
	g.alarm.at, g.resend = now, true
}

// Allow takes the Guard's schedule.
func (g *InverterGuard) Allow(s device.Schedule) {
	g.schedule = s
	g.alarm.wakeBy(s.Steps[0].From)
}

// Want takes what the plant would give, which is negative for a battery that would charge.
func (g *InverterGuard) Want(now time.Time, outputKW float64) {
	if !g.wished || outputKW != g.wishKW {
		g.wishKW, g.wished = outputKW, true
		g.alarm.wakeBy(now)
	}
}

// Status takes the inverter's status.
func (g *InverterGuard) Status(now time.Time, s device.InverterStatus) {
	g.resend = g.resend || s.Resets != g.status.Resets || (s.Online && !g.status.Online)
	g.status = s
	if s.Output != nil && (len(g.outputs) == 0 || s.Output.At.After(g.outputs[len(g.outputs)-1].At)) {
		g.outputs = append(g.outputs, *s.Output)
	}
	for len(g.outputs) > 1 && now.Sub(g.outputs[1].At) >= outputFor {
		g.outputs = slices.Delete(g.outputs, 0, 1)
	}
	if g.resend || g.schedule.ID != g.confirmedID {
		g.alarm.wakeBy(now)
	}
}

// Import takes a reading of a meter that measures all that flows through a circuit.
func (g *InverterGuard) Import(now time.Time, circuit string, at time.Time, importKW float64) {
	for k := range g.exports {
		e := &g.exports[k]
		if e.Circuit != circuit || (!g.plant.Traits.Reverts && !broken(RuleLastingStaysFixed)) {
			continue
		}
		// What a plant gives unmeasured cannot be told from room.
		leastKW, outputKW := -g.plant.MaxKW, -g.plant.MaxKW
		if measuredKW, ok := g.OutputKW(now); ok {
			leastKW, outputKW = measuredKW, measuredKW
			for _, o := range g.outputs {
				leastKW = min(leastKW, o.KW)
			}
			// The meter may have seen it follow a cut that it has not measured yet.
			if setPointKW, confirmed := g.SetPointKW(); confirmed {
				leastKW = min(leastKW, setPointKW)
			}
		}
		e.read(now, at, importKW, leastKW, outputKW, g.plant.MaxKW)
		g.alarm.wakeBy(now)
	}
}

// Written takes the inverter's answer to a set point.
func (g *InverterGuard) Written(now time.Time, id uint64, err error) {
	g.refusal = err
	k := slices.IndexFunc(g.sent, func(s setPoint) bool { return s.id == id })
	if err != nil || k < 0 || id == 0 {
		return
	}
	g.sent[k].confirmed, g.sent[k].settledAt, g.unanswered = true, timeutil.Earlier(g.sent[k].settledAt, now), 0
	// Any that had not settled when this one was sent might take effect after it.
	sentAt := g.sent[k].sentAt
	g.sent = slices.DeleteFunc(g.sent, func(s setPoint) bool { return s.id < id && !s.settledAt.After(sentAt) })
	g.alarm.wakeBy(now)
}

// Deadline returns when Tick is next due.
func (g *InverterGuard) Deadline() time.Time { return g.alarm.at }

// Tick does what is due. It returns the id of a schedule that has come into force, if there is one.
func (g *InverterGuard) Tick(now time.Time) (scheduleID uint64, confirmed bool) {
	g.alarm.at = now.Add(renewEvery)
	g.forgetEnded(now)
	if g.wished && g.status.Online && !g.plant.Traits.MeasuredOnly {
		g.maybeWrite(now)
	}
	if g.schedule.ID == g.confirmedID || !g.fitsSchedule(now) {
		return 0, false
	}
	g.confirmedID = g.schedule.ID
	return g.confirmedID, true
}

// forgetEnded drops the set points that have reverted. It also keeps the list short for a device that never answers.
func (g *InverterGuard) forgetEnded(now time.Time) {
	for k := len(g.sent) - 1; k >= 0; k-- {
		s := g.sent[k]
		covered := !now.Before(s.settledAt) && !s.confirmed &&
			slices.ContainsFunc(g.sent[k+1:], func(later setPoint) bool { return !later.confirmed && min(0, later.outputKW) <= min(0, s.outputKW) })
		if covered || (g.plant.Traits.Reverts && s.outputKW != g.fallbackKW() && !now.Before(s.settledAt.Add(SetPointLasts))) {
			g.sent = slices.Delete(g.sent, k, k+1)
		}
	}
}

func (g *InverterGuard) maybeWrite(now time.Time) {
	leastKW, mostKW := g.Range(now)
	goalKW := min(max(g.wishKW, leastKW), mostKW)
	if goalKW == 0 {
		goalKW = 0 // It may have been −0, which a template would print.
	}
	if n := len(g.sent); n > 0 && g.sent[n-1].id != 0 && !g.resend {
		last := g.sent[n-1]
		fits := last.outputKW >= leastKW && last.outputKW <= mostKW
		near := math.Abs(goalKW-last.outputKW) < setPointDeadBand*g.plant.MaxKW && (goalKW != g.fallbackKW() || goalKW == last.outputKW)
		ends := g.plant.Traits.Reverts && last.outputKW != g.fallbackKW()
		switch {
		case !fits, !near && last.confirmed, g.awaitsReplacement(now):
		case last.confirmed && n == 1 && !ends, !g.alarm.dueOrWakeAt(now, last.sentAt.Add(renewEvery)):
			return
		}
	}
	g.lastID++
	g.unanswered++
	g.sent, g.resend = append(g.sent, setPoint{id: g.lastID, outputKW: goalKW, sentAt: now, settledAt: now.Add(WriteWindow)}), false
	s := device.SetPoint{ID: g.lastID, OutputKW: goalKW, FallbackKW: g.fallbackKW()}
	if g.plant.Traits.Reverts && !broken(RuleSetPointsRevert) {
		s.Until = now.Add(SetPointLasts)
	}
	g.transmit(s)
}

// awaitsReplacement reports whether one more write would rule out a set point that keeps the schedule from being confirmed.
func (g *InverterGuard) awaitsReplacement(now time.Time) bool {
	return g.schedule.ID != g.confirmedID &&
		!slices.ContainsFunc(g.sent, func(s setPoint) bool { return s.id != 0 && !s.confirmed }) &&
		slices.ContainsFunc(g.sent[:len(g.sent)-1], func(s setPoint) bool { return s.id != 0 && g.passesSchedule(now, s) })
}

func (g *InverterGuard) fallbackKW() float64 {
	if g.plant.Battery {
		return 0
	}
	return g.plant.FixedKW()
}

// Range returns the least and the most output of a set point that is sent now.
func (g *InverterGuard) Range(now time.Time) (leastKW, mostKW float64) {
	if g.plant.Battery {
		leastKW = -g.plant.MaxKW
		if limitKW := g.chargeLimitKW(now, now.Add(WriteWindow+SetPointLasts)); limitKW < g.plant.MaxKW {
			leastKW = -max(0, limitKW-measuringError*g.plant.MaxKW)
		}
		if broken(RuleChargeWithinLimit) {
			leastKW = -g.plant.MaxKW
		}
	}
	mostKW, _ = g.ExportLimit(now)
	return leastKW, mostKW
}

// ExportLimit returns the most that the plant may give now, and the circuit that holds it to less than its full power, if one does.
func (g *InverterGuard) ExportLimit(now time.Time) (limitKW float64, circuit string) {
	limitKW = g.plant.MaxKW
	for k := range g.exports {
		if allowedKW := g.exports[k].limitKW(now); allowedKW < limitKW {
			limitKW, circuit = allowedKW, g.exports[k].Circuit
		}
	}
	return limitKW, circuit
}

// CeilingKW returns the most that the plant may give however much the site uses.
func (g *InverterGuard) CeilingKW(now time.Time) float64 {
	ceilingKW := g.plant.MaxKW
	for k := range g.exports {
		if e := &g.exports[k]; !e.followsMeter(now) {
			ceilingKW = min(ceilingKW, e.FixedKW)
		}
	}
	return ceilingKW
}

// chargeLimitKW returns the lowest limit of the schedule in a span of time.
func (g *InverterGuard) chargeLimitKW(from, to time.Time) float64 {
	if len(g.schedule.Steps) == 0 {
		return 0
	}
	limitA := g.schedule.LimitAt(from)
	for _, step := range g.schedule.Steps[1:] {
		if step.From.After(from) && !step.From.After(to) {
			limitA = min(limitA, step.LimitA)
		}
	}
	return limitA * g.kWPerA
}

// fitsSchedule reports whether the battery will keep to the schedule with no further word from its agent.
func (g *InverterGuard) fitsSchedule(now time.Time) bool {
	if !g.plant.Battery || broken(RuleConfirmWhenSlowed) {
		return true
	}
	outputKW, measured := g.OutputKW(now)
	if limitKW := g.chargeLimitKW(now, now); measured && limitKW < g.plant.MaxKW && -outputKW > max(limitKW, measuringError*g.plant.MaxKW) {
		return false
	}
	// The Guard itself allows for a late write of an earlier process.
	_, replaced := g.SetPointKW()
	return !slices.ContainsFunc(g.sent, func(s setPoint) bool { return (s.id != 0 || !replaced) && g.passesSchedule(now, s) })
}

// passesSchedule reports whether a set point could charge with more than the schedule allows.
func (g *InverterGuard) passesSchedule(now time.Time, s setPoint) bool {
	return -s.outputKW > g.chargeLimitKW(now, s.settledAt.Add(SetPointLasts))
}

// OutputKW returns the last measurement, unless it is too old.
func (g *InverterGuard) OutputKW(now time.Time) (outputKW float64, ok bool) {
	if o := g.status.Output; g.status.Online && o != nil && now.Sub(o.At) <= outputFor {
		return o.KW, true
	}
	return 0, false
}

// SetPointKW returns the last set point that the inverter has confirmed, unless it has reverted.
func (g *InverterGuard) SetPointKW() (outputKW float64, ok bool) {
	for _, s := range slices.Backward(g.sent) {
		if s.confirmed {
			return s.outputKW, true
		}
	}
	return 0, false
}

// Charging returns the least and the most with which a battery may be charging now.
func (g *InverterGuard) Charging(now time.Time) (leastKW, mostKW float64) {
	if !g.plant.Battery {
		return 0, 0
	}
	outputKW, _ := g.OutputKW(now)
	leastKW, mostKW = -outputKW, -outputKW
	for _, s := range g.sent {
		// What an earlier process asked for is not known. At its worst it would hide any rise of the other load.
		if s.id != 0 {
			leastKW, mostKW = min(leastKW, -s.outputKW), max(mostKW, -s.outputKW)
		}
	}
	return max(0, leastKW), max(0, mostKW)
}

// Unanswered counts the set points since the last that was confirmed, and returns the inverter's last error.
func (g *InverterGuard) Unanswered() (count int, refusal error) { return g.unanswered, g.refusal }
