package solver

import (
	"context"
	"fmt"
	"runtime"
	"sync"
)

// agentsPerWorker is the least work that is worth starting a goroutine for in each exchange.
const agentsPerWorker = 64

// Solve runs agents in memory, along the edges of graph, until they stop or ctx ends. It gives the
// same numbers as they would over a network. Games must share no state, as they run concurrently.
// If afterRound is not nil, it is called between rounds, and may read the agents.
func Solve(ctx context.Context, graph Graph, agents []*Agent, afterRound func()) error {
	if len(agents) == 0 || len(graph) != len(agents) {
		return fmt.Errorf("solver: %d agents on a graph of %d", len(agents), len(graph))
	}
	for i, a := range agents {
		if a.Neighbours() != len(graph[i]) {
			return fmt.Errorf("solver: agent %d has %d weights but %d edges", i, a.Neighbours(), len(graph[i]))
		}
	}
	network := newMemoryNetwork(graph, agents)
	for first := agents[0]; first.Outcome() == Running; {
		if err := ctx.Err(); err != nil {
			return err
		}
		network.exchange()
		if afterRound != nil && !first.midRound {
			afterRound()
		}
	}
	return nil
}

// memoryNetwork passes messages between agents in one process.
type memoryNetwork struct {
	graph   Graph
	agents  []*Agent
	sent    []*Message   // by agent
	inboxes [][]*Message // by worker, reused from agent to agent
	running sync.WaitGroup
}

func newMemoryNetwork(graph Graph, agents []*Agent) *memoryNetwork {
	workers := max(1, min(runtime.GOMAXPROCS(0), len(agents)/agentsPerWorker))
	return &memoryNetwork{graph: graph, agents: agents, sent: make([]*Message, len(agents)), inboxes: make([][]*Message, workers)}
}

// exchange steps every agent once. A message stays valid through its sender's next Step, so the
// agents can step in any order.
func (n *memoryNetwork) exchange() {
	for i, a := range n.agents {
		n.sent[i] = a.Message()
	}
	for worker := 1; worker < len(n.inboxes); worker++ {
		n.running.Go(func() { n.stepAgents(worker) })
	}
	n.stepAgents(0)
	n.running.Wait()
}

// stepAgents steps one worker's equal part of the agents.
func (n *memoryNetwork) stepAgents(worker int) {
	inbox, agents, workers := n.inboxes[worker], len(n.agents), len(n.inboxes)
	for i := worker * agents / workers; i < (worker+1)*agents/workers; i++ {
		inbox = inbox[:0]
		for _, e := range n.graph[i] {
			inbox = append(inbox, n.sent[e.To])
		}
		n.agents[i].Step(inbox)
	}
	n.inboxes[worker] = inbox
}
