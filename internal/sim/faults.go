package sim

import (
	"maps"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site"
)

// Faults are the odds of each fault, and the outages under way. The zero value is a perfect site.
type Faults struct {
	// Loss, Repeat and Delay are the chances for each message. A repeated or delayed one takes up to MaxDelay.
	Loss, Repeat, Delay float64
	MaxDelay            time.Duration
	brokerDown          bool
	deaf, mute          []int

	// LostWrite, LateWrite and LostAnswer are the chances for each write to a charger.
	LostWrite, LateWrite, LostAnswer float64
	// MeterNoise is the standard deviation with which a metered load jitters, as a part of the circuit's limit.
	MeterNoise float64
}

// Fault is a kind of fault.
type Fault string

// The faults that a World counts by itself.
const (
	LostMessage     Fault = "lost message"
	RepeatedMessage Fault = "repeated message"
	DelayedMessage  Fault = "delayed message"
	Partition       Fault = "partition"
	BrokerDown      Fault = "broker down"
	Upgrade         Fault = "new wire version"
	Crash           Fault = "crash"
	ClockJump       Fault = "clock jump"
	LostRecord      Fault = "lost record"
	StaleRecord     Fault = "stale record"
	ReadOnlyDisk    Fault = "read-only disk"
	LostWrite       Fault = "lost write"
	LateWrite       Fault = "late write"
	LostAnswer      Fault = "lost answer"
	ChargerOffline  Fault = "charger offline"
	ChargerRefuses  Fault = "charger refuses"
	ChargerJoins    Fault = "charger joins"
	ChargerLeaves   Fault = "charger leaves"
	MeterFault      Fault = "meter fault"
	InverterGone    Fault = "inverter gone"
)

// Count notes a fault.
func (w *World) Count(kind Fault) { w.injected[kind]++ }

// Injected returns how many faults of each kind there have been.
func (w *World) Injected() map[Fault]int { return maps.Clone(w.injected) }

// happens draws a fault, and counts it.
func (w *World) happens(kind Fault, chance float64) bool {
	if chance == 0 || w.rand.Float64() >= chance {
		return false
	}
	w.Count(kind)
	return true
}

func (w *World) upTo(d time.Duration) time.Duration {
	return time.Duration(w.rand.Int64N(int64(d) + 1))
}

// Partition makes deaf agents hear no one outside their group, and mute ones heard by no one outside theirs.
func (w *World) Partition(deaf, mute []int) {
	w.Logf("agents %v are deaf to the others, and %v mute", deaf, mute)
	w.Faults.deaf, w.Faults.mute = deaf, mute
	if len(deaf)+len(mute) > 0 {
		w.Count(Partition)
	}
	w.networkChanged()
}

// Upgrade has an agent speak the next version of the wire format, which only its like understand.
func (w *World) Upgrade(i int) {
	w.Logf("%s is upgraded to the next wire version", w.agents[i].cfg.Name)
	w.agents[i].upgraded = true
	w.Count(Upgrade)
	w.networkChanged()
}

// SetBroker starts or stops the broker.
func (w *World) SetBroker(up bool) {
	w.Logf("the broker is up: %t", up)
	w.Faults.brokerDown = !up
	if !up {
		w.Count(BrokerDown)
	}
	w.networkChanged()
}

func (w *World) networkChanged() {
	w.troubledAt = w.now
	w.reviewReach()
	for _, a := range w.agents {
		if a.core != nil {
			a.watch()
		}
	}
}

// outside stands for a meter or the grid operator, as the sender of a message.
const outside = -1

func (f *Faults) cut(from, to int) bool {
	return f.brokerDown ||
		(len(f.deaf) > 0 && slices.Contains(f.deaf, to) && !slices.Contains(f.deaf, from)) ||
		(len(f.mute) > 0 && slices.Contains(f.mute, from) && !slices.Contains(f.mute, to))
}

// delivery decides whether a message arrives on time, and whether a copy comes late.
func (w *World) delivery(from, to int) (prompt, late bool) {
	f := &w.Faults
	switch {
	case f.cut(from, to) || w.happens(LostMessage, f.Loss):
		return false, false
	case w.happens(DelayedMessage, f.Delay):
		return false, true
	}
	return true, w.happens(RepeatedMessage, f.Repeat)
}

// deliver sends an agent a message that is not on an edge, and reports whether it arrives in time.
func (w *World) deliver(from int, to *agent, hear func(*site.Core, time.Time)) bool {
	prompt, late := w.delivery(from, to.index)
	if prompt {
		w.After(Latency, func() { to.call(hear) })
	}
	if late {
		w.After(Latency+w.upTo(w.Faults.MaxDelay), func() { to.call(hear) })
	}
	return prompt
}
