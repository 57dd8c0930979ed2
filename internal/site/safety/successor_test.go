package safety

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// startFirst returns a new process of the first of a pair, with no record. Its number is that of a clock which is ahead by so much.
func startFirst(now time.Time, ahead time.Duration, out *outbox) *Guard {
	g := New(now, Options{Seat: pairSeat(0, 2), Incarnation: uint64(now.Add(ahead).UnixNano()), Outputs: out})
	g.Charger(now, device.Status{Online: true, Session: "car"})
	return g
}

func TestAnOldProcessYieldsEvenAfterAnEdit(t *testing.T) {
	guards, boxes := newPair(2)
	old := startFirst(noon, 0, &boxes[0])
	now, _ := talk(noon, time.Minute, [2]*Guard{old, guards[1]}, boxes)
	successor := startFirst(now, 0, &boxes[0])
	now, _ = talk(now, time.Minute, [2]*Guard{successor, guards[1]}, boxes)

	old = New(now, Options{Seat: pairSeat(0, 2), Incarnation: uint64(now.UnixNano()), Previous: old, Outputs: &boxes[0]})
	now, _ = talk(now, 5*time.Second, [2]*Guard{old, guards[1]}, boxes)
	talk(now, 5*time.Second, [2]*Guard{successor, guards[1]}, boxes)
	if !old.Superseded() || successor.Superseded() {
		t.Errorf("the old process has yielded: %t, and its successor: %t", old.Superseded(), successor.Superseded())
	}
}

func TestAPredecessorWhoseClockWasAheadIsNoSuccessor(t *testing.T) {
	guards, boxes := newPair(2)
	now, _ := talk(noon, time.Minute, [2]*Guard{startFirst(noon, time.Hour, &boxes[0]), guards[1]}, boxes)
	// It hears from its neighbour only a minute after its start.
	next := startFirst(now, 0, &boxes[0])
	talk(now.Add(time.Minute), 5*time.Second, [2]*Guard{next, guards[1]}, boxes)
	if next.Superseded() || !next.shares.accepted {
		t.Errorf("the only process has yielded: %t, and is accepted: %t", next.Superseded(), next.shares.accepted)
	}
}
