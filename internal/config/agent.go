// Package config is what one agent is told: its own cost, limits and data, its neighbours' names,
// and a few constants of the whole game. It holds no other agent's costs.
//
// Package compile makes an [Agent], which travels as JSON. Package agent runs it, and hands its parts
// to packages site, model, feed and driver.
package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	// Version is that of the JSON form, where it holds the whole wiring or none.
	Version = 1
	// LatestVersion is the highest that this program reads. From 2 on, the config of a live site holds only its agent's part of the wiring.
	LatestVersion = 2
	// MaxBytes bounds a config.
	MaxBytes = 32 << 20
)

// Agent is one agent's config.
type Agent struct {
	Version int              `json:"version"`
	Network protocol.Network `json:"network"`
	Name    string           `json:"name"`
	// Hash names the whole compiled game. Agents play only with neighbours that have the same.
	Hash Hash `json:"hash"`
	// Neighbours are in the order of Problem.Weights.
	Neighbours []string `json:"neighbours"`

	Solver  solver.Options `json:"solver"`
	Problem solver.Problem `json:"problem"`
	// Labels tie the multipliers to the manifest's constraints.
	Labels []Label `json:"labels,omitempty"`
	// Signals are the data that this agent's values draw from.
	Signals []Signal `json:"signals,omitempty"`
	// Feeds are the signals of a live game that this agent draws from, or reads for the others.
	Feeds []Feed `json:"feeds,omitempty"`

	// Exactly one model is set.
	Producer *Producer `json:"producer,omitempty"`
	Player   *Player   `json:"player,omitempty"`
	Charger  *Charger  `json:"charger,omitempty"`
	Plant    *Plant    `json:"plant,omitempty"`
	Site     *Site     `json:"site,omitempty"`
	Custom   *Custom   `json:"custom,omitempty"`
}

// Label says that Length rows from Row of Problem.Constraints[Block] are the entries from At of a
// named constraint, divided by Scale.
type Label struct {
	Name   string  `json:"name"`
	Block  int     `json:"block"`
	Row    int     `json:"row"`
	Length int     `json:"length"`
	At     int     `json:"at,omitempty"`
	Scale  float64 `json:"scale"`
}

// Identity returns the agent's name at the broker.
func (a *Agent) Identity() protocol.Identity { return a.Network.Identity(a.Name) }

// Marshal returns the JSON form.
func (a *Agent) Marshal() ([]byte, error) {
	if a.Site != nil {
		return a.local().marshal()
	}
	return a.marshal()
}

func (a *Agent) marshal() ([]byte, error) {
	data, err := json.Marshal(a)
	if err == nil && len(data) >= MaxBytes {
		err = fmt.Errorf("it has %d bytes, and the most is %d", len(data), MaxBytes)
	}
	if err != nil {
		return nil, fmt.Errorf("config of agent %q: %w", a.Name, err)
	}
	return append(data, '\n'), nil
}

// Load reads a config from a file.
func Load(path string) (Agent, error) {
	file, err := os.Open(path)
	if err != nil {
		return Agent{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxBytes+1))
	if err != nil {
		return Agent{}, err
	}
	a, err := Parse(data)
	if err != nil {
		return Agent{}, fmt.Errorf("%s: %w", path, err)
	}
	return a, nil
}

// Parse reads the JSON form. A field that it does not know is an error: it might be a limit.
func Parse(data []byte) (Agent, error) {
	if len(data) > MaxBytes {
		return Agent{}, fmt.Errorf("a config has at most %d bytes", MaxBytes)
	}
	var head struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return Agent{}, fmt.Errorf("not an agent config, as `gamenet compile` writes them: %w", err)
	}
	if head.Version < Version || head.Version > LatestVersion {
		return Agent{}, fmt.Errorf("the config has version %d, and this agent reads versions %d to %d", head.Version, Version, LatestVersion)
	}
	var a Agent
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&a); err != nil {
		return Agent{}, err
	}
	if err := a.check(); err != nil {
		return Agent{}, err
	}
	if a.Site != nil && a.Version == Version {
		a.Site.completeVersion1()
	}
	return a, nil
}

// check covers what the solver and the models do not check when they are built.
func (a *Agent) check() error {
	if err := a.Network.Check(); err != nil {
		return fmt.Errorf("network: %w", err)
	}
	names := append([]string{a.Name}, a.Neighbours...)
	for _, name := range names {
		if err := protocol.CheckName(name); err != nil {
			return fmt.Errorf("name or neighbours: %w", err)
		}
	}
	if slices.Sort(names); len(slices.Compact(names)) != len(a.Problem.Weights)+1 || len(a.Neighbours) != len(a.Problem.Weights) {
		return errors.New("neighbours must differ from each other and from name, and have a weight each")
	}
	if a.Site != nil {
		if err := a.Site.check(a); err != nil {
			return fmt.Errorf("site: %w", err)
		}
	}
	for _, l := range a.Labels {
		if l.Block < 0 || l.Block >= len(a.Problem.Constraints) || !(l.Scale > 0) ||
			min(l.Row, l.Length, l.At) < 0 || max(l.Row, l.Length, l.At) > solver.MaxSize ||
			l.Row+l.Length > len(a.Problem.Constraints[l.Block].Share) {
			return fmt.Errorf("labels: %q does not fit the constraints", l.Name)
		}
	}
	return nil
}
