package status

import (
	"time"

	"gamenet.dev/gamenet/internal/config"
)

// Decision is what an agent of a live Cournot or quadratic game keeps on its retained decision topic.
type Decision struct {
	Version int         `json:"version"`
	Agent   string      `json:"agent"`
	Hash    config.Hash `json:"hash"`
	// Time is when the agents converged.
	Time        time.Time    `json:"time"`
	Decision    []float64    `json:"decision"`
	Multipliers []Multiplier `json:"multipliers,omitempty"`
	// DataUntil is where the window of each of the agent's signals ended.
	DataUntil map[string]time.Time `json:"dataUntil"`
	// Missing are the neighbours that took no part.
	Missing []Missing `json:"missing,omitempty"`
}

// NewDecision returns the decision in a status. The feeds of cfg hold the windows that it was drawn from.
func NewDecision(now time.Time, cfg *config.Agent, s *Status) Decision {
	d := Decision{
		Version: Version, Agent: s.Agent, Hash: s.Hash, Time: now.UTC(),
		Decision: s.Decision, Multipliers: s.Multipliers, Missing: s.Missing, DataUntil: map[string]time.Time{},
	}
	for _, f := range cfg.Feeds {
		if _, end := f.Series.Span(); !end.IsZero() {
			d.DataUntil[f.Name] = end
		}
	}
	return d
}
