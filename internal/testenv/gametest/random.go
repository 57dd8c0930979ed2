// Package gametest makes up games, and solves them centrally, for tests and benchmarks.
// It shares no code with the agents, the models or the compiler.
package gametest

import (
	"fmt"
	"math"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/sim/dice"
)

func newDice(seed uint64) dice.Dice { return dice.New(seed, 0x67616d65) }

// noisy returns a value that is random half the time.
func noisy(d dice.Dice, mean float64) *v1alpha1.Value {
	return &v1alpha1.Value{Mean: &mean, StdDev: dice.Pick(d, 0, 0.1*math.Abs(mean))}
}

func newNetwork(name string, seed uint64, agents int) *v1alpha1.GameNetwork {
	gn := &v1alpha1.GameNetwork{
		TypeMeta:   metav1.TypeMeta{APIVersion: v1alpha1.GroupVersion.String(), Kind: "GameNetwork"},
		ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprintf("%s-%d", name, seed)},
	}
	gn.Spec.Solver.Seed = int64(seed)
	for i := range agents {
		gn.Spec.Agents = append(gn.Spec.Agents, v1alpha1.Agent{Name: fmt.Sprintf("a%d", i)})
	}
	return gn
}

// connect picks any shape. A custom one is a random tree with a few more edges, and uneven weights.
func connect(d dice.Dice, spec *v1alpha1.GameNetworkSpec) {
	spec.Topology.Shape = dice.Pick(d, append(v1alpha1.Shapes(), v1alpha1.ShapeCustom)...)
	if len(spec.Agents) == 1 {
		spec.Topology.Shape = v1alpha1.ShapeExpander
	}
	if spec.Topology.Shape != v1alpha1.ShapeCustom {
		return
	}
	unevenness := dice.Pick(d, 1.0, 3)
	for i := 1; i < len(spec.Agents); i++ {
		parent := d.IntN(i)
		for j := range i {
			if j == parent || d.Chance(0.1) {
				edge := v1alpha1.Edge{From: spec.Agents[i].Name, To: spec.Agents[j].Name, Weight: new(d.Spread(1/unevenness, unevenness))}
				spec.Topology.Edges = append(spec.Topology.Edges, edge)
			}
		}
	}
}

// Cournot returns a random Cournot game, on any topology and with any algorithm.
func Cournot(seed uint64) *v1alpha1.GameNetwork {
	d := newDice(seed)
	gn := newNetwork("cournot", seed, 1+d.IntN(12))
	spec := &gn.Spec
	connect(d, spec)
	spec.Solver.Algorithm = dice.Pick(d, v1alpha1.Algorithms()...)

	money, goods, unevenness := d.Spread(1e-2, 1e3), d.Spread(1e-2, 1e3), dice.Pick(d, 1.5, 1.5, 10)
	spec.Cournot = &v1alpha1.Cournot{Markets: make([]v1alpha1.Market, 1+d.IntN(5))}
	for m := range spec.Cournot.Markets {
		spec.Cournot.Markets[m] = v1alpha1.Market{
			Name: fmt.Sprintf("m%d", m), Capacity: new(goods * d.Spread(0.1, 20)),
			Slope: new(money / goods * d.Spread(1/unevenness, unevenness)), Intercept: noisy(d, money*d.Between(3, 20)),
		}
	}
	for i := range spec.Agents {
		producer := &v1alpha1.Producer{}
		for _, m := range d.Perm(len(spec.Cournot.Markets))[:1+d.IntN(len(spec.Cournot.Markets))] {
			producer.Offers = append(producer.Offers, v1alpha1.Offer{
				Market: spec.Cournot.Markets[m].Name, Max: new(goods * d.Spread(0.2, 10)),
				QuadraticCost: noisy(d, money/goods*dice.Pick(d, 0, d.Spread(1/unevenness, unevenness))), LinearCost: noisy(d, money*d.Between(0, 5)),
			})
		}
		spec.Agents[i].Producer = producer
	}
	return gn
}
