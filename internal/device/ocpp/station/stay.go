package station

import (
	"time"

	"gamenet.dev/gamenet/internal/device/measure"
)

// stayPhase is how far a car's stay has come.
type stayPhase string

const (
	waiting stayPhase = "waiting" // plugged in, with no transaction whose id we know
	open    stayPhase = "open"
	// rebooted means that the charger restarted with the transaction open, and has yet to say what became of it.
	rebooted stayPhase = "rebooted"
	// interrupted means that the restart ended the transaction, and the car's user did not.
	interrupted stayPhase = "interrupted"
	ended       stayPhase = "ended"
)

// stay is one car's time at a connector. The zero value is no car. Chargers send their status at once
// and their transactions from a queue, so after an outage the two come in any order.
type stay struct {
	Name  string    `json:"name"`
	Phase stayPhase `json:"phase"`
	// Transaction and Tag belong to the latest transaction.
	Transaction TransactionID `json:"transaction"`
	Tag         string        `json:"tag,omitempty"`
	// ExceedsLimit says that the draw has been above a confirmed limit, so there may be a session profile to keep up to date.
	ExceedsLimit bool           `json:"disobeys,omitempty"`
	Energy       measure.Energy `json:"energy"`
}

func newStay(now time.Time) stay {
	return stay{Name: now.UTC().Format(time.RFC3339Nano), Phase: waiting}
}

func (s *stay) inTransaction() bool { return s.Phase == open || s.Phase == rebooted }

func (s *stay) onStatus(status Status, now time.Time) {
	switch {
	case status == Vacant:
		*s = stay{}
	case s.Name == "" && (status == Preparing || status.inTransaction()), s.Phase == ended && status == Preparing:
		*s = newStay(now)
	case s.Phase == rebooted && status.inTransaction():
		s.Phase = open
	case s.Phase == rebooted && (status == Preparing || status == Finishing):
		s.Phase = interrupted
	}
}

func (s *stay) onBoot() {
	if s.Phase == open {
		s.Phase = rebooted
	}
}

func (s *stay) onStart(id TransactionID, tag string, now time.Time) {
	if s.Name == "" || s.Phase == ended || s.Phase == open && s.Transaction != id {
		*s = newStay(now)
	}
	s.Phase, s.Transaction, s.Tag = open, id, tag
}

func (s *stay) onStop(cause StopCause, status Status) {
	switch {
	case status == Vacant || cause == CarUnplugged:
		*s = stay{}
	case cause == ChargerRestarted:
		s.Phase = interrupted
	default:
		s.Phase = ended
	}
}
