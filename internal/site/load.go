package site

import (
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/metering"
	"gamenet.dev/gamenet/internal/site/requests"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

// load is what an agent controls behind its outlet. The Core plans, exchanges shares and writes
// limits without knowing which kind it has. The kinds are carLoad, solarLoad and batteryLoad.
type load interface {
	// observe takes the device's status, and limitWritten the end of a write.
	observe(now time.Time, s device.Status)
	limitWritten(now time.Time)
	// setClosed makes it want nothing, until it is called with false.
	setClosed(now time.Time, closed bool)
	// present reports whether anything is plugged in.
	present() bool

	// request, rule and withdraw take what its users ask for. changedAcks says what has become of that since.
	request(now time.Time, r requests.Request) messages.Ack
	rule(now time.Time, r requests.Rule) messages.Ack
	withdraw(now time.Time, key requests.Key)
	changedAcks(now time.Time) []Ack

	// receive takes a message from a neighbour's load, and returns the reply or nil.
	receive(now time.Time, payload []byte) []byte

	// cost returns the game that pose fills in. It is always the same one.
	cost() solver.Game
	// pose sets the cost for the next plan, and accept takes that plan once it is finished.
	pose(now time.Time, f forecast) demand
	accept(p plan)

	// wishes turns the plan into wishes for the safety layer, and says when to ask again, if ever.
	// While they are not ready, the safety layer keeps those that it has.
	wishes(now time.Time) (wishes safety.Wishes, ready bool, reviewAt time.Time)
	// currentWish is the first of the last wishes.
	currentWish() wish

	// usage, report and save describe the load to the meters above it, the status, and the next Core.
	usage(now time.Time) metering.Usage
	report(now time.Time) loadReport
	save(m *Memory)
}

// host is what a load needs of the Core.
type host interface {
	replan(at time.Time)
	// review has the load's wishes passed to the safety layer at once.
	review(now time.Time)
	memoryChanged()
	sendToNeighbours(payload []byte)
	carriesMinimum(slot, phases int) bool
	headroomCanDrop() bool
	// starting reports whether the agent is so new that chargers may still have to confirm their first limits.
	starting(now time.Time) bool
	// flow returns the site's, or nil while that is not known.
	flow(now time.Time) *messages.Flow
}

// forecast is what a load's cost depends on, for each slot of a horizon.
type forecast struct {
	series.Horizon
	prices, siteLoadKW []float64
	crowding           crowding
	// renewed is true if the horizon or its data have changed since the last plan.
	renewed bool
	// grid is nil unless the config has one.
	grid *model.Outlook
}

// demand says for how many slots, from the first, what is plugged in now wants power, and on how many phases.
type demand struct{ slots, phases int }

// plan is what the agents settled on.
type plan struct {
	series.Horizon
	outcome  solver.Outcome
	rounds   int
	residual float64
	prices   []float64
	// kW covers the slots of the demand. scarce holds, for each of them, a route that is full, or -1.
	kW     []float64
	scarce []int
	// allKW covers the horizon, and so the cars to come.
	allKW []float64
	// grid is nil unless the config has one.
	grid *gridPlan
}

// slotAt returns the slot that holds t, or the first for a t before it. It reports false for a nil plan, and after its end.
func (p *plan) slotAt(t time.Time) (int, bool) {
	if p == nil || !t.Before(p.End()) {
		return 0, false
	}
	return int(max(0, t.Sub(p.Start)) / p.Slot), true
}

// wish is what a load wants now, and why.
type wish struct {
	safety.Wish
	planA  float64
	reason status.Reason
	scarce int // a route, or -1
	done   bool
	// shed is true for a load that a drop in headroom or a fault has paused.
	shed bool
	// exempt is true for a car that the peak does not hold back: it has a firm request, or may not pause.
	exempt bool
}

// loadReport is a load's part of the status.
type loadReport struct {
	car    *status.Car
	phases int
	// maxA is the most that is worth offering.
	maxA float64
	// kW and prices are nil unless there is a plan for what is plugged in.
	kW, prices []float64
}

func (c *Core) sendToNeighbours(payload []byte) {
	for neighbour := range c.cfg.Neighbours {
		c.out.Send(neighbour, payload)
	}
}

func (c *Core) receiveForLoad(now time.Time, neighbour int, payload []byte) {
	if reply := c.load.receive(now, payload); reply != nil {
		c.out.Send(neighbour, reply)
	}
}

// offerEvery is the least time between two offers of the sample of stays. A plan in each slot makes them.
const offerEvery = 10 * time.Minute

// sampleOffers paces them.
type sampleOffers struct{ lastAt time.Time }

func (o *sampleOffers) maybeOffer(now time.Time, stays *history.Stays, h host) {
	if now.Sub(o.lastAt) < offerEvery {
		return
	}
	o.lastAt = now
	if offer := stays.Offer(now); offer != nil {
		h.sendToNeighbours(offer)
	}
}
