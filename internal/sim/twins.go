package sim

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
)

// The faults of an agent that is started elsewhere while its old process lives.
const (
	Failover       Fault = "failover"
	OldProcessBack Fault = "old process back"
	// OldProcessYields counts those that learnt of their successors.
	OldProcessYields Fault = "old process yields"
)

const (
	twinTicksEvery = 50 * time.Millisecond
	// twinHearsWithin is how long after its return an old process has to learn of its successor. The charger's one
	// connection would keep its writes out for good. The World lets them land from then on, so that nothing rests on that alone.
	twinHearsWithin = 10 * time.Second
)

// outputs are those of one process, which can be taken from its agent.
type outputs struct{ site.Outputs }

// twin is a process that lives on after its agent has been given up for dead.
type twin struct {
	// agent takes the outputs that twin does not handle.
	*agent
	core   *site.Core // nil once it has ended
	frozen bool
	// backAt is zero while its node is cut off.
	backAt time.Time
}

// Abandon gives a running agent up for dead, with its disk. Its process is frozen, or else runs on with only its like to talk to.
// The agent's next Start is the moment at which its charger connects to the successor.
func (w *World) Abandon(i int, frozen bool) {
	a := w.agents[i]
	w.Logf("%s is given up for dead; frozen: %t", a.cfg.Name, frozen)
	w.Count(Failover)
	t := &twin{agent: a, core: a.core, frozen: frozen}
	a.twin, a.outputs.Outputs = t, t
	w.Stop(i)
	w.LoseRecord(i)
	var tick func()
	tick = func() {
		t.run(func(now time.Time) {
			if !now.Before(t.core.Deadline()) {
				t.core.Tick(now)
			}
		})
		if t.core != nil {
			w.After(twinTicksEvery, tick)
		}
	}
	tick()
}

// Return brings an abandoned process back among the others for a while. It still takes its charger for online.
func (w *World) Return(i int, lasting time.Duration) {
	t := w.agents[i].twin
	w.Logf("the old process of %s is back", t.cfg.Name)
	w.Count(OldProcessBack)
	t.frozen, t.backAt = false, w.now
	w.After(lasting, func() { t.core = nil })
}

func (t *twin) run(do func(now time.Time)) {
	if t.core == nil || t.frozen {
		return
	}
	do(t.now())
	if t.core.Superseded() {
		t.world.Logf("the old process of %s yields", t.cfg.Name)
		t.world.Count(OldProcessYields)
		t.core = nil
	}
}

func (t *twin) back() bool { return !t.backAt.IsZero() }

func (t *twin) hear(from *agent, payload []byte) {
	t.run(func(now time.Time) { t.core.Receive(now, slices.Index(t.cfg.Neighbours, from.cfg.Name), payload) })
}

// Send implements site.Outputs.
func (t *twin) Send(neighbour int, payload []byte) {
	if t.back() {
		t.agent.Send(neighbour, payload)
	} else if other := t.edges()[neighbour].to.twin; other != nil && !other.back() {
		payload = slices.Clone(payload)
		t.world.After(Latency, func() { other.hear(t.agent, payload) })
	}
}

// Write implements site.Outputs.
func (t *twin) Write(s device.Schedule) {
	w := t.world
	if t.back() && w.now.Sub(t.backAt) > twinHearsWithin {
		w.Write(t.index, s, func() { t.run(func(now time.Time) { t.core.Written(now, s.ID, nil) }) })
	}
}

// PublishOtherLoad implements site.Outputs. An old process reads no meter.
func (*twin) PublishOtherLoad(string, messages.OtherLoad) {}

// PublishDrawBounds implements site.Outputs.
func (t *twin) PublishDrawBounds(draw messages.DrawBounds) {
	if t.back() {
		t.agent.PublishDrawBounds(draw)
	}
}

// WriteSetPoint implements site.Outputs. The agent of a real inverter is never moved while its old process may run.
func (*twin) WriteSetPoint(device.SetPoint) {}
