package station

import (
	"strings"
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
	// interrupted means that a restart or a pause ended the transaction, and that another car may have plugged in unseen.
	interrupted stayPhase = "interrupted"
	// paused means that the charger ended the transaction because its limit was 0.
	paused stayPhase = "paused"
	ended  stayPhase = "ended"
	// left means that the car has gone, and the end of its transaction, with the last reading, is still to come.
	left stayPhase = "left"
)

// Card is what a transaction runs under.
type Card struct {
	ID string
	// Kind is the type of an OCPP 2.0.1 token, and is empty where there is none.
	Kind string
}

// stay is one car's time at a connector. The zero value is no car. Chargers send their status at once
// and their transactions from a queue, so after an outage the two come in any order.
type stay struct {
	Name  string    `json:"name"`
	Phase stayPhase `json:"phase"`
	// Transaction, Tag, TagKind and StartedAt belong to the latest transaction. StartedAt is zero if its start was not seen.
	Transaction TransactionID `json:"transaction"`
	Tag         string        `json:"tag,omitempty"`
	TagKind     string        `json:"tagKind,omitempty"`
	StartedAt   time.Time     `json:"startedAt,omitzero"`
	// Accepted says that Tag was allowed to charge in this stay.
	Accepted bool `json:"accepted,omitempty"`
	// ExceedsLimit says that the draw has been above a confirmed limit, so there may be a session profile to keep up to date.
	ExceedsLimit bool           `json:"disobeys,omitempty"`
	Energy       measure.Energy `json:"energy"`
	// Needs is nil until the car has stated them.
	Needs *needs `json:"needs,omitempty"`
}

// needs is what a car has said over ISO 15118.
type needs struct {
	// KWh is for the whole stay, and nil if the car named no energy.
	KWh        *float64  `json:"kWh,omitempty"`
	Departure  time.Time `json:"departure,omitzero"`
	MaxPeriods int       `json:"maxPeriods,omitempty"`
}

func newStay(now time.Time) stay {
	return stay{Name: now.UTC().Format(time.RFC3339Nano), Phase: waiting}
}

func (s *stay) inTransaction() bool { return s.Phase == open || s.Phase == rebooted }

// awaitsResume reports whether the transaction was ended against the will of the car's user.
func (s *stay) awaitsResume() bool { return s.Phase == interrupted || s.Phase == paused }

func (s *stay) card() Card { return Card{s.Tag, s.TagKind} }

func (s *stay) onStatus(status Status, now time.Time) {
	switch {
	case s.Phase == left:
	case status == Vacant && s.inTransaction():
		s.Phase = left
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

// onStart opens a transaction. Under another card it is another stay, since it is another bill.
func (s *stay) onStart(id TransactionID, card Card, at, now time.Time) {
	another := s.Transaction != id
	otherCard := card.ID != "" && s.Tag != "" && !strings.EqualFold(card.ID, s.Tag)
	if s.Name == "" || s.Phase == ended || another && (s.Phase == open || s.Phase == left || otherCard) {
		*s = newStay(now)
	}
	if s.Transaction != id {
		s.StartedAt = at
	}
	if s.Tag == "" {
		s.Tag, s.TagKind = card.ID, card.Kind
	}
	s.Phase, s.Transaction = open, id
}

func (s *stay) onStop(cause StopCause, status Status, byLimit bool) {
	switch {
	case s.Phase == left || status == Vacant || cause == CarUnplugged:
		*s = stay{}
	case cause == ChargerRestarted:
		s.Phase = interrupted
	case byLimit:
		s.Phase = paused
	default:
		s.Phase = ended
	}
}
