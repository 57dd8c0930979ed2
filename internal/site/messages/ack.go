package messages

import (
	"encoding/json"
	"time"
)

// Kind is the level after "site" in the topic on which a client sends a request or a rule.
type Kind string

// The kinds.
const (
	// SessionKind is a bay's one request without an id.
	SessionKind Kind = "session"
	// RequestKind is one of a bay's requests, and CardKind one that follows a card to any bay.
	RequestKind Kind = "request"
	CardKind    Kind = "card"
	RuleKind    Kind = "rule"
)

// State is what has become of a request or a rule.
type State string

// The states. All but Accepted and Planning come with a reason.
const (
	// Refused is one that the agent does not hold. What it was meant to replace stays.
	Refused State = "Refused"
	// Waiting is a request whose car is not there.
	Waiting State = "Waiting"
	// Planning is a request that the next plan will decide on. Accepted or Short follows, or Waiting for a car that is yet to come.
	Planning State = "Planning"
	// Accepted is a rule that is held, or a request that the plan meets.
	Accepted State = "Accepted"
	// Short is a request that will not be met in full. The car gets what there is.
	Short State = "Short"
	// Overruled is a request for a car for which another one counts.
	Overruled State = "Overruled"
	// Withdrawn is one that its sender has taken back.
	Withdrawn State = "Withdrawn"
	// Ended is a request whose car has left, or has not come in time.
	Ended State = "Ended"
)

// Ack is what an agent tells a client of a request or a rule: when it comes, and whenever its State changes.
type Ack struct {
	Version int    `json:"version"`
	Agent   string `json:"agent"`
	Kind    Kind   `json:"kind"`
	ID      string `json:"id,omitempty"`
	// At is that of the message that is answered, if that could be read.
	At     time.Time `json:"at,omitzero"`
	State  State     `json:"state"`
	Reason string    `json:"reason,omitempty"`
	// PlannedKWh is what the car is expected to have when it leaves, where that is known.
	PlannedKWh *float64 `json:"plannedKWh,omitempty"`
}

// ParseAck reads an Ack. It lets unknown keys pass, since a later agent may say more.
func ParseAck(payload []byte) (Ack, error) {
	var a Ack
	err := json.Unmarshal(payload, &a)
	return a, err
}
