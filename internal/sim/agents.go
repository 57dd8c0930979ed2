package sim

import (
	"fmt"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/agent/clock"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// agent is the process around one site.Core.
type agent struct {
	world *World
	index int
	cfg   *config.Agent
	core  *site.Core // nil while it is down
	// process counts the starts, so that one process gets no answer meant for another.
	process        int
	managed        bool // it has been started at least once
	upgraded       bool
	configOutdated bool // the manifest has changed, and its config has not

	// skew is the error of the system's clock, and jump a passing one on top. clock is set once there has been either kind of step.
	skew, jump time.Duration
	clock      *clock.Clock
	bootedAt   time.Duration

	armedAt time.Time // by the agent's clock; zero where no tick is booked
	tickAt  time.Duration
	tick    func()
	planned protocol.Plan
	// backLinks holds this agent's place among each neighbour's neighbours, or -1.
	backLinks []int
}

// now reads the agent's clock.
func (a *agent) now() time.Time {
	if a.clock == nil {
		if a.skew == 0 {
			return a.world.now
		}
		return a.world.now.Add(a.skew)
	}
	now, _ := a.clock.Read(a.world.now.Add(a.skew+a.jump), a.world.elapsed)
	return now
}

func (a *agent) clockOffset() time.Duration {
	if a.clock == nil {
		return 0
	}
	return a.clock.Offset()
}

// watchAgents has each agent check its clock and its link to the broker, as a real one does every second.
func (w *World) watchAgents() {
	for _, a := range w.agents {
		// With a steady clock and no cap there is nothing to check, and a long replay saves the time.
		if a.core == nil || (a.clock == nil && len(a.cfg.Site.GridOperators) == 0) {
			continue
		}
		connected := !w.Faults.cut(outside, a.index)
		a.call(func(core *site.Core, now time.Time) { core.Watch(now, connected) })
		if connected && a.core.CapError() != nil {
			// The broker has retained the cap, and sends it again.
			w.deliverCap(a)
		}
	}
}

// Start starts an agent with what it had saved.
func (w *World) Start(i int, memory site.Memory) {
	a := w.agents[i]
	w.Logf("%s starts", a.cfg.Name)
	a.process++
	a.managed, a.core, a.clock, a.jump, a.bootedAt = true, nil, nil, 0, w.elapsed
	w.chargers[i].markUninformed()
	a.startCore(site.Options{Memory: memory})
}

// StartAll starts every agent with nothing saved.
func (w *World) StartAll() {
	for i := range w.agents {
		w.Start(i, site.Memory{})
	}
}

// Reconfigure gives an agent a new config for the same chargers.
func (w *World) Reconfigure(i int, cfg *config.Agent) {
	a := w.agents[i]
	w.Logf("%s gets config %s", cfg.Name, cfg.Hash)
	w.chargers[i].markUninformed()
	a.cfg, a.configOutdated = cfg, false
	for _, other := range w.agents {
		other.backLinks = nil
	}
	if a.core != nil {
		a.startCore(site.Options{Previous: a.core})
	}
}

// ExpectLimits tells the checker of new limits in the manifest, before any agent knows of them.
func (w *World) ExpectLimits(circuit string, limitKW, limitA *float64) {
	for i, a := range w.agents {
		a.configOutdated = true
		w.chargers[i].markUninformed()
	}
	w.checker.SetRating(w.now, circuit, limitKW, limitA)
}

func (a *agent) startCore(options site.Options) {
	w := a.world
	options.Config, options.Outputs, options.Incarnation = a.cfg, a, uint64(a.now().UnixNano())
	options.ClockOffset = a.clockOffset
	core, err := site.New(a.now(), options)
	if err != nil {
		panic(fmt.Sprintf("sim: a compiled config does not run: %v", err))
	}
	a.core, a.armedAt = core, time.Time{}
	w.chargers[a.index].report()
	a.call((*site.Core).ApplyCaps)
	w.deliverCap(a)
}

// Stop kills an agent, and returns what it would have saved.
func (w *World) Stop(i int) site.Memory {
	a := w.agents[i]
	var memory site.Memory
	if a.core != nil {
		w.Logf("%s dies", a.cfg.Name)
		w.injected++
		memory = a.core.Memory()
	}
	a.core = nil
	w.chargers[i].markUninformed()
	return memory
}

// SetSkew sets the error of the clock of an agent that is down.
func (w *World) SetSkew(i int, skew time.Duration) { w.agents[i].skew = skew }

// Jump sets an agent's system clock wrong for a while, though no longer than the agent will doubt it.
func (w *World) Jump(i int, by, lasting time.Duration) {
	a := w.agents[i]
	if a.core == nil || a.clock != nil {
		return
	}
	w.Logf("the clock of %s jumps by %s", a.cfg.Name, by)
	w.injected++
	a.clock, a.jump = clock.New(w.start.Add(a.bootedAt+a.skew), a.bootedAt), by
	a.now()
	process := a.process
	w.After(min(lasting, w.elapsed-a.bootedAt, clock.MaxDoubt), func() {
		if a.process == process {
			a.jump = 0
		}
	})
}

// Core returns an agent's, for reading, or nil while it is down.
func (w *World) Core(i int) *site.Core { return w.agents[i].core }

// Status returns the status of an agent that is up.
func (w *World) Status(i int) status.Status { return w.agents[i].core.Status(w.agents[i].now()) }

// Request hands a driver's request to an agent.
func (w *World) Request(i int, r messages.Request) {
	w.agents[i].call(func(core *site.Core, now time.Time) { core.Request(now, r) })
}

// Publish hands a feed's new data to all agents.
func (w *World) Publish(feed string, data series.Series) {
	for _, a := range w.agents {
		a.call(func(core *site.Core, now time.Time) { core.Series(now, feed, data) })
	}
}

func (a *agent) call(do func(*site.Core, time.Time)) {
	if a.core != nil {
		now := a.now()
		do(a.core, now)
		a.arm(now)
	}
}

func (a *agent) receive(link int, payload []byte) {
	// A new config may have taken the edge away meanwhile.
	if a.core == nil || link >= len(a.cfg.Neighbours) {
		return
	}
	now := a.now()
	a.core.Receive(now, link, payload)
	a.arm(now)
}

// arm books a tick, unless one is booked that comes soon enough.
func (a *agent) arm(now time.Time) {
	w := a.world
	if a.index == 0 && w.OnPlan != nil {
		if p := a.core.Progress(); p.Outcome != solver.Running && p.Plan != a.planned {
			a.planned = p.Plan
			w.OnPlan(p.Agent.Round())
		}
	}
	deadline := a.core.Deadline()
	if !a.armedAt.IsZero() && !deadline.Before(a.armedAt) {
		return
	}
	if a.tick == nil {
		a.tick = func() {
			if a.core != nil && w.elapsed == a.tickAt {
				a.armedAt = time.Time{}
				a.call((*site.Core).Tick)
			}
		}
	}
	wait := max(0, deadline.Sub(now))
	a.armedAt, a.tickAt = deadline, w.elapsed+wait
	w.After(wait, a.tick)
}

// Send implements site.Outputs.
func (a *agent) Send(neighbour int, payload []byte) {
	w, peers := a.world, a.cfg.Site.Seat.Peers
	if a.backLinks == nil {
		for _, peer := range peers {
			a.backLinks = append(a.backLinks, slices.Index(w.agents[peer].cfg.Site.Seat.Peers, a.index))
		}
	}
	to, link := w.agents[peers[neighbour]], a.backLinks[neighbour]
	if link < 0 {
		return
	}
	if a.upgraded != to.upgraded {
		payload = append([]byte{protocol.Version + 1}, payload[1:]...)
	}
	prompt, late := w.delivery(a.index, to.index)
	if prompt {
		w.pipe.add(w.elapsed+Latency, to, link, payload)
	}
	if late {
		payload = slices.Clone(payload)
		w.After(Latency+w.upTo(w.Faults.MaxDelay), func() {
			if link := slices.Index(to.cfg.Site.Seat.Peers, a.index); link >= 0 {
				to.receive(link, payload)
			}
		})
	}
}

// Write implements site.Outputs. The charger's clock has its agent's skew, and follows no jump.
func (a *agent) Write(s device.Schedule) {
	for k := range s.Steps {
		s.Steps[k].From = s.Steps[k].From.Add(-a.skew)
	}
	process := a.process
	a.world.Write(a.index, s, func() {
		if a.process == process {
			a.call(func(core *site.Core, now time.Time) { core.Written(now, s.ID, nil) })
		}
	})
}
