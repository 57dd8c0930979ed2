package safety

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// triangle is three guards of a large site. The edge between 1 and 2 is off the tree.
type triangle struct {
	now     time.Time
	latency time.Duration
	guards  [3]*Guard
	dead    [3]bool
	// losses is how many more messages with entries are lost.
	losses int
	mail   []letter
	// messages and entries count what has been sent, by sender and receiver.
	messages, entries [3][3]int
}

type letter struct {
	at       time.Time
	from, to int
	payload  []byte
}

// corner is the Outputs of one of the guards. Its neighbours are the next and the one after.
type corner struct {
	*triangle
	index int
}

func (c corner) Write(device.Schedule) {}

func (c corner) Send(neighbour int, payload []byte) {
	to := (c.index + 1 + neighbour) % 3
	var m message
	if err := m.parse(payload); err != nil {
		panic(err)
	}
	c.messages[c.index][to]++
	c.entries[c.index][to] += len(m.entries)
	if c.losses > 0 && len(m.entries) > 0 {
		c.losses--
		return
	}
	c.mail = append(c.mail, letter{c.now.Add(c.latency), c.index, to, slices.Clone(payload)})
}

// newTriangle returns one that has finished starting.
func newTriangle() *triangle {
	t := &triangle{now: noon, latency: 10 * time.Millisecond}
	site := pairSeat(0, 0).Site
	site.Outlets = append(site.Outlets, site.Outlets[0])
	site.Outlets[2].Name = "c"
	for i, treeLinks := range [][]int{{0, 1}, {1}, {0}} {
		route := wiring.Route{Links: []int{0, 1}, MaxHops: 3, Homes: []wiring.Share{wiring.Whole / 3}}
		seat := &wiring.Seat{Site: site, Hash: 1, Index: i, Peers: []int{(i + 1) % 3, (i + 2) % 3}, Routes: []wiring.Route{route}, Agents: 50, TreeLinks: treeLinks}
		t.guards[i] = New(noon, Options{Seat: seat, Incarnation: 1, Outputs: corner{t, i}})
	}
	t.run(time.Minute)
	t.messages, t.entries = [3][3]int{}, [3][3]int{}
	return t
}

func (t *triangle) run(d time.Duration) {
	for end := t.now.Add(d); t.now.Before(end); t.now = t.now.Add(10 * time.Millisecond) {
		for len(t.mail) > 0 && !t.mail[0].at.After(t.now) {
			l := t.mail[0]
			t.mail = t.mail[1:]
			t.guards[l.to].Receive(t.now, (l.from-l.to+2)%3, l.payload)
		}
		for i, g := range t.guards {
			if !t.dead[i] && !t.now.Before(g.Deadline()) {
				g.Tick(t.now)
			}
		}
	}
}

// tell has guard 1 learn of another agent, whose charger has an excess or none.
func (t *triangle) tell(name string, excessA float64) {
	x := t.guards[1].shares
	e := x.entryOf(x.seat.Outlet())
	e.name, e.incarnation, e.serial, e.ExcessA = name, 1, x.roster.count, excessA
	x.roster.put(t.now, e, nobody)
	x.alarm.wakeBy(t.now)
}

func TestRoutineEntriesCrossAnEdgeOffTheTreeOnlyWhereTheTreeIsBroken(t *testing.T) {
	const more = 3 * maxEntries
	for _, broken := range []bool{false, true} {
		site := newTriangle()
		site.dead[0] = broken
		for i := range more {
			site.tell(fmt.Sprint("bay-", i), 0)
		}
		site.run(5 * time.Second)
		known, offTree := len(site.guards[2].shares.roster.byName), site.entries[1][2]+site.entries[2][1]
		if known != 3+more || (offTree > 0) != broken || offTree > more {
			t.Errorf("with the tree broken (%t), %d agents are known, and %d entries went off the tree", broken, known, offTree)
		}
	}
}

func TestAFaultAndItsEndCrossAnEdgeOffTheTreeAtOnce(t *testing.T) {
	site := newTriangle()
	site.dead[0] = true
	for _, excessA := range []float64{16, 0} {
		for i := range 3 * maxEntries {
			site.tell(fmt.Sprint("bay-", i), 0)
		}
		site.tell("faulty", excessA)
		site.run(60 * time.Millisecond)
		if got := site.guards[2].Headroom(0).Excess - site.guards[1].Headroom(0).Excess; got != 0 || site.guards[2].shares.roster.byName["faulty"] == nil {
			t.Errorf("an excess of %g A is not known after 60 ms: the ends differ by %g A", excessA, got)
		}
	}
}

func TestRostersWhoseEntriesHaveMovedOnHaveOtherDigests(t *testing.T) {
	d := dice.New(1, 0)
	for range 2000 {
		r, incarnation := newRoster(pairSeat(0, 2)), uint64(1_798_233_000_000+d.IntN(1e6))
		digestAt := func(serial uint64) uint64 {
			for i, name := range []string{"bay-1", "bay-2"} {
				r.put(noon, &entry{name: name, incarnation: incarnation + uint64(i), serial: serial}, 0)
			}
			return r.digest()
		}
		if digestAt(2) == digestAt(3) {
			t.Fatalf("with incarnation %d, two changes cancel", incarnation)
		}
	}
}

func TestABrokerThatIsBehindGetsNoRepeats(t *testing.T) {
	site := newTriangle()
	site.latency = 600 * time.Millisecond
	const updates = 10
	for i := range 2 * updates {
		if i == updates {
			site.entries = [3][3]int{}
		}
		site.tell(fmt.Sprint("bay-", i), 1)
		site.run(10 * time.Second)
	}
	if got := site.entries[1][0]; got != updates {
		t.Errorf("%d entries were sent %d times", updates, got)
	}

	site.latency = 10 * time.Millisecond
	site.run(2 * time.Second) // The slow messages arrive first.
	site.tell("another", 1)
	site.run(time.Second)
	if got := site.guards[1].shares.roundTrips.resendAfter(); got != resendAfter {
		t.Errorf("once the broker has caught up, a repeat waits %s", got)
	}
}

func TestALongBatchIsSentAgainOnlyIfItIsLost(t *testing.T) {
	for losses := range 3 {
		site := newTriangle()
		site.dead[2], site.latency, site.losses = true, time.Second, losses
		// An edge carries no entries until its far end has been heard.
		site.guards[1].shares.links[0].incarnation = 0
		for i := range maxEntries {
			site.tell(fmt.Sprint("bay-", i), 0)
		}
		site.run(15 * time.Second)
		if sent := site.entries[1][0] / maxEntries; sent != 1+losses || site.guards[0].shares.roster.byName["bay-0"] == nil {
			t.Errorf("with %d losses the batch was sent %d times, and %d agents are known", losses, sent, len(site.guards[0].shares.roster.byName))
		}
	}
}

func TestARostersTotalsAreThoseOfItsEntries(t *testing.T) {
	d, seat := dice.New(1, 0), pairSeat(0, 2)
	r := newRoster(seat)
	for range 2000 {
		e := &entry{
			name: dice.Pick(d, "a", "b", "c", "d", "e"), incarnation: uint64(d.IntN(3)), config: uint64(1 + d.IntN(2)), settled: uint64(d.IntN(3)),
			agreed: d.Chance(0.5), outOfService: d.Chance(0.2), token: uint64(d.IntN(3)), voted: d.Chance(0.5), unmanagedA: d.Between(0, 32),
			rails: []entryRail{{id: r.rails[0], perA: d.Float64()}}, control: control{ExcessA: dice.Pick(d, 0, 0, 16.0)},
		}
		if d.Chance(0.2) {
			r.remove(e.name)
		} else {
			r.put(noon, e, d.IntN(2)-1)
		}

		var voters, willing, voted, others int
		var unmanaged, excess float64
		for l := range r.all {
			unmanaged, excess = unmanaged+l.unmanagedA*l.rails[0].perA, excess+l.ExcessA*l.rails[0].perA
			if l.config != seat.Hash {
				others++
			} else if l.incarnation > 0 && !l.outOfService {
				voters++
			}
			if l.token == 1 && !l.outOfService {
				willing++
				if l.voted {
					voted++
				}
			}
		}
		s := r.summarize(seat, &wirings{Config: grantsOf(seat)}, nil)
		excess += max(0, seat.Rail(0).UnmanagedLoad-unmanaged)
		if s.voters != voters || s.otherWirings != others || r.tallies[1] != (tally{willing, voted}) || math.Abs(s.rails[0].excess-excess) > 1e-3 {
			t.Fatalf("the summary is %+v and the tally %+v, of %d voters, %d others, %d willing, %d votes and an excess of %g", s, r.tallies[1], voters, others, willing, voted, excess)
		}
	}
}
