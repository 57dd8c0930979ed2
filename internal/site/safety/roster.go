package safety

import (
	"encoding/binary"
	"hash/fnv"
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
	// self and wiring are this agent's name and its config's.
	self   string
	wiring uint64
	rails  []wiring.RailID // by route
	byName map[string]*listing
	// changes holds the listings in the order in which they came, with some that have since been replaced.
	changes []*listing
	// count numbers the changes, and removals too.
	count uint64
	// notable holds the listings that are not routine, oldest first.
	notable []*listing
	totals
	// snapshot is the last answer of encoded, or nil after any change.
	snapshot [][]byte
	scratch  []byte
}

// listing is an entry in a roster. It is never changed, but for replaced.
type listing struct {
	entry
	encoded []byte
	// urgent is true for one that must go along every edge at once.
	urgent bool
	// number is its place among the changes. It came from a neighbour, or from nobody, at listedAt.
	number   uint64
	from     int
	listedAt time.Time
	replaced bool
}

func newRoster(seat *wiring.Seat) *roster {
	r := &roster{self: seat.Outlet().Name, wiring: seat.Hash, byName: map[string]*listing{}}
	r.tallies, r.unmanaged = map[uint64]tally{}, make([]int64, len(seat.Routes))
	for route := range seat.Routes {
		r.rails = append(r.rails, seat.Rail(route).ID())
	}
	return r
}

// put lists an entry in place of any other of that agent.
func (r *roster) put(now time.Time, e *entry, from int) {
	old := r.byName[e.name]
	if old == nil && len(r.byName) >= maxRoster {
		return
	}
	r.remove(e.name)
	r.scratch = e.append(r.scratch[:0])
	l := &listing{entry: *e, encoded: slices.Clone(r.scratch), number: r.count, from: from, listedAt: now}
	// The end of a fault is news too, and neighbours watch over each other by their entries.
	l.urgent = !e.routine(r.wiring) || (old != nil && !old.routine(r.wiring)) || e.name == r.self
	if !e.routine(r.wiring) {
		r.notable = append(r.notable, l)
	}
	r.countIn(l, 1)
	if len(r.changes) > 2*len(r.byName)+8 {
		r.changes = slices.DeleteFunc(r.changes, func(l *listing) bool { return l.replaced })
	}
	r.byName[e.name], r.changes = l, append(r.changes, l)
}

func (r *roster) remove(name string) {
	r.count++
	r.snapshot = nil
	if l := r.byName[name]; l != nil {
		l.replaced = true
		delete(r.byName, name)
		r.countIn(l, -1)
		if !l.routine(r.wiring) {
			r.notable = slices.DeleteFunc(r.notable, func(other *listing) bool { return other == l })
		}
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

// encoded returns the entries as they are sent. The caller must not change them.
func (r *roster) encoded() [][]byte {
	if r.snapshot == nil {
		for l := range r.all {
			r.snapshot = append(r.snapshot, l.encoded)
		}
	}
	return r.snapshot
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

func hashOf(text string, numbers ...uint64) uint64 {
	data := append(make([]byte, 0, 96), text...)
	for _, n := range numbers {
		data = binary.LittleEndian.AppendUint64(data, n)
	}
	hash := fnv.New64a()
	hash.Write(data)
	return hash.Sum64()
}
