// Package sim runs a live site on a virtual clock: the production agents, with made-up chargers,
// meters, broker, disks and clocks, watched by the checker. A seed fixes all that happens.
package sim

import (
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/sim/checker"
)

// How long things take where nothing goes wrong.
const (
	// Latency is from one agent through the broker to another.
	Latency = 5 * time.Millisecond
	// MeterEvery is how often meters are read, and MeasureEvery how often a charger reports while its car draws.
	MeterEvery   = 2 * time.Second
	MeasureEvery = 10 * time.Second
)

// World is one site. It is not safe for concurrent use.
type World struct {
	// Faults are those in force. They may be changed at any time.
	Faults Faults
	// Faultless says that there will be none, and that other load changes only as a slot begins, as in a replay.
	// The agents then save no records, and idle ones get fewer calls.
	Faultless bool
	// Trace, if set, gets a line for each thing of note.
	Trace io.Writer
	// OnChange, if set, hears whenever a charger's limit or power may have changed.
	OnChange func(charger int)
	// OnPlan, if set, hears when the first agent has finished a plan.
	OnPlan func(rounds int)

	start, now     time.Time
	elapsed        time.Duration
	rand, diskRand *rand.Rand
	events         events
	seq            uint64
	pipe           pipe
	injected       map[Fault]int
	shareMessages  int
	// toArm are the agents that have had packets in this instant, and may need an earlier tick.
	toArm []*agent

	spec     *v1alpha1.GameNetworkSpec
	checker  *checker.Checker
	chargers []*charger
	agents   []*agent
	meters   []*meter

	inverters []*inverter

	capKW  *float64
	byName map[string]*agent
	// edit is a manifest that no running agent has yet.
	edit *v1alpha1.GameNetworkSpec
	// The network last lost messages at troubledAt, and the running agents were last cut in two at splitAt.
	troubledAt, splitAt time.Time
	hindrances          hindrances
}

// New returns a world of empty chargers that have no limit, and agents that have not been started.
// gn is a defaulted live site, and configs are what it compiles to.
func New(start time.Time, gn *v1alpha1.GameNetwork, configs []config.Agent, seed uint64) *World {
	spec := &gn.Spec
	w := &World{start: start, now: start, rand: rand.New(rand.NewPCG(seed, 0)), spec: spec, checker: checker.New(start, spec)}
	w.injected, w.byName, w.diskRand = map[Fault]int{}, map[string]*agent{}, rand.New(rand.NewPCG(seed, 2))
	w.installMeters()
	for i := range configs {
		w.add(&spec.Agents[i], &configs[i]).switchOn()
	}
	w.findReaders()
	for _, m := range w.meters {
		m.direct = len(m.readers) == 0
	}
	w.Every(MeterEvery, w.reviewReach)
	w.Every(MeterEvery, w.readMeters)
	w.Every(MeasureEvery, w.measure)
	w.Every(time.Second, w.watchAgents)
	return w
}

// Now returns the true time.
func (w *World) Now() time.Time { return w.now }

// At has something done at a time, or at once if that has passed.
func (w *World) At(t time.Time, do func()) { w.After(t.Sub(w.now), do) }

// After has something done after a while.
func (w *World) After(d time.Duration, do func()) {
	w.seq++
	w.events.add(event{w.elapsed + max(0, d), w.seq, do})
}

// Every has something done again and again.
func (w *World) Every(d time.Duration, do func()) {
	var again func()
	again = func() {
		do()
		w.After(d, again)
	}
	w.After(d, again)
}

// Run lets a while pass.
func (w *World) Run(d time.Duration) { w.RunUntil(w.now.Add(d)) }

// RunUntil does all that is due up to a time.
func (w *World) RunUntil(t time.Time) {
	end := t.Sub(w.start)
	for {
		eventAt := w.events[0].at // The meters see to it that there is one.
		switch {
		case w.pipe.count > 0 && w.pipe.nextAt() <= min(eventAt, end):
			w.deliverPackets()
		case eventAt <= end:
			e := w.events.next()
			w.setClock(e.at)
			e.do()
		default:
			w.setClock(max(end, w.elapsed))
			return
		}
	}
}

// deliverPackets delivers all that arrive at the next instant. An agent gets one from each neighbour in a round, and one tick serves them all.
func (w *World) deliverPackets() {
	w.setClock(w.pipe.nextAt())
	for w.pipe.count > 0 && w.pipe.nextAt() == w.elapsed {
		p := w.pipe.next()
		if p.to.receive(p.from, p.link, p.payload) && !p.to.needsArming {
			p.to.needsArming, w.toArm = true, append(w.toArm, p.to)
		}
		w.pipe.recycle(p.payload)
	}
	for _, a := range w.toArm {
		a.needsArming = false
		a.arm(a.now())
	}
	w.toArm = w.toArm[:0]
}

func (w *World) setClock(elapsed time.Duration) {
	if elapsed != w.elapsed {
		w.elapsed, w.now = elapsed, w.start.Add(elapsed)
	}
}

// Report returns the checker's verdict so far.
func (w *World) Report() checker.Report { return w.checker.Report(w.now) }

// ShareMessages returns how many the agents have sent.
func (w *World) ShareMessages() int { return w.shareMessages }

// Logf adds a line to the trace.
func (w *World) Logf(format string, args ...any) {
	if w.Trace != nil {
		fmt.Fprintf(w.Trace, "%s  %s\n", w.now.UTC().Format("15:04:05.000"), fmt.Sprintf(format, args...))
	}
}
