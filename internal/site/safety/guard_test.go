package safety

import (
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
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

// pair returns two guards on 20 A that have talked until the first holds it all, and all that the second sent.
func pair() (now time.Time, first *Guard, out *outbox, heard [][]byte) {
	outlet := wiring.Outlet{MaxA: 32, Volts: 230, Phases: []int{1}, Rails: []int{0}, Traits: device.Traits{Expires: true, StepA: 0.1}}
	site := &wiring.Site{Rails: []wiring.Rail{{Phase: 1, Limit: 20}}, Outlets: []wiring.Outlet{outlet, outlet}}
	var guards [2]*Guard
	var boxes [2]outbox
	for i := range guards {
		seat := &wiring.Seat{Site: site, Index: i, Peers: []int{1 - i}, Routes: []wiring.Route{{Links: []int{0}, MaxHops: 3, Homes: []wiring.Share{wiring.Whole / 2}}}}
		guards[i] = New(noon, seat, 1, &boxes[i])
		guards[i].Charger(noon, device.Status{Online: true, Session: "car"})
	}
	guards[0].Want(noon, Wishes{From: PeriodAt(noon), ByPeriod: [3]Wish{{6, 32, 32}}})
	for now = noon; now.Before(noon.Add(70 * time.Second)); now = now.Add(50 * time.Millisecond) {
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
		other := slices.Clone(payload)
		other[3]++
		g.Receive(now, 0, other)
		// A repeat is sound, and changes nothing.
		g.Receive(now, 0, payload)
		want.Malformed += uint64(len(payload)) + 2
		want.OtherWiring++
	}
	g.Tick(now.Add(time.Second))
	if g.Report().Stats != want || g.Holding(now, 0) != wiring.Whole {
		t.Errorf("counted %+v, not %+v, and holds %g", g.Report().Stats, want, g.Holding(now, 0).Of(1))
	}
}

// oneOf500 returns a guard whose only neighbour never answers.
func oneOf500() (*Guard, *outbox) {
	outlet := wiring.Outlet{MaxA: 32, Volts: 230, Phases: []int{1}, Rails: []int{0}}
	site := &wiring.Site{Rails: []wiring.Rail{{Phase: 1, Limit: 20}}, Outlets: slices.Repeat([]wiring.Outlet{outlet}, 500)}
	seat := &wiring.Seat{Site: site, Peers: []int{1}, Routes: []wiring.Route{{Links: []int{0}, MaxHops: 3, Homes: []wiring.Share{0}}}}
	out := &outbox{}
	return New(noon, seat, 1, out), out
}

func TestARiseAndARestartedNeighbourDoNotWaitForTheNextRoster(t *testing.T) {
	g, out := oneOf500()
	for i, step := range []struct {
		news     string
		agent    int
		entry    entry
		wantSent int
	}{
		{"a start", 7, entry{incarnation: 1}, 1},
		{"a fall", 7, entry{excess: excess{serial: 1}}, 1},
		{"a rise", 7, entry{excess: excess{serial: 2, currentA: 6}}, 2},
		{"a second rise", 7, entry{excess: excess{serial: 3, currentA: 16}}, 2},
		{"the neighbour's start", 1, entry{incarnation: 1}, 3},
	} {
		heard := make([]entry, 500)
		heard[step.agent] = step.entry
		g.shares.mergeRoster(heard)
		g.applyExcess()
		g.reconcile(noon.Add(time.Duration(i) * batchDelay))
		if len(out.sent) != step.wantSent {
			t.Fatalf("after %s, %d messages are sent, not %d", step.news, len(out.sent), step.wantSent)
		}
	}
}

func TestALargeSiteSpacesItsRostersAndSendsNothingWithoutOne(t *testing.T) {
	g, out := oneOf500()
	// Word of one more agent comes every 10 ms, for 4 s.
	const lastHeard = 400
	for step := 1; step <= 500; step++ {
		if step <= lastHeard {
			g.shares.roster.entries[step].incarnation = 1
			g.shares.roster.rehash()
			g.applyExcess()
		}
		g.reconcile(noon.Add(time.Duration(step) * 10 * time.Millisecond))
	}
	var m message
	for _, payload := range out.sent {
		if err := m.parse(payload, g.shares.seat, 1); err != nil || len(m.roster) == 0 {
			t.Fatalf("a message has %d entries, and the error %v", len(m.roster), err)
		}
	}
	if len(out.sent) != 7 || m.roster[lastHeard].incarnation == 0 {
		t.Errorf("%d messages in 5 s, the last with %+v", len(out.sent), m.roster[lastHeard])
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
