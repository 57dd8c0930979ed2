package local_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/pkg/solver"
)

// restart begins a new plan from the last answer, as package protocol does.
func restart(t *testing.T, graph solver.Graph, agents []*solver.Agent) {
	t.Helper()
	inboxes := make([][]*solver.Message, len(agents))
	for i, agent := range agents {
		if err := agent.Pause(0, nil); err != nil {
			t.Fatal(err)
		}
		for j, e := range graph[i] {
			if inboxes[e.To] == nil {
				inboxes[e.To] = make([]*solver.Message, len(graph[e.To]))
			}
			m := &solver.Message{}
			agent.Handshake(m, j)
			for r := range m.Runs {
				m.Runs[r].Values = slices.Clone(m.Runs[r].Values)
			}
			inboxes[e.To][slices.IndexFunc(graph[e.To], func(back solver.Edge) bool { return back.To == i })] = m
		}
	}
	for i, agent := range agents {
		agent.Resume(inboxes[i])
	}
}

func warmAgents(t *testing.T, gn *v1alpha1.GameNetwork) (solver.Graph, []*solver.Agent, []*model.Charger) {
	t.Helper()
	configs, errs := compile.Network(gn, compile.Options{})
	if len(errs) > 0 {
		t.Fatal(errs)
	}
	graph, agents, chargers := compile.Graph(configs), make([]*solver.Agent, len(configs)), make([]*model.Charger, len(configs))
	// A live site tells the solver how many chargers are below each circuit.
	members := map[int]int{}
	for _, cfg := range configs {
		for _, block := range cfg.Problem.Constraints {
			members[block.ID]++
		}
	}
	for i, cfg := range configs {
		for k := range cfg.Problem.Constraints {
			block := &cfg.Problem.Constraints[k]
			block.Members = members[block.ID]
		}
		game, err := model.New(&cfg)
		if err != nil {
			t.Fatal(err)
		}
		cfg.Solver.Warm, chargers[i] = true, game.(*model.Charger)
		agents[i], err = solver.New(game, cfg.Problem, cfg.Solver)
		if err != nil {
			t.Fatal(err)
		}
	}
	return graph, agents, chargers
}

// A warm start is close to the answer and moves little, which is when a stopping rule is easiest to fool.
func TestConvergedMeansWithinToleranceAfterAWarmStart(t *testing.T) {
	for _, tolerance := range []float64{v1alpha1.DefaultTolerance, v1alpha1.DefaultLiveTolerance} {
		var worst float64
		var stoppedHalfway int
		for seed := *firstSeed; seed < *firstSeed+*games/5; seed++ {
			rng := rand.New(rand.NewPCG(seed, 0))
			gn := gametest.Site(seed, 8+rng.IntN(50), 12)
			gn.Spec.Solver.Tolerance = &tolerance
			graph, agents, chargers := warmAgents(t, gn)
			for plan := range 3 {
				distance, round := solveAndMeasure(t, gn, graph, agents), agents[0].Round()
				worst = max(worst, distance)
				if !(distance <= tolerance) || slices.ContainsFunc(agents, func(a *solver.Agent) bool { return a.Outcome() != agents[0].Outcome() }) {
					t.Errorf("seed %d, plan %d: the first agent is %s in round %d, %.1e from the equilibrium", seed, plan, agents[0].Outcome(), round, distance)
				}
				if (round-graph.Diameter())%10 == 5 {
					stoppedHalfway++
				}
				i := rng.IntN(len(agents))
				if session := gn.Spec.Agents[i].Charger.Session; session != nil {
					*session.EnergyKWh *= []float64{0.2, 0.98, 3}[rng.IntN(3)]
					chargers[i].Stays[0].EnergyKWh = *session.EnergyKWh
				}
				restart(t, graph, agents)
			}
		}
		if stoppedHalfway == 0 {
			t.Errorf("at a tolerance of %g, no plan stopped halfway between two polls", tolerance)
		}
		t.Logf("at a tolerance of %g, at most %.1e from the equilibrium", tolerance, worst)
	}
}

// denseGame hides a game's NonzeroRange.
type denseGame struct{ solver.Game }

func TestSkippingTheSlotsOutsideAStayChangesNoDecision(t *testing.T) {
	algorithms := []v1alpha1.Algorithm{v1alpha1.AggregativeEdge, v1alpha1.AggregativeNode, v1alpha1.NetworkEdge, v1alpha1.NetworkNode}
	for seed := range uint64(12) {
		gn := gametest.Site(seed, 6+int(seed), 24)
		gn.Spec.Solver.Algorithm, gn.Spec.Solver.MaxRounds = algorithms[seed%4], new(int32(200))
		configs, errs := compile.Network(gn, compile.Options{})
		if len(errs) > 0 {
			t.Fatal(errs)
		}
		solve := func(newGame func(*config.Agent) (solver.Game, error)) (decisions []float64) {
			outcome, err := local.SolveWith(t.Context(), configs, local.Hooks{NewGame: newGame})
			if err != nil {
				t.Fatal(err)
			}
			for _, s := range outcome.Statuses {
				decisions = append(decisions, s.Decision...)
			}
			return decisions
		}
		dense := solve(func(cfg *config.Agent) (solver.Game, error) {
			game, err := model.New(cfg)
			return denseGame{game}, err
		})
		if sparse := solve(model.New); !slices.Equal(sparse, dense) {
			t.Errorf("seed %d, %s: the decisions differ by %.1e", seed, gn.Spec.Solver.Algorithm, gametest.Distance(sparse, dense))
		}
	}
}

// The prox of a car that falls short raises its power, so a warm start must not begin with one.
func TestAWarmStartBeginsAtTheLastAnswer(t *testing.T) {
	gn := gametest.Site(100, 10, 12)
	root := &gn.Spec.Charging.Circuits[0]
	root.BaseLoad, root.LimitKW = nil, new(2.0)
	graph, agents, _ := warmAgents(t, gn)
	solveAndMeasure(t, gn, graph, agents)
	answer := decisionsOf(agents)
	restart(t, graph, agents)
	if moved := gametest.Distance(decisionsOf(agents), answer); moved > 1e-6 {
		t.Errorf("the decisions have moved by %.1e before the first round", moved)
	}
}

func decisionsOf(agents []*solver.Agent) (all []float64) {
	for _, agent := range agents {
		all = append(all, agent.Decision()...)
	}
	return all
}

func solveAndMeasure(t *testing.T, gn *v1alpha1.GameNetwork, graph solver.Graph, agents []*solver.Agent) float64 {
	t.Helper()
	want, err := gametest.Equilibrium(gn)
	if err != nil {
		t.Fatal(err)
	}
	if err := solver.Solve(t.Context(), graph, agents, nil); err != nil {
		t.Fatal(err)
	}
	return gametest.Distance(decisionsOf(agents), want)
}
