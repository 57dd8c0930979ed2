package checker

import (
	"math"
	"slices"
	"time"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// breaker is one limit of one circuit.
type breaker struct {
	circuit string
	phase   v1alpha1.Phase // empty for power
	below   []*member
	// metered is true where a meter shows the other load, and total where it measures the chargers too.
	metered, total               bool
	rating, worstLoad, lowestCap float64
	load, cap                    float64

	// past holds each level since it came to be, the latest last.
	past []level
	// overSince is zero while the limits fit the true headroom.
	overSince time.Time
	// Some charger could hide other load all the time from hidingSince to hidingUntil.
	hidingSince, hidingUntil time.Time
}

// member is a charger below one breaker.
type member struct {
	*charger
	// metered is its draw at the last reading, and peak its highest draw or limit since other load could hide behind it.
	metered, peak float64
	// draws holds its latest draws on a Total meter, each with the time at which it ended.
	draws []pastDraw
}

// readWithin is the time between two readings.
const readWithin = 2 * time.Second

type pastDraw struct {
	until time.Time
	load  float64
}

// lowestDraw returns the least that a charger has drawn in the time that a reading and a shed take.
// Other load that hid in the room which it left unused shows only once it takes that room.
func (m *member) lowestDraw(b *breaker, t time.Time) float64 {
	lowest := m.draw(b)
	for _, d := range m.draws {
		if t.Sub(d.until) < readWithin+Grace {
			lowest = min(lowest, d.load)
		}
	}
	return lowest
}

// level holds the parts of a headroom, which reach the agents in different ways.
type level struct {
	from time.Time
	parts
}

type parts struct {
	rating, load, cap, unmanaged float64
	// lowest is the headroom that fallbacks are sized for.
	lowest float64
}

func (p parts) headroom() float64 { return max(0, min(p.rating-p.load, p.cap)-p.unmanaged) }

func circuitNamed(spec *v1alpha1.GameNetworkSpec, name string) *v1alpha1.Circuit {
	circuits := spec.Charging.Circuits
	return &circuits[slices.IndexFunc(circuits, func(c v1alpha1.Circuit) bool { return c.Name == name })]
}

// rate reads the breaker's figures from a manifest.
func (b *breaker) rate(spec *v1alpha1.GameNetworkSpec) {
	circuit := circuitNamed(spec, b.circuit)
	worstKW, worstA := worstLoad(spec, circuit)
	limit, worst := circuit.LimitA, worstA
	if b.phase == "" {
		limit, worst = circuit.LimitKW, worstKW
	}
	b.rating, b.worstLoad, b.lowestCap = ptr.Deref(limit, math.Inf(1)), worst, math.Inf(1)
	b.metered = circuit.Meter != nil && limit != nil
	b.total = b.metered && circuit.Meter.Measures == v1alpha1.MeterTotal
	if gridCap := spec.Charging.GridCap; gridCap != nil && b.phase == "" && circuit.Parent == "" {
		b.lowestCap = *gridCap.LowestKW
	}
}

// worstLoad returns the most other load that the manifest allows a circuit, in all and on one phase.
func worstLoad(spec *v1alpha1.GameNetworkSpec, c *v1alpha1.Circuit) (powerKW, currentA float64) {
	kW, amperes, kWPerA := c.WorstLoadKW, c.WorstLoadA, spec.Volts()/1000
	if c.Meter != nil && kW == nil {
		kW = c.LimitKW
	}
	if c.Meter != nil && amperes == nil {
		amperes = c.LimitA
	}
	switch {
	case kW != nil:
		return *kW, ptr.Deref(amperes, *kW/kWPerA)
	case amperes != nil:
		return 3 * *amperes * kWPerA, *amperes
	}
	for _, child := range spec.Charging.Circuits {
		if child.Parent == c.Name {
			belowKW, belowA := worstLoad(spec, &child)
			powerKW, currentA = powerKW+belowKW, currentA+belowA
		}
	}
	return powerKW, currentA
}

func (b *breaker) present() parts { return b.past[len(b.past)-1].parts }

// measure records a breaker's level, and where a spell over its true headroom begins or ends.
func (c *Checker) measure(b *breaker) {
	p := parts{rating: b.rating, load: b.load, cap: b.cap, lowest: max(0, min(b.rating-b.worstLoad, b.lowestCap))}
	var limits, unnoticed float64
	for _, m := range b.below {
		limits += m.limit(b)
		switch {
		case m.isOtherLoad(b):
			p.load, p.cap = p.load+m.metered, p.cap-m.metered
		case m.Unnoticed:
			unnoticed += max(0, m.unmanaged(b)-m.limit(b))
		default:
			p.unmanaged += m.unmanaged(b)
		}
		if b.total {
			m.peak = max(m.peak, m.draw(b), m.limit(b))
		}
	}
	switch n := len(b.past); {
	case n > 0 && b.past[n-1].from.Equal(c.now):
		b.past[n-1].parts = p
	case n == 0 || b.past[n-1].parts != p:
		b.past = append(b.past, level{c.now, p})
	}
	if len(b.past) > 4000 && c.now.Sub(b.past[1000].from) > time.Hour {
		b.past = slices.Delete(b.past, 0, 1000)
	}
	switch over := exceeds(limits+unnoticed, p.headroom()); {
	case over && b.overSince.IsZero():
		b.overSince = c.now
	case !over && !b.overSince.IsZero():
		if took := c.now.Sub(b.overSince); took > 0 {
			c.report.Sheds = append(c.report.Sheds, took)
		}
		b.overSince = time.Time{}
	}
}

func exceeds(sum, headroom float64) bool { return sum > headroom*(1+tolerance) }

// bestSince returns the most generous value that each part has had from t on.
func (b *breaker) bestSince(t time.Time) parts {
	best := b.present()
	for _, l := range slices.Backward(b.past) {
		best = parts{max(best.rating, l.rating), min(best.load, l.load), max(best.cap, l.cap), min(best.unmanaged, l.unmanaged), max(best.lowest, l.lowest)}
		if !l.from.After(t) {
			break
		}
	}
	return best
}

func (b *breaker) name() string {
	if b.phase == "" {
		return b.circuit
	}
	return b.circuit + " " + string(b.phase)
}

func (b *breaker) unit() string {
	if b.phase == "" {
		return "kW"
	}
	return "A"
}
