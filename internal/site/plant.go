package site

import (
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/metering"
	"gamenet.dev/gamenet/internal/site/requests"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
)

// plant is a load with an inverter: a solar plant or a battery.
type plant interface {
	load
	// steer returns the output that it wants now, which is negative for charging.
	steer(now time.Time) (outputKW float64)
	// published is what it tells the readers of the meters above it.
	published(now time.Time) messages.Plants
	// ignoring reports whether its output has long been far from its set point.
	ignoring(now time.Time) bool
	// lastIgnored says what it last gave in place of a set point.
	lastIgnored() string
	// describe adds its own part to the status, and the reason for its output.
	describe(now time.Time, s *status.Site)
}

// newPlant returns nil for an agent that has a charger.
func newPlant(c *Core, m *Memory, previous *Core) plant {
	base := plantLoad{core: c}
	if previous != nil {
		base.plan = previous.planner.plan
	}
	switch {
	case c.site.Solar != nil:
		return newSolarLoad(base, m)
	case c.site.Battery != nil:
		return newBatteryLoad(base)
	}
	return nil
}

// samePlant reports whether two configs have the same device behind their agent, as far as a plant goes.
func samePlant(a, b *config.Site) bool {
	p, q := a.Seat.Plant, b.Seat.Plant
	if p == nil || q == nil {
		return p == q
	}
	return p.Battery == q.Battery && p.Traits == q.Traits && a.Seat.Outlet().Device == b.Seat.Outlet().Device
}

func (c *Core) startInverter(now time.Time) {
	switch w, out := c.writer, c.out; {
	case c.plant == nil:
	case w.inverter != nil:
		w.inverter.Reseat(now, &c.site.Seat)
	default:
		w.inverter = safety.NewInverterGuard(now, &c.site.Seat, func(s device.SetPoint) {
			if !s.Until.IsZero() {
				s.Until = s.Until.Add(w.offset())
			}
			out.WriteSetPoint(s)
		})
	}
}

// Inverter takes the status of the agent's solar plant or battery, dated by the system's clock.
func (c *Core) Inverter(now time.Time, s device.InverterStatus) {
	if c.plant == nil {
		return
	}
	if s.Output != nil {
		s.Output = &device.Output{At: s.Output.At.Add(-c.ClockOffset()), KW: s.Output.KW}
	}
	c.driver.inverter = s
	c.writer.inverter.Status(now, s)
	c.RepeatCharger(now)
}

// plantAsCharger returns the plant as the Guard sees it: a charger with a car that never leaves, or for a solar plant with none.
// One whose charging ends by itself is never out of reach, since the InverterGuard can always keep to a new schedule.
func (c *Core) plantAsCharger(now time.Time) device.Status {
	s := device.Status{Online: c.outlet.Traits.Expires || c.driver.inverter.Online, Problem: c.driver.inverter.Problem}
	if c.site.Battery == nil {
		return s
	}
	s.Session = "battery"
	if outputKW, ok := c.writer.inverter.OutputKW(now); ok {
		s.Draw = &device.Draw{At: c.driver.inverter.Output.At}
		for k := range c.outlet.Phases {
			s.Draw.CurrentA[k] = max(0, -outputKW) / c.outlet.KWPerA(len(c.outlet.Phases))
		}
	}
	return s
}

func (c *Core) steer(now time.Time) { c.writer.inverter.Want(now, c.plant.steer(now)) }

func (c *Core) tickInverter(now time.Time) {
	if c.plant == nil || !due(now, c.writer.inverter.Deadline()) {
		return
	}
	// With readings, the plant is steered as each comes.
	if c.flow(now) == nil {
		c.steer(now)
	}
	if id, confirmed := c.writer.inverter.Tick(now); confirmed {
		c.guard.Replaced(now, id)
	}
}

func (c *Core) explainPlant(now time.Time, site *status.Site, report *safety.Report) {
	tightest := c.describeRails(now, site)
	c.plant.describe(now, site)
	starting := now.Sub(c.startedAt) < startTime
	switch {
	case starting && (!c.driver.inverter.Online || (site.Reason == status.ShortOfShare && report.Writes == 0)):
		site.Reason = status.Starting
	case !c.driver.inverter.Online:
		site.Reason = status.InverterOffline
	case report.OverdrawA > 0, c.plant.ignoring(now):
		site.Reason = status.Disobeying
	case site.Reason == status.ExportLimit:
		_, site.Bottleneck = c.writer.inverter.ExportLimit(now)
	case site.Reason == status.ShortOfShare && c.heldForPeak(now, tightest, (c.plant.currentWish().Wish[safety.Spare]-site.LimitA)*site.KWPerA):
		site.Reason = status.PeakHeld
	case site.Reason == status.ShortOfShare && tightest >= 0:
		site.Bottleneck = c.planner.rails[tightest].String()
	}
}

func (c *Core) plantConditions(now time.Time, list *conditions, report *safety.Report) {
	_, hasOutput := c.writer.inverter.OutputKW(now)
	_, hasSetPoint := c.writer.inverter.SetPointKW()
	unanswered, refusal := c.writer.inverter.Unanswered()
	if refusal == nil {
		refusal = errors.New("it does not answer")
	}
	switch {
	case !c.driver.inverter.Online:
		list.add("InverterOffline", "the inverter is not connected")
	case report.OverdrawA > 0:
		list.add("LimitIgnored", "the battery charges with %.0f A, above its set point; that comes off the headroom", report.OverdrawA)
	case unanswered > 2, !hasSetPoint && !c.site.Seat.Plant.Traits.MeasuredOnly:
		list.add("LimitUnconfirmed", "the inverter has not confirmed its set point: %v", refusal)
	case hasOutput && c.plant.ignoring(now):
		list.add("LimitIgnored", "%s", c.plant.lastIgnored())
	case !hasOutput:
		list.add("InverterUnmeasured", "the inverter does not say what it gives")
	case c.site.Battery != nil && c.driver.inverter.StateOfCharge == nil:
		list.add("InverterUnmeasured", "the battery does not say how full it is, so it is left idle")
	}
}

// plantLoad is what the two kinds of plant share. Nobody plugs into one, or asks anything of it.
type plantLoad struct {
	core *Core
	plan *plan
	wish wish
	strayWatch
	// stays holds only the site's sample.
	stays  history.Stays
	offers sampleOffers
}

var errNoCharger = errors.New("this agent has no charger")

func (p *plantLoad) inverter() *safety.InverterGuard { return p.core.writer.inverter }

// plannedKW returns the plan's output at a time, and that time's slot.
func (p *plantLoad) plannedKW(at time.Time) (outputKW float64, slot int, ok bool) {
	t, ok := p.plan.slotAt(at)
	if !ok || t >= len(p.plan.kW) {
		return 0, 0, false
	}
	return -p.plan.kW[t], t, true
}

// output is what a plant gave as a meter was read: what it last measured, or its set point, or anything between.
type output struct{ measuredKW, setPointKW float64 }

func (p *plantLoad) output(now time.Time) output {
	measuredKW, _ := p.inverter().OutputKW(now)
	if setPointKW, ok := p.inverter().SetPointKW(); ok {
		return output{measuredKW, setPointKW}
	}
	return output{measuredKW, measuredKW}
}

// corrected adds a correction to the output, and moves the set point only as far as is sure to be right.
// To go by the measurement alone would swing for ever, where the plant follows just after it is measured.
func (o output) corrected(byKW float64) float64 {
	return min(max(o.setPointKW, min(o.measuredKW, o.setPointKW)+byKW), max(o.measuredKW, o.setPointKW)+byKW)
}

// watchOutput notes whether the plant follows its set point.
func (p *plantLoad) watchOutput(now time.Time) {
	outputKW, hasOutput := p.inverter().OutputKW(now)
	setPointKW, hasSetPoint := p.inverter().SetPointKW()
	if hasOutput && hasSetPoint {
		p.observeOutput(now, p.core.site.Seat.Plant, outputKW, setPointKW)
	} else {
		p.straysSince = time.Time{}
	}
}

// whole is the demand of a plant: every slot and every phase.
func (p *plantLoad) whole(f *forecast) demand {
	return demand{slots: f.Slots, phases: len(p.core.outlet.Phases)}
}

func (p *plantLoad) accept(finished plan) { p.plan = &finished }

func (p *plantLoad) report(time.Time) loadReport {
	r := loadReport{phases: len(p.core.outlet.Phases), maxA: p.core.outlet.MaxA}
	if p.plan != nil {
		r.prices = p.plan.prices
		for _, takenKW := range p.plan.kW {
			r.kW = append(r.kW, -takenKW)
		}
	}
	return r
}

func (p *plantLoad) currentWish() wish { return p.wish }

func (p *plantLoad) present() bool { return p.core.driver.inverter.Online }

func (p *plantLoad) request(_ time.Time, r requests.Request) messages.Ack {
	return refusal(r.Message.At, errNoCharger)
}

// rule accepts one for the whole site, which every agent answers.
func (p *plantLoad) rule(_ time.Time, r requests.Rule) messages.Ack {
	switch {
	case r.Message.Bay != "":
		return refusal(r.Message.At, errNoCharger)
	case r.Message.Empty():
		return messages.Ack{At: r.Message.At, State: messages.Withdrawn, Reason: "it says nothing"}
	}
	return messages.Ack{At: r.Message.At, State: messages.Accepted}
}

// receive passes the sample of stays on, since a plant may lie between two chargers.
func (p *plantLoad) receive(now time.Time, payload []byte) []byte {
	return p.stays.Sample.Receive(now, payload)
}

func (*plantLoad) limitWritten(time.Time)           {}
func (*plantLoad) setClosed(time.Time, bool)        {}
func (*plantLoad) withdraw(time.Time, requests.Key) {}
func (*plantLoad) changedAcks(time.Time) []Ack      { return nil }
func (*plantLoad) usage(time.Time) metering.Usage   { return metering.Usage{} }

// measured returns a figure for the status, or nil if it is not known.
func measured(kW float64, known bool) *float64 {
	if !known {
		return nil
	}
	return new(round(kW, 100))
}
