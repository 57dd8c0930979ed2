// Package edge turns a gradient and a prox into a complete agent, for a
// GameNetwork with the custom model.
//
// The program takes the flags of edge-agent, so it runs as a pod, from a bundle,
// or on a config from `gamenet compile`. `gamenet solve` and `gamenet run` start it
// themselves, given --program. See examples/custom.
package edge

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"

	"gamenet.dev/gamenet/internal/agent/daemon"
	"gamenet.dev/gamenet/internal/agent/piped"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// Main runs the agent until the process is told to stop, and then exits.
// It calls newGame at the start, and again whenever the manifest changes.
// An error from a later call shows in the network's status, and the old game stays.
func Main(newGame func(*Setup) (solver.Game, error)) {
	fromConfig := func(cfg *config.Agent) (solver.Game, error) {
		setup, err := newSetup(cfg)
		if err != nil {
			return nil, err
		}
		return newGame(setup)
	}
	if !slices.Equal(os.Args[1:], []string{piped.Flag}) {
		daemon.Main(fromConfig)
		return
	}
	if err := piped.Serve(fromConfig); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", os.Args[0], err)
		os.Exit(1)
	}
	os.Exit(0)
}

// Setup is what the manifest says to one agent.
type Setup struct {
	// Name is the agent's name.
	Name string
	// Box holds the bounds of its decision, with ±1e30 where there is none. Embed it in a Game that needs no other prox.
	Box solver.Box

	cfg *config.Agent
}

func newSetup(cfg *config.Agent) (*Setup, error) {
	switch own := cfg.Custom; {
	case own == nil:
		return nil, errors.New("this program runs only a custom game")
	case len(own.Lower) != cfg.Problem.Size || len(own.Upper) != cfg.Problem.Size:
		return nil, errors.New("lower and upper need an entry for each number of the decision")
	default:
		return &Setup{Name: cfg.Name, Box: own.Box, cfg: cfg}, nil
	}
}

// Parameters decodes the model's parameters into target, as encoding/json does,
// and then the agent's own on top. A key that target has no field for is an error.
func (s *Setup) Parameters(target any) error {
	for _, parameters := range s.cfg.Custom.Parameters {
		decoder := json.NewDecoder(bytes.NewReader(parameters))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(target); err != nil {
			return fmt.Errorf("parameters of agent %q: %w", s.Name, err)
		}
	}
	return nil
}

// Place returns the part of solver.Point.All that is an agent's decision, as All[from:to].
// The aggregative algorithms have only solver.Point.Total.
func (s *Setup) Place(agent string) (from, to int, err error) {
	places := s.cfg.Custom.Places
	i := slices.IndexFunc(places, func(p config.Place) bool { return p.Agent == agent })
	if i < 0 {
		return 0, 0, fmt.Errorf("there is no agent %q, or the algorithm %s does not estimate single decisions", agent, s.cfg.Solver.Algorithm)
	}
	return places[i].Offset, places[i].Offset + places[i].Size, nil
}

// An Input is a random value from the manifest: normal, or one of a signal's numbers.
type Input struct {
	normal  solver.Normal
	values  []float64
	history *solver.History
}

// Input returns the entry of inputs with this name.
func (s *Setup) Input(name string) (*Input, error) {
	value, ok := s.cfg.Custom.Inputs[name]
	if !ok {
		return nil, fmt.Errorf("agent %q needs the input %q", s.Name, name)
	}
	if value.Signal == "" {
		return &Input{normal: solver.Normal{Mean: value.Mean, StdDev: value.StdDev}}, nil
	}
	for _, signal := range s.cfg.Signals {
		if signal.Name == value.Signal && len(signal.Values) > 0 {
			return &Input{values: signal.Values, history: solver.NewHistory(slices.Collect(slices.Chunk(signal.Values, 1)))}, nil
		}
	}
	return nil, fmt.Errorf("the input %q of agent %q has no data", name, s.Name)
}

// Draw returns one draw, for a [solver.Sampler].
func (in *Input) Draw(rng *rand.Rand) float64 {
	if in.history != nil {
		return in.values[rng.IntN(len(in.values))]
	}
	return in.normal.Mean + in.normal.StdDev*rng.NormFloat64()
}

// BatchMean returns the mean of a whole batch at once, which is all that a gradient needs that is affine in the input.
func (in *Input) BatchMean(batch solver.Batch) float64 {
	if in.history != nil {
		return in.history.BatchMean(batch)[0]
	}
	return in.normal.BatchMean(batch)
}
