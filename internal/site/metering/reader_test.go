package metering

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// silence is what a readerTest reads where the reader publishes nothing.
const silence = -1000

// readerTest is the reader of a meter above one charger.
type readerTest struct {
	*MeterReader
	now time.Time
	// lastA is the other load from before a restart, and silentA the limit of the charger if its agent is dead.
	lastA   *float64
	silentA float64
}

func (m *readerTest) SilentLimitA(time.Time, string) (float64, int) { return m.silentA, 3 }

func (m *readerTest) LastLoad(_ string, phase int) (float64, bool) {
	if m.lastA == nil || phase == 0 {
		return 0, false
	}
	return *m.lastA, true
}

func newReaderTest() *readerTest {
	outlet := &wiring.Outlet{Name: "a", MaxA: 16, Volts: 230, Phases: []int{1, 2, 3}}
	return &readerTest{MeterReader: &MeterReader{chargers: []chargerBelow{{outlet: outlet}}}, now: time.Unix(1e9, 0)}
}

// hear has the charger's message arrive, that it drew so much a while ago.
func (m *readerTest) hear(ago time.Duration, drawA float64) {
	loads := messages.PerRail{0, drawA, drawA, drawA}
	m.ReceiveBounds(m.now, "a", messages.DrawBounds{At: m.now.Add(-ago), Least: loads, Most: loads})
}

// otherA reads a total each second for a while, and returns the last other load. each comes before every reading.
func (m *readerTest) otherA(seconds int, totalA float64, each func()) float64 {
	otherA := float64(silence)
	for range seconds {
		m.now = m.now.Add(time.Second)
		if each != nil {
			each()
		}
		if load, publish := m.Read(m.now, device.Reading{At: m.now, CurrentA: &device.Amps{totalA, totalA, totalA}}, m); publish {
			otherA = load.CurrentA[0]
		}
	}
	return otherA
}

func TestANewReaderDoesNotTakeChargersForOtherLoad(t *testing.T) {
	first := newReaderTest()
	before := first.otherA(3, 20, nil)
	heard := first.otherA(15, 20, func() { first.hear(0, 16) })
	next := newReaderTest()
	next.now = first.now
	next.TakeOver(first.MeterReader)
	if afterEdit := next.otherA(1, 20, nil); before != silence || heard != 4 || afterEdit != 4 {
		t.Errorf("the other load is %g A before the charger's message, %g A after it and %g A after an edit", before, heard, afterEdit)
	}
	if got := newReaderTest().otherA(10, 20, nil); got != 20 {
		t.Errorf("with a charger that stays silent the other load is %g A", got)
	}
}

func TestANewReaderDoesNotBelieveOneMessageOfACarThatHasJustStopped(t *testing.T) {
	m := newReaderTest()
	m.hear(0, 16)
	if early, later := m.otherA(10, 4, nil), m.otherA(1, 4, func() { m.hear(0, 0) }); early != silence || later != 4 {
		t.Errorf("the other load is %g A, and then %g A", early, later)
	}
}

func TestAMeterThatBecomesTotalStartsFromTheHighestOtherLoad(t *testing.T) {
	old := newReaderTest()
	old.chargers = nil
	old.otherA(60, 20, nil)
	m := newReaderTest()
	m.now = old.now
	m.TakeOver(old.MeterReader)
	m.ReceiveBounds(m.now, "a", messages.DrawBounds{At: m.now, Most: messages.PerRail{0, 16, 16, 16}})
	if got := m.otherA(1, 20, nil); got != 20 {
		t.Errorf("with a charger that may draw nothing the other load is %g A", got)
	}
}

func TestALateMessageTakesNothingOffAReading(t *testing.T) {
	m := newReaderTest()
	m.hear(0, 0)
	if got := m.otherA(120, 4, func() { m.hear(3*time.Minute, 16) }); got != 4 {
		t.Errorf("the other load is %g A", got)
	}
}

func TestARestartedReaderGoesOnFromItsLastFigure(t *testing.T) {
	m := newReaderTest()
	m.lastA = new(4.0)
	unheard := m.otherA(3, 20, nil)
	speedingUp := func() {
		m.ReceiveBounds(m.now, "a", messages.DrawBounds{At: m.now, Most: messages.PerRail{0, 16, 16, 16}})
	}
	if heard, risen := m.otherA(1, 20, speedingUp), m.otherA(1, 30, speedingUp); unheard != silence || heard != 4 || risen != 14 {
		t.Errorf("the other load is %g A before the charger's message, %g A after it, and %g A after a rise", unheard, heard, risen)
	}
}

func TestTheChargerOfADeadAgentIsNotOtherLoadToo(t *testing.T) {
	m := newReaderTest()
	m.otherA(30, 20, func() { m.hear(0, 16) })
	m.silentA = 16
	if got, risen := m.otherA(60, 20, nil), m.otherA(1, 30, nil); got != 4 || risen != 14 {
		t.Errorf("the other load is %g A, and %g A after a rise", got, risen)
	}
}
