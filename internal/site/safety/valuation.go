package safety

import (
	"math"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// negligible is a load that only rounding makes. It is far below any charger's step.
const negligible = 2e-8

// valuation says what a portion of one rail carries. That depends on the rail's lowest headroom, so
// while agents may have different wirings, the one that gives the least counts.
type valuation struct {
	// lowests has one for each wiring that may be in use. With none, they are not known.
	lowests []float64
	// editing is true while a new agent, which knows none of them, may be given share. It needs as much base as surplus.
	editing bool
}

// load returns what a portion carries at a headroom.
func (v valuation) load(p wiring.Portion, headroom float64) float64 {
	if len(v.lowests) == 0 {
		return min(p.Base, p.Surplus).Of(headroom)
	}
	load := math.Inf(1)
	for _, lowest := range v.lowests {
		load = min(load, p.Of(headroom, lowest))
	}
	return load
}

// part returns the least part of a portion that carries a load, or all of it. It takes base first,
// so that a car which gives share away keeps what outlasts a silent meter.
func (v valuation) part(p wiring.Portion, load, headroom float64) wiring.Portion {
	all := v.load(p, headroom)
	switch {
	case load >= all:
		return p
	case load <= 0 && !v.baseFirst():
		return wiring.Portion{}
	case !v.baseFirst():
		return p.Times(max(0, load) / all).Plus(wiring.Even(1)).Min(p)
	}
	lowest := v.lowests[0]
	part := wiring.Portion{Base: min(p.Base, wiring.ShareFor(load, min(headroom, lowest))), Surplus: p.Surplus}
	if headroom > lowest {
		part.Surplus = min(p.Surplus, wiring.ShareFor(load-part.Base.Of(lowest), headroom-lowest))
	}
	return part
}

func (v valuation) baseFirst() bool {
	return len(v.lowests) == 1 && !v.editing && !broken(RuleBaseGoesLast)
}

// headroomFor returns the highest headroom at which a portion carries no more than a load.
func (v valuation) headroomFor(p wiring.Portion, load float64) float64 {
	if load <= 0 {
		return 0
	}
	if len(v.lowests) == 0 {
		return load / max(p.Base, p.Surplus).Of(1)
	}
	headroom := math.Inf(1)
	for _, lowest := range v.lowests {
		if base := p.Base.Of(lowest); base >= load {
			headroom = min(headroom, load/p.Base.Of(1))
		} else {
			headroom = min(headroom, lowest+(load-base)/p.Surplus.Of(1))
		}
	}
	return headroom
}
