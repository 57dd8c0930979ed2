package safety

import (
	"encoding/binary"
	"hash/fnv"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// maxRoster bounds the entries that an agent keeps. It is far above the size of any site.
	maxRoster = 1 << 14
	// nobody stands for this agent, as the neighbour from which an entry came.
	nobody = -1
)

// roster has the latest entry of each agent. Changes spread from neighbour to neighbour, a few in each message.
type roster struct {
	rails  []wiring.RailID // by route
	byName map[string]*listing
	// changes holds the listings in the order in which they came, with some that have since been replaced.
	changes []*listing
	// count numbers the changes, and removals too.
	count uint64
}

// listing is an entry in a roster. It is never changed, but for replaced.
type listing struct {
	entry
	encoded []byte
	// onRoute holds the entry's line for each of this agent's routes, or nil.
	onRoute []*entryRail
	// number is its place among the changes. It came from a neighbour, or from nobody, at listedAt.
	number   uint64
	from     int
	listedAt time.Time
	replaced bool
}

func newRoster(seat *wiring.Seat) *roster {
	r := &roster{byName: map[string]*listing{}}
	for route := range seat.Routes {
		r.rails = append(r.rails, seat.Rail(route).ID())
	}
	return r
}

// put lists an entry in place of any other of that agent.
func (r *roster) put(now time.Time, e *entry, from int) {
	if r.byName[e.name] == nil && len(r.byName) >= maxRoster {
		return
	}
	r.remove(e.name)
	l := &listing{entry: *e, encoded: e.append(nil), number: r.count, from: from, listedAt: now}
	for _, id := range r.rails {
		l.onRoute = append(l.onRoute, l.rail(id))
	}
	if len(r.changes) > 2*len(r.byName)+8 {
		r.changes = slices.DeleteFunc(r.changes, func(l *listing) bool { return l.replaced })
	}
	r.byName[e.name], r.changes = l, append(r.changes, l)
}

func (r *roster) remove(name string) {
	r.count++
	if l := r.byName[name]; l != nil {
		l.replaced = true
		delete(r.byName, name)
	}
}

// all yields the listings, oldest first. The loop may remove some.
func (r *roster) all(yield func(*listing) bool) { r.after(0)(yield) }

// after yields the listings whose number is higher.
func (r *roster) after(number uint64) func(func(*listing) bool) {
	return func(yield func(*listing) bool) {
		first, _ := slices.BinarySearchFunc(r.changes, number+1, func(l *listing, n uint64) int { return int(int64(l.number - n)) })
		for _, l := range r.changes[first:] {
			if !l.replaced && !yield(l) {
				return
			}
		}
	}
}

// inUse reports whether any agent's charger loads a rail.
func (r *roster) inUse(id wiring.RailID) bool {
	for l := range r.all {
		if l.rail(id) != nil {
			return true
		}
	}
	return false
}

// summary is what a roster comes to, for one agent.
type summary struct {
	rails []railSummary // by route
	// voters counts the agents in service that have this agent's wiring, and incarnations is a hash of theirs.
	voters       int
	incarnations uint64
	// otherWirings counts the agents whose config has another wiring.
	otherWirings int
}

type railSummary struct {
	// excess is what chargers that are out of control may put on the rail. Of that, neverConfirmed is from those that have never confirmed a limit.
	excess, neverConfirmed float64
	// unheard is the part of the excess that is from agents which nobody has heard of.
	unheard      float64
	loweredLimit float64
	unreachable  []*listing
}

// summarize goes through the roster. trust says whether a listing's unreachable counts.
func (r *roster) summarize(seat *wiring.Seat, w *wirings, trust func(*listing) bool) summary {
	s := summary{rails: make([]railSummary, len(r.rails))}
	for route := range s.rails {
		s.rails[route] = railSummary{unheard: seat.Rail(route).UnmanagedLoad, loweredLimit: math.Inf(1)}
	}
	for l := range r.all {
		switch {
		case l.config != w.Config.Wiring:
			s.otherWirings++
		case l.incarnation > 0 && !l.outOfService:
			s.voters++
			s.incarnations += hashOf(l.name, l.incarnation)
		}
		for route, line := range l.onRoute {
			if line != nil {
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
	s.unheard -= l.unmanagedA * line.perA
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

func hashOf(text string, numbers ...uint64) uint64 {
	data := append(make([]byte, 0, 96), text...)
	for _, n := range numbers {
		data = binary.LittleEndian.AppendUint64(data, n)
	}
	hash := fnv.New64a()
	hash.Write(data)
	return hash.Sum64()
}
