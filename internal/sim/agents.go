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
	"gamenet.dev/gamenet/internal/site/safety"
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
	// outputs are those of its process. twin is an earlier process that may still run.
	outputs *outputs
	twin    *twin
	// process counts the starts, so that one process gets no answer meant for another.
	process        int
	managed        bool // it has been started at least once
	upgraded       bool
	configOutdated bool // the manifest has changed, and its config has not
	gone           bool // it has left the manifest
	skipsWhenIdle  bool // it gets fewer calls in a Faultless world, while it has no car
	connected      bool // to the broker, as it was last told
	disk           disk
	// witnesses are the neighbours that knew its schedule when it died.
	witnesses []witness
	// readsSince is when it began to read its meters.
	readsSince time.Duration
	wantsA     float64 // as last asked

	// skew is the error of the system's clock, and jump a passing one on top. clock is set once there has been either kind of step.
	skew, jump time.Duration
	clock      *clock.Clock
	bootedAt   time.Duration

	armedAt     time.Time // by the agent's clock; zero where no tick is booked
	tickAt      time.Duration
	tick        func()
	needsArming bool // it is in World.toArm
	planned     protocol.Plan
	// links holds the far end of each edge, and is nil after any change of config.
	links []link
}

// link is a neighbour, and this agent's place among that one's neighbours, or -1.
type link struct {
	to   *agent
	back int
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

// watchAgents has each agent check its clock and its link to the broker, and save its record.
func (w *World) watchAgents() {
	// Every other second is enough with a steady clock and no cap, and a long replay saves the time.
	all := w.elapsed%(2*time.Second) == 0
	for _, a := range w.agents {
		if a.core == nil || a.maySkip() {
			continue
		}
		if all || a.clock != nil || len(a.cfg.Site.CapSenders()) > 0 {
			a.watch()
		}
		if all {
			a.saveRecord()
		}
	}
}

// idleEvery is how often an idle agent of a Faultless world is told that nothing has changed. It is well within the time that makes a meter silent.
const idleEvery = 20 * time.Second

// maySkip reports whether a periodic call that brings the agent no news can be left out now.
func (a *agent) maySkip() bool {
	w := a.world
	return w.Faultless && w.elapsed%idleEvery != 0 && w.chargers[a.index].Car() == nil && a.skipsWhenIdle
}

func (a *agent) watch() {
	w, was := a.world, a.connected
	a.connected = !w.Faults.cut(outside, a.index)
	a.call(func(core *site.Core, now time.Time) { core.Watch(now, a.connected) })
	if a.connected && (!was || a.core.CapError() != nil) {
		// The broker has retained the cap, and sends it again.
		w.deliverCap(a)
	}
}

// Start starts an agent with what it had saved: this memory, and the record on its disk.
func (w *World) Start(i int, memory site.Memory) {
	a := w.agents[i]
	if a.gone {
		return
	}
	w.Logf("%s starts", a.cfg.Name)
	if !a.managed || a.disk.damaged {
		w.hindrances.knownLimit(w.now, firstStartTakes)
	}
	if !a.managed {
		w.chargers[i].switchOn()
	}
	w.hindrances.restartedAt = w.now
	a.process++
	a.outputs = &outputs{a}
	a.managed, a.core, a.clock, a.jump, a.bootedAt, a.readsSince = true, nil, nil, 0, w.elapsed, w.elapsed
	for _, m := range w.meters {
		m.listeners[i].heardAt = w.elapsed
	}
	options := site.Options{Memory: memory}
	a.loadRecord(&options)
	w.chargers[i].reviewIn(startTakes)
	a.startCore(options)
}

// StartAll starts every agent with nothing saved.
func (w *World) StartAll() {
	for i := range w.agents {
		w.Start(i, site.Memory{})
	}
}

func (a *agent) startCore(options site.Options) {
	w := a.world
	options.Config, options.Outputs, options.Incarnation = a.cfg, a.outputs, uint64(a.now().UnixNano())
	options.ClockOffset = a.clockOffset
	core, err := site.New(a.now(), options)
	if err != nil {
		panic(fmt.Sprintf("sim: a compiled config does not run: %v", err))
	}
	a.core, a.armedAt = core, time.Time{}
	onlyCharges := w.chargers[a.index].inverter == nil && a.cfg.Site.Grid == nil && len(a.cfg.Site.CapSenders()) == 0
	// An agent's record of the load is a mean of each period's readings. Leaving some out would bias it, if the load changed within a period.
	a.skipsWhenIdle = onlyCharges && a.cfg.Site.Slot()%safety.PeriodLength == 0
	if w.edit != nil && !a.configOutdated {
		// Without its record, an agent cannot tell an edit from the manifest that it has always had.
		knows := options.Previous != nil || (options.Record.Incarnation > 0 && !a.disk.damaged)
		w.checker.HasManifest(w.now, a.cfg.Name, w.edit, knows)
		if !slices.ContainsFunc(w.agents, func(other *agent) bool { return !other.gone && (other.configOutdated || other.core == nil) }) {
			w.checker.SetManifest(w.now, w.edit)
			w.edit = nil
		}
	}
	w.reviewReach()
	w.chargers[a.index].report()
	a.call((*site.Core).ApplyCaps)
	w.deliverCap(a)
	a.watch()
}

// Stop kills an agent, and returns what it would have saved.
func (w *World) Stop(i int) site.Memory {
	a := w.agents[i]
	var memory site.Memory
	if a.core != nil {
		w.Logf("%s dies", a.cfg.Name)
		w.Count(Crash)
		memory = a.core.Memory()
		a.noteWitnesses()
	}
	a.core = nil
	w.reviewReach()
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
	w.Count(ClockJump)
	a.clock, a.jump = clock.New(w.start.Add(a.bootedAt+a.skew), a.bootedAt), by
	a.now()
	process := a.process
	w.After(min(lasting, w.elapsed-a.bootedAt, clock.MaxDoubt), func() {
		if a.process == process {
			a.jump = 0
			w.hindrances.knownLimit(w.now, voteTakes)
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

// receive reports whether the agent has taken the payload. It must then be armed.
func (a *agent) receive(from *agent, link int, payload []byte) bool {
	if a.twin != nil && a.twin.back() {
		a.twin.hear(from, payload)
	}
	// A new config may have taken the edge away meanwhile.
	if a.core == nil || link >= len(a.cfg.Neighbours) || a.edges()[link].to != from {
		return false
	}
	a.core.Receive(a.now(), link, payload)
	return true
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

// edges finds the agent's neighbours by name, since their configs may be of another manifest.
func (a *agent) edges() []link {
	if a.links == nil {
		for _, name := range a.cfg.Neighbours {
			to := a.world.byName[name]
			a.links = append(a.links, link{to, slices.Index(to.cfg.Neighbours, a.cfg.Name)})
		}
	}
	return a.links
}

// Send implements site.Outputs.
func (a *agent) Send(neighbour int, payload []byte) {
	w, edge := a.world, a.edges()[neighbour]
	to, link := edge.to, edge.back
	if link < 0 {
		return
	}
	if protocol.KindOf(payload) == protocol.KindShares {
		w.shareMessages++
	}
	if a.upgraded != to.upgraded {
		payload = append([]byte{protocol.Version + 1}, payload[1:]...)
	}
	prompt, late := w.delivery(a.index, to.index)
	if prompt {
		w.pipe.add(w.elapsed+Latency, a, to, link, payload)
	}
	if late {
		payload = slices.Clone(payload)
		w.After(Latency+w.upTo(w.Faults.MaxDelay), func() {
			if link := slices.Index(to.cfg.Neighbours, a.cfg.Name); link >= 0 && to.receive(a, link, payload) {
				to.arm(to.now())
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
	a.world.After(saveTakes, func() {
		if a.process == process && a.core != nil {
			a.saveRecord()
		}
	})
	a.world.Write(a.index, s, func() {
		if a.process == process && a.core != nil {
			a.world.chargers[a.index].confirm(s.ID)
			a.call(func(core *site.Core, now time.Time) { core.Written(now, s.ID, nil) })
		}
	})
}
