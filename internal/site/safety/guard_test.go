package safety

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site/wiring"
	"gamenet.dev/gamenet/pkg/protocol"
)

// Whole sites are tested in packages sim and soak. These are the parts that they cannot aim at.

var noon = time.Date(2025, time.June, 3, 12, 0, 0, 0, time.UTC)

func TestNearABoundaryTheLowerLimitApplies(t *testing.T) {
	w := write{id: 1, first: PeriodAt(noon) - 1, limitsA: []float64{10, 16, 8}, fallbackA: 8, phases: 3}
	up, down := noon.Add(ClockError), noon.Add(PeriodLength-ClockError)
	for now, want := range map[time.Time][]device.Step{
		noon.Add(time.Second):     {{From: noon.Add(time.Second), LimitA: 10}, {From: up, LimitA: 16}, {From: down, LimitA: 8}},
		noon.Add(3 * time.Second): {{From: noon.Add(3 * time.Second), LimitA: 16}, {From: down, LimitA: 8}},
	} {
		if diff := cmp.Diff(want, w.schedule(now, 3).Steps); diff != "" {
			t.Errorf("at %s: %s", now, diff)
		}
	}
}

func TestAWriteMayBeInForceUntilALaterOneIsConfirmed(t *testing.T) {
	sent := func(id uint64, second int, limitA float64) write {
		at := noon.Add(time.Duration(second) * time.Second)
		return write{id: id, fallbackA: limitA, sentAt: at, settledAt: at.Add(WriteWindow)}
	}
	ws := writes{sent(1, 0, 32), sent(2, 19, 6)}.confirm(noon.Add(20*time.Second), 2)
	if got := ws.highestA(0); got != 32 {
		t.Errorf("a write that could still land counts for %g A", got)
	}
	if got := append(ws, sent(3, 21, 6)).confirm(noon.Add(22*time.Second), 3).highestA(0); got != 6 {
		t.Errorf("after the window %g A may be in force", got)
	}
	for id := range uint64(1000) {
		ws = ws.add(sent(4+id, 30, 0), 0)
	}
	if len(ws) > maxWrites || ws.highestA(0) != 32 {
		t.Errorf("a charger that never answers has %d writes of up to %g A", len(ws), ws.highestA(0))
	}
}

// outbox keeps what a Guard sends.
type outbox struct {
	sent    [][]byte
	written []device.Schedule
}

func (o *outbox) Send(_ int, payload []byte) { o.sent = append(o.sent, slices.Clone(payload)) }
func (o *outbox) Write(s device.Schedule)    { o.written = append(o.written, s) }

// pairSeat is the place of one of two agents on 20 A, in a site that claims to have so many.
func pairSeat(i, agents int) *wiring.Seat {
	site := &wiring.Site{Rails: []wiring.Rail{{Phase: 1, Limit: 20}}}
	for _, name := range []string{"a", "b"} {
		site.Outlets = append(site.Outlets, wiring.Outlet{Name: name, MaxA: 32, Volts: 230, Phases: []int{1}, Rails: []int{0}, Traits: device.Traits{Expires: true, StepA: 0.1}})
	}
	site.CountMembers()
	route := wiring.Route{Links: []int{0}, MaxHops: 3, Homes: []wiring.Share{wiring.Whole / 2}}
	return &wiring.Seat{Site: site, Hash: 1, Index: i, Peers: []int{1 - i}, Routes: []wiring.Route{route}, Agents: agents, Position: i}
}

// talk lets two guards and their chargers run for a while, and returns the time and all that the second sent.
func talk(now time.Time, d time.Duration, guards [2]*Guard, boxes *[2]outbox) (_ time.Time, heard [][]byte) {
	for end := now.Add(d); now.Before(end); now = now.Add(50 * time.Millisecond) {
		heard = append(heard, boxes[1].sent...)
		for i, g := range guards {
			mail, written := boxes[1-i].sent, boxes[i].written
			boxes[1-i].sent, boxes[i].written = nil, nil
			for _, payload := range mail {
				g.Receive(now, 0, payload)
			}
			for _, s := range written {
				g.Written(now, s.ID, nil)
			}
		}
		guards[0].Tick(now)
		guards[1].Tick(now)
	}
	return now, heard
}

func newPair(agents int) (guards [2]*Guard, boxes *[2]outbox) {
	boxes = new([2]outbox)
	for i := range guards {
		guards[i] = New(noon, Options{Seat: pairSeat(i, agents), Incarnation: 1, Outputs: &boxes[i]})
		guards[i].Charger(noon, device.Status{Online: true, Session: "car"})
	}
	return guards, boxes
}

// pair returns two guards that have talked until the first holds it all, and all that the second sent.
func pair() (now time.Time, first *Guard, out *outbox, heard [][]byte) {
	guards, boxes := newPair(2)
	guards[0].Want(noon, Wishes{From: PeriodAt(noon), ByPeriod: [3]Wish{{Keep: 6, Planned: 32, Spare: 32}}})
	now, heard = talk(noon, 70*time.Second, guards, boxes)
	return now, guards[0], &boxes[0], heard
}

func TestMessagesThatAreCutShortOrOfAnotherKindAreCountedAndDropped(t *testing.T) {
	now, g, _, heard := pair()
	if got := g.LimitA(now); got != 20 || len(heard) == 0 {
		t.Fatalf("the first guard has %g A after %d messages", got, len(heard))
	}
	var want Stats
	for _, payload := range heard {
		for n := range payload {
			g.Receive(now, 0, payload[:n])
		}
		g.Receive(now, 0, append(slices.Clone(payload), 0))
		g.Receive(now, 0, append([]byte{payload[0] + 1}, payload[1:]...))
		g.Receive(now, 0, append([]byte{payload[0], byte(protocol.KindLedger)}, payload[2:]...))
		// A repeat is sound, and changes nothing.
		g.Receive(now, 0, payload)
		want.Malformed += uint64(len(payload)) + 2
		want.OtherWiring++
	}
	g.Tick(now.Add(time.Second))
	if got := g.Report(now).Stats; got != want || g.Holding(now, 0) != 20 {
		t.Errorf("counted %+v, not %+v, and holds %g A", got, want, g.Holding(now, 0))
	}
}

func TestTheRosterOfALargeSiteCrossesAnEdgeInSmallMessages(t *testing.T) {
	const agents = 1000
	guards, boxes := newPair(agents)
	for i := 2; i < agents; i++ {
		e := guards[1].shares.entryOf(guards[1].shares.seat.Outlet())
		e.name, e.incarnation = fmt.Sprint("bay-", i), 1
		guards[1].shares.roster.put(noon, e, nobody)
	}
	_, heard := talk(noon, 25*time.Second, guards, boxes)
	longest := len(slices.MaxFunc(heard, func(a, b []byte) int { return len(a) - len(b) }))
	if got := guards[0].shares.summary.voters; got != agents || longest > 4<<10 {
		t.Errorf("%d agents are known, and the longest message has %d bytes", got, longest)
	}
}

// restartedAlone returns a guard that held 20 A, and has restarted with its record while its neighbour is away.
func restartedAlone(t *testing.T) (now time.Time, g *Guard, out *outbox) {
	t.Helper()
	now, g, _, _ = pair()
	file := store.File[Record]{Version: RecordVersion}
	data, err := file.Encode(g.Record())
	if err != nil {
		t.Fatal(err)
	}
	record, err := file.Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	out = &outbox{}
	g = New(now, Options{Seat: pairSeat(0, 2), Incarnation: 2, Record: record, Outputs: out})
	g.Charger(now, device.Status{Online: true, Session: "car"})
	g.Want(now, Wishes{From: PeriodAt(now), ByPeriod: [3]Wish{{Keep: 6, Planned: 32, Spare: 32}}})
	return now, g, out
}

func TestARecordJustifiesOnlyALimitThatTheCarIsSeenToUse(t *testing.T) {
	for _, drawA := range []float64{0, 8, 20} {
		now, g, out := restartedAlone(t)
		for end := now.Add(time.Minute); now.Before(end); now = now.Add(time.Second) {
			g.Charger(now, device.Status{Online: true, Session: "car", Draw: &device.Draw{At: now, CurrentA: device.Amps{drawA}}})
			g.Tick(now)
		}
		if len(out.written) > 0 {
			t.Errorf("with %g A drawn and no reason to write, it wrote %+v", drawA, out.written)
		}
		g.Rewrite(now)
		if len(out.written) != 1 || out.written[0].Steps[0].LimitA != drawA {
			t.Errorf("with %g A drawn it wrote %+v", drawA, out.written)
		}
	}
}

func TestAPartCarriesItsLoadAndRoomIsMadeExactly(t *testing.T) {
	d := dice.New(1, 0)
	for range 10_000 {
		v := valuation{lowests: []float64{d.Between(0, 50), d.Between(0, 50)}[:d.IntN(3)], editing: d.Chance(0.2)}
		p := wiring.Portion{Base: wiring.ShareFor(d.Float64(), 1), Surplus: wiring.ShareFor(d.Float64(), 1)}
		headroom := d.Between(1, 100)
		load := d.Float64() * v.load(p, headroom)
		if part := v.part(p, load, headroom); part.Min(p) != part || math.Abs(v.load(part, headroom)-load) > negligible {
			t.Fatalf("of %+v at %g, %+v carries %g and not %g", p, headroom, part, v.load(part, headroom), load)
		}
		if room := v.headroomFor(p, load); v.load(p, room) > load+negligible {
			t.Fatalf("at %g, %+v carries %g, more than %g", room, p, v.load(p, room), load)
		}
	}
}

// A neighbour can lie about share, but never lift one charger above the whole headroom.
func FuzzReceive(f *testing.F) {
	_, _, _, heard := pair()
	for _, payload := range heard {
		f.Add(payload)
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		now, g, out, _ := pair()
		g.Receive(now, 0, payload)
		for range 5 {
			g.Tick(g.Deadline())
		}
		for _, s := range out.written {
			if slices.ContainsFunc(s.Steps, func(step device.Step) bool { return !(step.LimitA <= 20) }) {
				t.Errorf("wrote %+v", s)
			}
		}
	})
}
