package sim_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	core "gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/status"
)

// garage is a made-up site of wallboxes that take whole amperes, whose cars want all that they can get.
type garage struct {
	*site
	layout
	memories map[int]core.Memory
}

type layout struct {
	chargers, cars, absent int
	limitA, worstA, otherA float64
	meter                  string
	lag                    time.Duration
	// firstHalf is added to the first half of the chargers.
	firstHalf string
}

var usualLayout = layout{chargers: 8, cars: 8, limitA: 100, worstA: 50, otherA: 20, meter: otherLoadMeter, lag: 4 * time.Second}

func (l layout) manifest() (charging string, chargers []string) {
	for i := range l.chargers {
		chargers = append(chargers, fmt.Sprintf("%s, device: {ocpp: {port: %d, password: {name: chargers, key: all}}}", threePhase16, 30000+i))
		if i < l.chargers/2 {
			chargers[i] += l.firstHalf
		}
	}
	return fmt.Sprintf("price: {mean: 0.3}, defaultSession: {energyKWh: 80, stayHours: 4}, circuits: [{name: c, limitA: %g, worstLoadA: %g, %s}]", l.limitA, l.worstA, l.meter), chargers
}

func newGarage(t *testing.T, l layout, faultAt time.Time) *garage {
	t.Helper()
	charging, chargers := l.manifest()
	g := &garage{site: newColdSite(t, faultAt.Add(-3*time.Minute), charging, chargers...), layout: l, memories: map[int]core.Memory{}}
	// A charger that joins needs a place in these.
	g.highestA, g.switches = append(g.highestA, 0), append(g.switches, nil)
	g.OnChange = nil
	g.setLoad(l.otherA)
	for i := range l.absent {
		g.SetOnline(l.chargers-1-i, false)
	}
	g.StartAll()
	g.Run(40 * time.Second)
	for i := range min(l.cars, l.chargers-l.absent) {
		g.plug(i)
	}
	g.RunUntil(faultAt)
	g.Logf("the fault begins")
	return g
}

func (g *garage) plug(i int) { g.Plug(i, simulated.Car{EnergyKWh: 500, Lag: g.lag}) }

func (g *garage) setLoad(currentA float64) {
	g.otherA = currentA
	g.SetLoad("c", 3*0.23*currentA, device.Amps{currentA, currentA, currentA})
}

func (g *garage) all() (agents []int) {
	for i := range g.chargers {
		agents = append(agents, i)
	}
	return agents
}

func (g *garage) stop(agents ...int) {
	for _, i := range agents {
		g.memories[i] = g.Stop(i)
	}
}

func (g *garage) startAfter(d time.Duration, agents ...int) {
	g.After(d, func() {
		for _, i := range agents {
			g.Start(i, g.memories[i])
		}
	})
}

func (g *garage) restart(agents ...int) {
	g.stop(agents...)
	g.startAfter(2*time.Second, agents...)
}

func (g *garage) reboot() {
	g.SetBroker(false)
	g.stop(g.all()...)
	g.After(10*time.Second, func() { g.SetBroker(true) })
	g.startAfter(10*time.Second, g.all()...)
}

// rollOut gives the agents an edited manifest, one after another.
func (g *garage) rollOut(every time.Duration, byRestart bool) {
	charging, chargers := g.manifest()
	doc, configs := compileSite(g.t, charging, chargers...)
	g.Edit(doc.Network, configs)
	for i := range configs {
		g.After(time.Duration(i)*every, func() {
			if byRestart && g.Core(i) != nil {
				g.memories[i] = g.ShutDown(i)
			}
			g.Reconfigure(i, &configs[i])
			if g.Core(i) == nil {
				g.Start(i, g.memories[i])
			}
		})
	}
}

// served is how the cars fared.
type served struct {
	longestPause, longestWait, allStopped time.Duration
	lostPercent                           float64
}

func (g *garage) watch(d time.Duration) (s served) {
	const step = 250 * time.Millisecond
	charged, idle := map[int]bool{}, map[int]time.Duration{}
	var possible, drawn float64
	for range d / step {
		var sumA, wantA float64
		for i := range g.chargers {
			c := g.Charger(i)
			if c.Car() == nil {
				continue
			}
			sumA, wantA, idle[i] = sumA+c.DrawA(), wantA+16, idle[i]+step
			switch {
			case c.DrawA() > 0:
				charged[i], idle[i] = true, 0
			case charged[i]:
				s.longestPause = max(s.longestPause, idle[i])
			default:
				s.longestWait = max(s.longestWait, idle[i])
			}
		}
		if sumA == 0 {
			s.allStopped += step
		}
		couldA := min(wantA, g.limitA-g.otherA)
		possible, drawn = possible+couldA, drawn+min(sumA, couldA)
		g.Run(step)
	}
	s.lostPercent = 100 * (1 - drawn/possible)
	return s
}

func TestAnOrdinaryFaultStopsNoCar(t *testing.T) {
	const victim = 2
	tight := func(otherA float64, absent int) func(*layout) {
		return func(l *layout) { l.limitA, l.worstA, l.otherA, l.absent = 63, 35, otherA, absent }
	}
	for name, test := range map[string]struct {
		layout      func(*layout)
		fault       func(*garage)
		lostPercent float64
		turns       bool
	}{
		"the load steps up and down": {nil, func(g *garage) {
			for k, currentA := range []float64{48, 20, 48, 20} {
				g.After(time.Duration(k)*time.Minute, func() { g.setLoad(currentA) })
			}
		}, 20, false},
		"the meter's reader restarts, and cars come": {func(l *layout) { l.cars = 2 }, func(g *garage) {
			g.restart(0)
			for _, i := range g.all()[2:] {
				g.After(10*time.Second, func() { g.plug(i) })
			}
		}, 15, false},
		"neighbours restart": {nil, func(g *garage) { g.restart(victim, victim+1, victim+2) }, 5, false},
		"the node reboots":   {nil, (*garage).reboot, 5, false},
		"all restart but one": {nil, func(g *garage) {
			g.stop(g.all()...)
			g.startAfter(2*time.Second, slices.Delete(g.all(), victim, victim+1)...)
		}, 10, false},
		"an agent dies, and its neighbours restart": {nil, func(g *garage) {
			g.stop(victim)
			g.After(10*time.Second, func() { g.restart(victim+1, victim+2) })
		}, 10, false},
		"a charger is switched off, and the node reboots": {nil, func(g *garage) {
			g.SetOnline(victim, false)
			g.Unplug(victim)
			g.After(10*time.Second, g.reboot)
		}, 18, false},
		"a charger is added": {func(l *layout) { l.chargers = 7 }, func(g *garage) {
			g.chargers++
			g.rollOut(0, true)
			g.After(time.Minute, func() { g.plug(7) })
		}, 10, false},
		"a charger is added with no restart": {func(l *layout) { l.chargers = 7 }, func(g *garage) {
			g.chargers++
			g.rollOut(time.Second, false)
			g.After(time.Minute, func() { g.plug(7) })
		}, 10, false},
		"the limit is raised": {nil, func(g *garage) {
			g.limitA = 124
			g.rollOut(10*time.Second, true)
		}, 15, false},
		"the limit is lowered": {nil, func(g *garage) {
			g.limitA = 80
			g.rollOut(10*time.Second, true)
		}, 15, false},
		"two chargers have never connected": {func(l *layout) { tight(28, 2)(l); l.meter = totalMeter }, func(*garage) {}, 20, true},
		"the broker is away": {tight(15, 0), func(g *garage) {
			g.SetBroker(false)
			g.After(90*time.Second, func() { g.SetBroker(true) })
		}, 20, true},
		"an agent dies, and the load rises": {func(l *layout) { l.cars = 5 }, func(g *garage) {
			g.stop(victim)
			g.After(10*time.Second, func() { g.setLoad(50) })
		}, 15, false},
	} {
		for meterName, meter := range map[string]string{"other load": otherLoadMeter, "total": totalMeter} {
			for _, before := range []time.Duration{10 * time.Minute, 100 * time.Second, 20 * time.Second} {
				t.Run(fmt.Sprintf("%s/%s/%s before a period", name, meterName, before), func(t *testing.T) {
					t.Parallel()
					l := usualLayout
					l.meter = meter
					if test.layout != nil {
						test.layout(&l)
					}
					g := newGarage(t, l, nine.Add(15*time.Minute-before))
					test.fault(g)
					got := g.watch(4 * time.Minute)
					if got.lostPercent > test.lostPercent || got.allStopped > 0 || (!test.turns && (got.longestPause > 0 || got.longestWait > 30*time.Second)) {
						t.Errorf("%+v, where at most %g%% may be lost", got, test.lostPercent)
					}
				})
			}
		}
	}
}

func TestACarThatAFullCircuitHoldsBackDoesNotDrainTheOneInside(t *testing.T) {
	s := newSite(t, `price: {mean: 0.3}, circuits: [{name: main, limitA: 10}, {name: c, parent: main, limitA: 80}]`, times(8, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Run(5 * time.Minute)
	s.wantLimit(0, 10)
	rails := s.Status(0).Site.Rails
	inner := rails[slices.IndexFunc(rails, func(r status.Rail) bool { return r.Limit == 80 })]
	if inner.Holding > 10+device.MinimumA+0.5 {
		t.Errorf("the car holds %g A of its own circuit, and can use 10 A", inner.Holding)
	}
}
