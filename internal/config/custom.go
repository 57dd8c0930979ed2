package config

import (
	"encoding/json"

	"gamenet.dev/gamenet/pkg/solver"
)

// Custom is an agent of a game whose cost is the user's own program.
type Custom struct {
	solver.Box
	// Parameters are JSON objects: the model's, and then the agent's own.
	Parameters []json.RawMessage `json:"parameters,omitempty"`
	Inputs     map[string]Value  `json:"inputs,omitempty"`
	// Places is empty in the aggregative algorithms.
	Places []Place `json:"places,omitempty"`
}

// Place is where an agent's decision lies among all decisions.
type Place struct {
	Agent  string `json:"agent"`
	Offset int    `json:"offset"`
	Size   int    `json:"size"`
}
