// Package status is what an agent says about itself on its retained status topic.
package status

import (
	"encoding/json"
	"fmt"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// Version is that of the JSON form. Keys may be added without raising it.
const Version = 1

// State sums up an agent in a word.
type State string

// The states.
const (
	// Offline is the last will, and the last word of an agent that stops.
	Offline State = "Offline"
	// Connecting is never published, as the agent has no broker.
	Connecting State = "Connecting"
	// Waiting is a game solved once that cannot go on without the Missing neighbours, or a live one that has no data yet.
	Waiting   State = "Waiting"
	Running         = State(solver.Running)
	Converged       = State(solver.Converged)
	Exhausted       = State(solver.Exhausted)
	Diverged        = State(solver.Diverged)
)

// Stopped reports whether the agent has an answer, good or not.
func (s State) Stopped() bool { return s == Converged || s == Exhausted || s == Diverged }

// Status is one agent's report.
type Status struct {
	Version int         `json:"version"`
	Agent   string      `json:"agent"`
	Hash    config.Hash `json:"hash"`
	State   State       `json:"state"`
	// ConfigVersion is the highest version of a config that the agent reads. Release 70f1837 leaves it out, and reads version 1.
	ConfigVersion int `json:"configVersion,omitempty"`

	Round    int     `json:"round"`
	Residual float64 `json:"residual"`
	// Decision and Multipliers are left out until the agent has stopped.
	Decision    []float64    `json:"decision,omitempty"`
	Multipliers []Multiplier `json:"multipliers,omitempty"`

	// Site is set on a live charging site.
	Site *Site `json:"site,omitempty"`

	Missing    []Missing   `json:"missing,omitempty"`
	Conditions []Condition `json:"conditions,omitempty"`
	Traffic    Traffic     `json:"traffic,omitzero"`
}

// Multiplier holds the prices of a constraint, from its entry At on. The others are 0.
type Multiplier struct {
	Name   string    `json:"name"`
	At     int       `json:"at,omitempty"`
	Values []float64 `json:"values"`
}

// Missing is a neighbour that takes no part.
type Missing struct {
	Name   string           `json:"name"`
	Reason protocol.Trouble `json:"reason"`
}

// GradientNotFinite is the Condition.Type of an agent that has not converged after a gradient held an infinity or a NaN.
const GradientNotFinite = "GradientNotFinite"

// Condition is something wrong that a person should see. It is listed only while it holds.
type Condition struct {
	// Type is in CamelCase, and stable.
	Type    string `json:"type"`
	Message string `json:"message"`
}

// Traffic counts the messages on an agent's edges since its config was loaded.
type Traffic struct {
	Sent      uint64 `json:"sent"`
	SentBytes uint64 `json:"sentBytes"`
	protocol.Stats
}

// New returns a status that says no more than whose it is, and its state.
func New(cfg *config.Agent, state State) Status {
	return Status{Version: Version, Agent: cfg.Name, Hash: cfg.Hash, State: state, ConfigVersion: config.LatestVersion}
}

// OfSolver returns the status of a solver that runs cfg.
func OfSolver(cfg *config.Agent, agent *solver.Agent, outcome solver.Outcome) Status {
	s := New(cfg, State(outcome))
	s.Round, s.Residual = agent.Round(), agent.Residual()
	if !s.State.Stopped() {
		return s
	}
	s.Decision = agent.Decision()
	if err := agent.GradientError(); err != nil && s.State != Converged {
		s.Conditions = append(s.Conditions, Condition{Type: GradientNotFinite, Message: err.Error()})
	}
	for _, label := range cfg.Labels {
		values := agent.Multipliers(label.Block)[label.Row : label.Row+label.Length]
		for i := range values {
			values[i] /= label.Scale
		}
		s.Multipliers = append(s.Multipliers, Multiplier{Name: label.Name, At: label.At, Values: values})
	}
	return s
}

// OfNode adds to OfSolver what the protocol knows.
func OfNode(cfg *config.Agent, agent *solver.Agent, node *protocol.Node) Status {
	s := OfSolver(cfg, agent, node.Outcome())
	s.Missing, s.Traffic.Stats = MissingAt(cfg, node), node.Stats()
	if len(s.Missing) > 0 && s.State == Running && !cfg.Solver.Warm {
		s.State = Waiting
	}
	return s
}

// MissingAt lists the neighbours that take no part in a node's rounds.
func MissingAt(cfg *config.Agent, node *protocol.Node) []Missing {
	var missing []Missing
	for j, name := range cfg.Neighbours {
		if trouble := node.Trouble(j); trouble != protocol.NoTrouble {
			missing = append(missing, Missing{Name: name, Reason: trouble})
		}
	}
	return missing
}

// Parse reads a published status.
func Parse(payload []byte) (Status, error) {
	var s Status
	if err := json.Unmarshal(payload, &s); err != nil {
		return Status{}, fmt.Errorf("agent status: %w", err)
	}
	if s.Version != Version {
		return Status{}, fmt.Errorf("agent status has version %d, and this program reads version %d", s.Version, Version)
	}
	return s, nil
}
