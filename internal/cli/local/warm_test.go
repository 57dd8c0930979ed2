package local_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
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
	for i, cfg := range configs {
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
	var worst float64
	for seed := *firstSeed; seed < *firstSeed+*games/5; seed++ {
		rng := rand.New(rand.NewPCG(seed, 0))
		gn := gametest.Site(seed, 8+rng.IntN(50), 12)
		graph, agents, chargers := warmAgents(t, gn)
		for plan := range 3 {
			distance := solveAndMeasure(t, gn, graph, agents)
			worst = max(worst, distance)
			if !(distance <= v1alpha1.DefaultTolerance) {
				t.Errorf("seed %d, plan %d: %s in round %d, %.1e from the equilibrium", seed, plan, agents[0].Outcome(), agents[0].Round(), distance)
			}
			i := rng.IntN(len(agents))
			if session := gn.Spec.Agents[i].Charger.Session; session != nil {
				*session.EnergyKWh *= []float64{0.2, 0.98, 3}[rng.IntN(3)]
				chargers[i].Stays[0].EnergyKWh = *session.EnergyKWh
			}
			restart(t, graph, agents)
		}
	}
	t.Logf("at most %.1e from the equilibrium", worst)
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
