package safety

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// maxWirings bounds how many earlier wirings an agent remembers.
const maxWirings = 8

// wirings follows the edits of a site's wiring, which reach the agents one by one.
//
// Home shares and fallbacks fit together only within one wiring. So from an edit until every agent
// has voted for it, each takes the lesser of what the old and the new wiring grant.
type wirings struct {
	Config grants `json:"config"`
	// Earlier are the wirings that other agents may still use, oldest first.
	Earlier []grants `json:"earlier,omitempty"`
	// Settled is the wiring whose grants this agent keeps within. At 0 there is none, and it takes nothing.
	Settled uint64 `json:"settled,string"`
	// Agreed is true where every agent has voted for Settled.
	Agreed bool `json:"agreed,omitempty"`
	// Voted is true once this agent has voted for an edit that it has not seen carried. Others may have.
	Voted bool `json:"voted,omitempty"`
	// EditedAt is when Config came, in Unix milliseconds, or 0 if no other came before it.
	EditedAt uint64 `json:"editedAt,omitempty"`
	// Retired are wirings that a vote has replaced. An agent that is still listed under one has left the site.
	Retired []uint64 `json:"retired,omitempty"`
}

// grants are what one wiring gives this agent.
type grants struct {
	Wiring    uint64      `json:"wiring,string"`
	FallbackA float64     `json:"fallbackA"`
	Rails     []railGrant `json:"rails"`
}

type railGrant struct {
	Rail   wiring.RailID `json:"rail,string"`
	Limit  float64       `json:"limit"`
	Lowest float64       `json:"lowest"`
	// Homes is empty for a rail that the wiring had, but in which this agent had no part.
	Homes []wiring.Portion `json:"homes,omitempty"`
}

func grantsOf(seat *wiring.Seat) grants {
	g := grants{Wiring: seat.Hash, FallbackA: seat.FallbackA}
	for r := range seat.Routes {
		rail := seat.Rail(r)
		g.Rails = append(g.Rails, railGrant{Rail: rail.ID(), Limit: rail.Limit, Lowest: rail.Lowest(), Homes: seat.Homes(r)})
	}
	return g
}

func (g *grants) rail(id wiring.RailID) *railGrant {
	for k := range g.Rails {
		if g.Rails[k].Rail == id {
			return &g.Rails[k]
		}
	}
	return nil
}

// withConfig returns the wirings of an agent that had w, and now has this seat. inUse reports
// whether any agent is known to load a rail.
func (w wirings) withConfig(now time.Time, seat *wiring.Seat, inUse func(wiring.RailID) bool) wirings {
	was := w.Config
	w.Config = grantsOf(seat)
	if was.Wiring == w.Config.Wiring {
		return w
	}
	if was.Wiring != 0 {
		w.EditedAt = unixMilli(now)
	}
	w.Retired = slices.DeleteFunc(slices.Clone(w.Retired), func(hash uint64) bool { return hash == w.Config.Wiring })
	if w.Settled == 0 {
		return w
	}
	was.Rails = slices.Clone(was.Rails)
	for _, rail := range w.Config.Rails {
		if was.rail(rail.Rail) == nil && inUse(rail.Rail) {
			was.Rails = append(was.Rails, railGrant{Rail: rail.Rail})
		}
	}
	w.Earlier = append(slices.Clone(w.Earlier), was)
	if len(w.Earlier) > maxWirings {
		w.Earlier, w.Settled, w.Agreed = nil, 0, false
	}
	return w
}

// settle makes the config's wiring the only one.
func (w *wirings) settle(agreed bool) {
	for _, g := range w.Earlier {
		w.retire(g.Wiring)
	}
	w.Earlier, w.Settled, w.Agreed, w.Voted = nil, w.Config.Wiring, agreed, false
}

func (w *wirings) retire(hash uint64) {
	if hash != w.Config.Wiring && !slices.Contains(w.Retired, hash) {
		w.Retired = append(slices.Clone(w.Retired[max(0, len(w.Retired)+1-2*maxWirings):]), hash)
	}
}

// editing reports whether an edit waits for its vote.
func (w *wirings) editing() bool { return len(w.Earlier) > 0 }

// needVote reports whether the config's wiring is still to be agreed.
func (w *wirings) needVote() bool { return w.editing() || !w.Agreed }

// fitWith reports whether the home shares of an agent with these wirings fit together with this one's.
func (w *wirings) fitWith(config, settled uint64) bool {
	return settled == 0 || w.Settled == 0 || settled == w.Settled || (w.Agreed && config == w.Settled) || broken(RuleLesserOfTwoWirings)
}

// earlierGrants returns what the earlier wirings grant on a route's rail. There are none for a rail that is new.
func (w *wirings) earlierGrants(route int) (earlier []*railGrant) {
	for k := range w.Earlier {
		if g := w.Earlier[k].rail(w.Config.Rails[route].Rail); g != nil && !broken(RuleLesserOfTwoWirings) {
			earlier = append(earlier, g)
		}
	}
	return earlier
}

// isNew reports whether an edit has just added a route's rail to the site.
func (w *wirings) isNew(route int) bool { return w.editing() && len(w.earlierGrants(route)) == 0 }

// home returns the portion with which a period begins. For forever, it is the least of any period.
func (w *wirings) home(route int, p Period) wiring.Portion {
	if w.Settled == 0 {
		return wiring.Portion{}
	}
	home := w.Config.Rails[route].home(p)
	for _, g := range w.earlierGrants(route) {
		home = home.Min(g.home(p))
	}
	return home
}

func (g *railGrant) home(p Period) wiring.Portion {
	if len(g.Homes) == 0 {
		return wiring.Portion{}
	}
	home := g.Homes[int(p%Period(len(g.Homes)))]
	if p == forever {
		for _, other := range g.Homes {
			home = home.Min(other)
		}
	}
	if broken(RuleHomesSumToOne) {
		return home.Times(1.25)
	}
	return home
}

func (w *wirings) valuation(route int) valuation {
	if w.Settled == 0 {
		return valuation{}
	}
	v := valuation{editing: w.editing()}
	for _, g := range w.earlierGrants(route) {
		if len(g.Homes) == 0 {
			return valuation{}
		}
		v.lowests = append(v.lowests, g.Lowest)
	}
	v.lowests = append(v.lowests, w.Config.Rails[route].Lowest)
	if !w.Voted {
		// Nobody has left the settled wiring, as that takes this agent's vote.
		v.lowests = v.lowests[:1]
	}
	return v
}

// fallbacksA returns the least and the most fallback of the wirings that may be in use.
func (w *wirings) fallbacksA() (leastA, mostA float64) {
	leastA, mostA = w.Config.FallbackA, w.Config.FallbackA
	for _, g := range w.Earlier {
		if !broken(RuleLesserOfTwoWirings) {
			leastA = min(leastA, g.FallbackA)
		}
		mostA = max(mostA, g.FallbackA)
	}
	if w.Settled == 0 {
		return 0, mostA
	}
	return leastA, mostA
}

// editedLimit returns the limit of a route's rail while an edit is under way, and otherwise +Inf.
func (w *wirings) editedLimit(route int) float64 {
	if w.editing() {
		return w.Config.Rails[route].Limit
	}
	return math.Inf(1)
}

func unixMilli(t time.Time) uint64 { return uint64(max(0, t.UnixMilli())) }
