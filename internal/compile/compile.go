// Package compile turns a GameNetwork into one config per agent. It refuses games that are
// infeasible or not monotone, and works out the constants from which agents choose their steps.
//
// The GameNetwork comes from package manifest or from the API server, and its data from package
// signals. Each config goes to package agent: directly, as a file, or through the operator.
package compile

import (
	"cmp"
	"fmt"
	"hash/fnv"

	"k8s.io/apimachinery/pkg/util/validation/field"
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/compile/topology"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// maxEstimates bounds what all agents of a network algorithm estimate together, which grows as the
// square of the game. It comes to about 1 GB.
const maxEstimates = 40_000_000

// tinyStepsBatchExponent makes noise die out soon enough for a game with compiler.tinySteps.
const tinyStepsBatchExponent = 8

var (
	specPath   = field.NewPath("spec")
	agentsPath = specPath.Child("agents")
)

// Options say where a network runs.
type Options struct {
	// Cluster goes in front of every identity, where several clusters share a broker.
	Cluster string
	Signals signals.Loader
}

// NetworkName returns the name of a GameNetwork at the broker.
func NetworkName(gn *v1alpha1.GameNetwork, cluster string) protocol.Network {
	return protocol.Network{Cluster: cluster, Namespace: cmp.Or(gn.Namespace, "default"), Name: gn.Name}
}

// Network returns the configs of gn's agents, in the order of spec.agents. They share memory, so
// treat them as read-only. It defaults and validates a copy of gn first.
func Network(gn *v1alpha1.GameNetwork, options Options) ([]config.Agent, field.ErrorList) {
	gn = gn.DeepCopy()
	gn.Default()
	if errs := gn.Validate(); len(errs) > 0 {
		return nil, errs
	}
	c := &compiler{spec: &gn.Spec, network: NetworkName(gn, options.Cluster), loader: options.Signals}
	if err := c.network.Check(); err != nil {
		return nil, field.ErrorList{field.Invalid(field.NewPath("metadata"), field.OmitValueType{}, err.Error())}
	}
	switch {
	case c.spec.Cournot != nil:
		c.cournot()
	case c.spec.Quadratic != nil:
		c.quadratic()
	case c.spec.Charging != nil:
		c.charging()
	case c.spec.Custom != nil:
		c.custom()
	}
	if len(c.errs) == 0 {
		c.finish()
	}
	if len(c.errs) > 0 {
		return nil, c.errs
	}
	return c.agents, nil
}

// Graph returns the graph of configs that Network made.
func Graph(agents []config.Agent) solver.Graph {
	index := make(map[string]int, len(agents))
	for i := range agents {
		index[agents[i].Name] = i
	}
	g := make(solver.Graph, len(agents))
	for i := range agents {
		for k, name := range agents[i].Neighbours {
			g[i] = append(g[i], solver.Edge{To: index[name], Weight: agents[i].Problem.Weights[k]})
		}
	}
	return g
}

type compiler struct {
	spec    *v1alpha1.GameNetworkSpec
	network protocol.Network
	loader  signals.Loader
	errs    field.ErrorList

	graph     solver.Graph
	constants solver.Constants
	agents    []config.Agent
	signals   []*signal
	// live is true for a game that is solved again and again.
	live     bool
	feeds    []*feed
	proximal solver.Proximal
	// tinySteps is true for a game whose agents may stop only at very short steps.
	tinySteps bool
}

func (c *compiler) refuse(path *field.Path, value any, format string, args ...any) {
	c.errs = append(c.errs, field.Invalid(path, value, fmt.Sprintf(format, args...)))
}

// buildGraph builds the graph, and starts a config for each agent.
func (c *compiler) buildGraph(groups []topology.Group) {
	c.graph = topology.Build(c.spec, groups)
	c.constants = c.graph.Constants()
	c.agents = make([]config.Agent, len(c.graph))
	for i, edges := range c.graph {
		a := &c.agents[i]
		a.Version, a.Network, a.Name = config.Version, c.network, c.spec.Agents[i].Name
		a.Problem.Weights, a.Neighbours = c.graph.Weights(i), make([]string, len(edges))
		for k, e := range edges {
			a.Neighbours[k] = c.spec.Agents[e.To].Name
		}
	}
}

func (c *compiler) aggregative() bool { return c.spec.Solver.Algorithm.Aggregative() }

// placeDecisions places the decisions, whose sizes are set, one after another. own returns the map from an
// agent's decision to the aggregate.
func (c *compiler) placeDecisions(totalSize int, own func(agent int) solver.Matrix) {
	var all solver.Matrix
	allSize := 0
	for i := range c.agents {
		p := &c.agents[i].Problem
		p.TotalSize, p.Aggregate = totalSize, own(i)
		if c.aggregative() {
			continue
		}
		for _, d := range p.Aggregate {
			d.Column += allSize
			all = append(all, d)
		}
		p.Offset = allSize
		allSize += p.Size
	}
	if c.aggregative() {
		return
	}
	if allSize > solver.MaxSize/2 || allSize*len(c.agents) > maxEstimates {
		c.refuse(specPath.Child("solver", "algorithm"), string(c.spec.Solver.Algorithm),
			"has each of %d agents estimate %d numbers, and the most is %d each and %d in all; use an aggregative algorithm",
			len(c.agents), allSize, solver.MaxSize/2, maxEstimates)
	}
	for i := range c.agents {
		c.agents[i].Problem.AllSize, c.agents[i].Problem.Aggregate = allSize, all
	}
}

func (c *compiler) finish() {
	options := c.options()
	for i := range c.agents {
		a := &c.agents[i]
		name := fnv.New64a()
		name.Write([]byte(a.Name))
		a.Solver, a.Solver.Stream = options, name.Sum64()
	}
	// Signals go in after hashing, or each would be hashed once for every agent that draws from it.
	hash, err := config.HashOf(c.agents...)
	if err == nil {
		var feeds config.Hash
		feeds, err = c.addFeedsToConfigs()
		hash ^= feeds
	}
	for _, s := range c.signals {
		var data config.Hash
		if err == nil {
			data, err = config.HashOf(s.Signal)
		}
		hash ^= data
		for _, i := range s.users {
			c.agents[i].Signals = append(c.agents[i].Signals, s.Signal)
		}
	}
	if err != nil {
		c.refuse(specPath, field.OmitValueType{}, "its numbers lie too far apart to compute with: %v", err)
	}
	for i := range c.agents {
		c.agents[i].Hash = hash
	}
}

func (c *compiler) options() solver.Options {
	s, batches := &c.spec.Solver, solver.DefaultBatches()
	if c.tinySteps {
		batches.Exponent = tinyStepsBatchExponent
	}
	var maxRounds int32
	if c.live && c.spec.Charging != nil {
		maxRounds = liveMaxRounds
	}
	return solver.Options{
		Algorithm:  solver.Algorithm(s.Algorithm),
		Constants:  c.constants,
		Tolerance:  *s.Tolerance,
		MaxRounds:  int(ptr.Deref(s.MaxRounds, maxRounds)),
		Warm:       c.live,
		Seed:       uint64(s.Seed),
		Accelerate: c.accelerated(),
		Proximal:   c.proximal,
		Batches: solver.Batches{
			Scale:    ptr.Deref(s.Batches.Scale, batches.Scale),
			Offset:   ptr.Deref(s.Batches.Offset, batches.Offset),
			Exponent: ptr.Deref(s.Batches.Exponent, batches.Exponent),
		},
		Steps: solver.Steps{
			Decision: ptr.Deref(s.Steps.Decision, 0), Consensus: ptr.Deref(s.Steps.Consensus, 0), Tracking: ptr.Deref(s.Steps.Tracking, 0),
			Multiplier: ptr.Deref(s.Steps.Multiplier, 0), Flow: ptr.Deref(s.Steps.Flow, 0),
		},
	}
}

// accelerated is true for the kind of game, and the algorithms, on which acceleration is known to pay.
func (c *compiler) accelerated() bool {
	s := &c.spec.Solver
	return c.spec.Charging != nil && s.Acceleration == v1alpha1.AccelerationAuto &&
		s.Algorithm != v1alpha1.AggregativeNode && s.Steps == v1alpha1.Steps{}
}
