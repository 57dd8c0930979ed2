// Package replay runs recorded charging sessions through a live site on a virtual clock, under the
// production agents or under a simple rule, with the same chargers, meters and checker for each.
package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/sessionfile"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
)

// Policy is what sets the chargers' limits.
type Policy string

// The policies. The rules are central, hear of every change at once, and do not look at prices.
// Under each of them a battery stores surplus and covers import.
const (
	Game        Policy = "game"
	FirstCome   Policy = "first-come"
	EqualShare  Policy = "equal-share"
	LeastLaxity Policy = "least-laxity"
)

// Policies lists them all.
func Policies() []Policy { return []Policy{Game, FirstCome, EqualShare, LeastLaxity} }

const (
	// MaxSpan bounds a replay.
	MaxSpan = 400 * 24 * time.Hour
	// warmUp is how long before the replay the site starts, so that it is found running.
	warmUp = 3 * time.Minute
)

// Options say what to replay.
type Options struct {
	// Network is a defaulted live site, and Configs are what it compiles to.
	Network *v1alpha1.GameNetwork
	Configs []config.Agent
	// Signals reads the circuits' recorded loads.
	Signals signals.Loader
	// Records are in order of arrival. Those that arrive in [From, To) count, each until it
	// departs, and those before are the agents' history.
	Records  []sessionfile.Record
	From, To time.Time
	// Undeclared keeps each car's need and departure from the policy, as OCPP 1.6 does.
	Undeclared bool
	// Declared lets the policy know only what the records say that the drivers declared. Otherwise it is told the truth.
	Declared bool
	// Progress, if set, hears of each day that has passed.
	Progress func(Policy, time.Time)
}

// run is one policy's replay.
type run struct {
	*Options
	world  *sim.World
	data   *data
	tally  *tally
	visits []*visit
	// below lists the agents below each circuit.
	below map[string][]int
	// onChange tells a rule that a car or the headroom has changed.
	onChange func()
}

// visit is a session that counts.
type visit struct {
	Stay
	charger int
}

// Run replays the sessions under one policy.
func Run(ctx context.Context, o Options, policy Policy) (*Result, error) {
	o.Configs = withRealSteps(o.Configs)
	r := &run{Options: &o, below: agentsBelow(&o.Network.Spec), onChange: func() {}}
	end, err := r.pickVisits()
	if err != nil {
		return nil, err
	}
	start := o.From.Add(-warmUp)
	r.data, err = newData(&o, end)
	if err != nil {
		return nil, err
	}
	r.world = sim.New(start, o.Network, r.data.withoutFuture(start), uint64(o.Network.Spec.Solver.Seed))
	r.world.Faultless = true
	r.tally = newTally(r, end)
	r.data.play(r, end)
	for _, v := range r.visits {
		r.book(v)
	}
	if policy == Game {
		r.startAgents(start)
	} else {
		startRule(r, policy)
	}
	for t := o.From; t.Before(end); t = t.Add(time.Hour) {
		r.world.RunUntil(t)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if o.Progress != nil && t.Sub(o.From)%(24*time.Hour) == 0 {
			o.Progress(policy, t)
		}
	}
	r.world.RunUntil(end)
	return r.tally.result(policy), nil
}

// pickVisits finds the sessions that count, and returns when the replay ends.
func (r *run) pickVisits() (end time.Time, err error) {
	if !r.To.After(r.From) {
		return end, errors.New("--to must be after --from")
	}
	end = r.To
	latest := make([]sessionfile.Record, len(r.Configs))
	for _, record := range r.Records {
		if record.Arrival.Before(r.From) || !record.Arrival.Before(r.To) {
			continue
		}
		i := r.chargerOf(record)
		if i < 0 && slices.ContainsFunc(r.Network.Spec.Agents, func(a v1alpha1.Agent) bool { return a.Name == record.Charger }) {
			return end, fmt.Errorf("line %d of the sessions: agent %q is not a charger", record.Line, record.Charger)
		}
		if i < 0 {
			return end, fmt.Errorf("line %d of the sessions: the manifest has no agent %q", record.Line, record.Charger)
		}
		if record.Arrival.Before(latest[i].Departure) {
			return end, fmt.Errorf("line %d of the sessions: the car of line %d is still at %q", record.Line, latest[i].Line, record.Charger)
		}
		latest[i] = record
		r.visits = append(r.visits, &visit{Stay: Stay{Record: record}, charger: i})
		if record.Departure.After(end) {
			end = record.Departure
		}
	}
	switch {
	case len(r.visits) == 0:
		return end, fmt.Errorf("no session arrives from %s until %s", r.From.Format(time.RFC3339), r.To.Format(time.RFC3339))
	case end.Sub(r.From) > MaxSpan:
		return end, fmt.Errorf("the replay would last until %s, and the most is %d days", end.Format(time.RFC3339), MaxSpan/(24*time.Hour))
	}
	return end, nil
}

func (r *run) chargerOf(record sessionfile.Record) int {
	return slices.IndexFunc(r.Network.Spec.Agents, func(a v1alpha1.Agent) bool { return a.Name == record.Charger && a.Charger != nil })
}

func (r *run) book(v *visit) {
	w := r.world
	w.At(v.Arrival, func() {
		r.tally.advance()
		r.tally.present[v.charger] = v
		w.Plug(v.charger, simulated.Car{EnergyKWh: v.EnergyKWh, Departure: v.Departure, Card: v.Card, Declares: !r.Undeclared && !r.Declared})
		if estimate := estimateOf(v.Record); r.Declared && !r.Undeclared && !estimate.Empty() {
			w.Request(v.charger, estimate)
		}
		r.tally.arrived(v)
		r.onChange()
	})
	w.At(v.Departure, func() {
		v.DeliveredKWh = w.Charger(v.charger).DeliveredKWh()
		w.Unplug(v.charger)
		r.onChange()
	})
}
