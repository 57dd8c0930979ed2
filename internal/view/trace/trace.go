// Package trace puts the agents' states together, round by round, into figures that no single agent knows.
package trace

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// Row is the whole network after one round.
type Row struct {
	Round int
	// Elapsed is when the last agent ended the round.
	Elapsed time.Duration
	// Residual is the agents' own, from their latest poll.
	Residual float64
	// Step is the length of the change in all decisions together. It is NaN in the first row.
	Step float64
	// Disagreement is the furthest that an agent's estimate is from what it estimates.
	Disagreement float64
	// MultiplierDisagreement is the widest gap between two agents' multipliers of one constraint.
	MultiplierDisagreement float64
	// Excess is the most by which a constraint is broken, in the manifest's units.
	Excess float64
	// Distance is from the reference, relative to its size. It is NaN without one.
	Distance float64
	// Decisions holds all, one after another. Multipliers holds the agents' mean for each row of the constraints.
	Decisions, Multipliers []float64
}

// constraintRow is one row of the constraints, with the places at which agents keep it.
type constraintRow struct {
	name  string
	at    int
	scale float64
	equal bool
	// priced is true for a row that has a cost, and so cannot be broken.
	priced bool
	places []place
}

type place struct{ agent, block, row int }

// Recorder makes a Row of each round that all agents have ended. It is safe for concurrent use.
type Recorder struct {
	configs     []config.Agent
	constraints []constraintRow
	reference   []float64
	emit        func(*Row)

	mu      sync.Mutex
	pending map[int]*pendingRound
	last    []float64
}

type pendingRound struct {
	states []solver.State
	count  int
}

// NewRecorder returns a recorder that passes each row to emit. reference holds all decisions, or is nil.
func NewRecorder(configs []config.Agent, reference []float64, emit func(*Row)) *Recorder {
	return &Recorder{configs: configs, constraints: constraintRows(configs), reference: reference, emit: emit, pending: map[int]*pendingRound{}}
}

// constraintRows lists each row at the agents that use it. Those that only relay it have no label for it.
func constraintRows(configs []config.Agent) (rows []constraintRow) {
	type key struct{ block, row int }
	index := map[key]int{}
	for i := range configs {
		for _, label := range configs[i].Labels {
			block := &configs[i].Problem.Constraints[label.Block]
			for k := range label.Length {
				r, ok := index[key{block.ID, label.Row + k}]
				if !ok {
					r, rows = len(rows), append(rows, constraintRow{name: label.Name, at: label.At + k, scale: label.Scale, equal: block.Equal, priced: block.Cost != nil})
					index[key{block.ID, label.Row + k}] = r
				}
				rows[r].places = append(rows[r].places, place{i, label.Block, label.Row + k})
			}
		}
	}
	return rows
}

// Record takes one agent's state at the end of a round.
func (r *Recorder) Record(agent int, state solver.State, elapsed time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	round := r.pending[state.Round]
	if round == nil {
		round = &pendingRound{states: make([]solver.State, len(r.configs))}
		r.pending[state.Round] = round
	}
	if round.states[agent].Decision == nil {
		round.count++
	}
	round.states[agent] = state
	if round.count == len(r.configs) {
		delete(r.pending, state.Round)
		r.emit(r.row(round.states, elapsed))
	}
}

func (r *Recorder) row(states []solver.State, elapsed time.Duration) *Row {
	row := &Row{Round: states[0].Round, Elapsed: elapsed, Residual: states[0].Residual, Step: math.NaN(), Distance: math.NaN()}
	average := make([]float64, len(states[0].Part))
	for _, s := range states {
		row.Decisions = append(row.Decisions, s.Decision...)
		floats.AddScaled(average, 1/float64(len(states)), s.Part)
	}
	estimated := row.Decisions
	if len(average) > 0 {
		estimated = average
	}
	for _, s := range states {
		row.Disagreement = max(row.Disagreement, floats.Distance(s.Estimate, estimated, 2))
	}
	if r.last != nil {
		row.Step = floats.Distance(row.Decisions, r.last, 2)
	}
	r.last = slices.Clone(row.Decisions)
	if r.reference != nil {
		row.Distance = Distance(row.Decisions, r.reference)
	}
	for _, c := range r.constraints {
		c.addTo(row, states)
	}
	return row
}

// Distance is Euclidean, and relative to the size of the reference unless that is 0.
func Distance(decisions, reference []float64) float64 {
	return floats.Distance(decisions, reference, 2) / cmp.Or(floats.Norm(reference, 2), 1)
}

func (c *constraintRow) addTo(row *Row, states []solver.State) {
	var excess, sum float64
	lowest, highest := math.Inf(1), math.Inf(-1)
	for _, p := range c.places {
		multiplier := states[p.agent].Multipliers[p.block][p.row] / c.scale
		sum, lowest, highest = sum+multiplier, min(lowest, multiplier), max(highest, multiplier)
		excess += states[p.agent].Excess[p.block][p.row] * c.scale
	}
	if c.priced {
		excess = 0
	} else if c.equal {
		excess = math.Abs(excess)
	}
	row.Excess, row.MultiplierDisagreement = max(row.Excess, excess), max(row.MultiplierDisagreement, highest-lowest)
	row.Multipliers = append(row.Multipliers, sum/float64(len(c.places)))
}
