package site

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// silence is what a deskTest reads where the desk publishes nothing.
const silence = -1000

// deskTest is the desk of a meter above one charger.
type deskTest struct {
	*desk
	now time.Time
}

func newDeskTest() *deskTest {
	outlet := &wiring.Outlet{Name: "a", MaxA: 16, Volts: 230, Phases: []int{1, 2, 3}}
	return &deskTest{&desk{draws: []reportedDraw{{outlet: outlet}}}, time.Unix(1e9, 0)}
}

// hear has the charger's word arrive, that it drew so much a while ago.
func (d *deskTest) hear(ago time.Duration, drawA float64) {
	loads := messages.PerRail{0, drawA, drawA, drawA}
	d.hearDraw(d.now, "a", messages.DrawBounds{At: d.now.Add(-ago), Least: loads, Most: loads})
}

// otherA reads a total each second for a while, and returns the last other load. each comes before every reading.
func (d *deskTest) otherA(seconds int, totalA float64, each func()) float64 {
	otherA := float64(silence)
	for range seconds {
		if d.now = d.now.Add(time.Second); each != nil {
			each()
		}
		if load, speak := d.read(d.now, device.Reading{At: d.now, CurrentA: &device.Amps{totalA, totalA, totalA}}); speak {
			otherA = load.CurrentA[0]
		}
	}
	return otherA
}

func TestANewDeskDoesNotTakeChargersForOtherLoad(t *testing.T) {
	first := newDeskTest()
	before := first.otherA(3, 20, nil)
	heard := first.otherA(15, 20, func() { first.hear(0, 16) })
	next := newDeskTest()
	next.now = first.now
	next.succeed(first.desk)
	if afterEdit := next.otherA(1, 20, nil); before != silence || heard != 4 || afterEdit != 4 {
		t.Errorf("the other load is %g A before the charger's word, %g A after it and %g A after an edit", before, heard, afterEdit)
	}
	if got := newDeskTest().otherA(10, 20, nil); got != 20 {
		t.Errorf("with a charger that stays silent the other load is %g A", got)
	}
}

func TestANewDeskDoesNotBelieveOneWordOfACarThatHasJustStopped(t *testing.T) {
	d := newDeskTest()
	d.hear(0, 16)
	if early, later := d.otherA(10, 4, nil), d.otherA(1, 4, func() { d.hear(0, 0) }); early != silence || later != 4 {
		t.Errorf("the other load is %g A, and then %g A", early, later)
	}
}

func TestAMeterThatBecomesTotalStartsFromTheHighestOtherLoad(t *testing.T) {
	old := newDeskTest()
	old.draws = nil
	old.otherA(60, 20, nil)
	d := newDeskTest()
	d.now = old.now
	d.succeed(old.desk)
	d.hearDraw(d.now, "a", messages.DrawBounds{At: d.now, Most: messages.PerRail{0, 16, 16, 16}})
	if got := d.otherA(1, 20, nil); got != 20 {
		t.Errorf("with a charger that may draw nothing the other load is %g A", got)
	}
}

func TestALateWordTakesNothingOffAReading(t *testing.T) {
	d := newDeskTest()
	d.hear(0, 0)
	if got := d.otherA(120, 4, func() { d.hear(3*time.Minute, 16) }); got != 4 {
		t.Errorf("the other load is %g A", got)
	}
}
