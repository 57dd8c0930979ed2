package safety

import (
	"math"
	"math/rand/v2"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// totals are sums over a roster's listings. They follow each change, so that a site's start does not take each agent through its whole roster again and again.
type totals struct {
	// versions is a hash of which entries there are.
	versions uint64
	// voters counts the agents in service that have this agent's wiring, and incarnations is a hash of theirs.
	voters       int
	incarnations uint64
	// otherWirings counts the agents whose config has another wiring.
	otherWirings int
	// agreed counts the other agents that have been heard to have seen all vote for this agent's wiring.
	agreed  int
	tallies map[uint64]tally // by token
	// unmanaged holds what the chargers may put on each route's rail with no limit. It counts billionths, so that a removal is exact.
	unmanaged []int64
}

const (
	billionths = 1e9
	// maxChargerLoad keeps a full roster's sum from overflowing. What a charger has beyond it stays unheard of.
	maxChargerLoad = 1e5
)

// summand returns a hash that is fit to be summed. A small change moves a plain FNV hash by one of a few steps, and two of those often cancel.
func summand(name string, numbers ...uint64) uint64 {
	return rand.NewPCG(hashOf(name, numbers...), 0).Uint64()
}

// countIn adds a listing to the totals, or with a sign of -1 takes it off.
func (r *roster) countIn(l *listing, sign int) {
	t := &r.totals
	t.versions += uint64(sign) * summand(l.name, l.incarnation, l.serial, l.witnessed)
	switch {
	case l.config != r.wiring:
		t.otherWirings += sign
	case l.incarnation > 0 && !l.outOfService:
		t.voters += sign
		t.incarnations += uint64(sign) * summand(l.name, l.incarnation)
	}
	// This agent's own entry may be from before an edit that has since been undone.
	if l.agreed && l.config == r.wiring && l.settled == l.config && l.name != r.self && l.from != nobody {
		t.agreed += sign
	}
	if !l.outOfService {
		votes := t.tallies[l.token]
		votes.willing += sign
		if l.voted {
			votes.voted += sign
		}
		t.tallies[l.token] = votes
		if votes.willing == 0 {
			delete(t.tallies, l.token)
		}
	}
	for route, id := range r.rails {
		if line := l.rail(id); line != nil {
			t.unmanaged[route] += int64(sign) * int64(math.Round(min(l.unmanagedA*line.perA, maxChargerLoad)*billionths))
		}
	}
}

// digest is the same for rosters with the same entries, and never 0.
func (r *roster) digest() uint64 { return r.versions | 1 }

// summary is what a roster comes to, for one agent.
type summary struct {
	rails []railSummary // by route
	// These are as in totals.
	voters, otherWirings int
	incarnations         uint64
}

type railSummary struct {
	// excess is what chargers that are out of control may put on the rail. Of that, neverConfirmed is from those that have never confirmed a limit.
	excess, neverConfirmed float64
	// unheard is the part of the excess that is from agents which nobody has heard of.
	unheard      float64
	loweredLimit float64
	unreachable  []*listing
}

// summarize works out the summary. trust says whether a listing's unreachable counts.
func (r *roster) summarize(seat *wiring.Seat, w *wirings, trust func(*listing) bool) summary {
	s := summary{rails: make([]railSummary, len(r.rails)), voters: r.voters, otherWirings: r.otherWirings, incarnations: r.incarnations}
	for route := range s.rails {
		s.rails[route] = railSummary{unheard: seat.Rail(route).UnmanagedLoad - float64(r.unmanaged[route])/billionths, loweredLimit: math.Inf(1)}
	}
	listings := r.notable
	if !w.fitWith(r.wiring, r.wiring) {
		// This agent still keeps to an earlier wiring, so a routine entry can count too.
		listings = r.changes
	}
	for _, l := range listings {
		for route, id := range r.rails {
			if line := l.rail(id); line != nil && !l.replaced {
				s.rails[route].add(l, line, w, trust)
			}
		}
	}
	for route := range s.rails {
		rail := &s.rails[route]
		// The agents that lack the edit are under control, but do not list a rail that it adds.
		if rail.unheard < 1e-3 || w.isNew(route) {
			rail.unheard = 0
		}
		rail.excess += rail.unheard
		if broken(RuleUnconfirmedAtFull) {
			rail.excess, rail.neverConfirmed = 0, 0
		}
	}
	return s
}

func (s *railSummary) add(l *listing, line *entryRail, w *wirings, trust func(*listing) bool) {
	if l.config != w.Config.Wiring && l.editedAt > w.EditedAt && !broken(RuleLoweredLimitSpreads) {
		s.loweredLimit = min(s.loweredLimit, line.editedLimit)
	}
	if !w.fitWith(l.config, l.settled) {
		s.excess += l.maxA * line.perA
		return
	}
	s.excess += l.ExcessA * line.perA
	if l.NeverConfirmed {
		s.neverConfirmed += l.ExcessA * line.perA
	}
	if l.unreachable != nil && l.ExcessA == 0 && trust(l) {
		s.unreachable = append(s.unreachable, l)
	}
}
