package solver

import (
	"context"
	"fmt"
	"runtime"
	"sync"
)

// agentsPerWorker is the least work in an exchange that is worth handing to another core.
const agentsPerWorker = 24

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
	defer network.close()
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
	agents []*Agent
	// inboxes are by agent, for even and odd exchanges. An agent builds its messages in two places by turns.
	inboxes [2][][]*Message
	parity  int
	// Each worker steps an equal part of the agents. The first is the caller, and the others have a goroutine.
	workers []*worker
	running sync.WaitGroup
}

type worker struct {
	from, to    int // its agents
	begin, done chan struct{}
}

func newMemoryNetwork(graph Graph, agents []*Agent) *memoryNetwork {
	n := &memoryNetwork{agents: agents}
	for parity := range n.inboxes {
		for _, edges := range graph {
			inbox := make([]*Message, len(edges))
			for j, e := range edges {
				inbox[j] = &agents[e.To].messages[agents[e.To].latest^parity]
			}
			n.inboxes[parity] = append(n.inboxes[parity], inbox)
		}
	}
	count := max(1, min(runtime.GOMAXPROCS(0), len(agents)/agentsPerWorker))
	for k := range count {
		n.workers = append(n.workers, &worker{
			from: k * len(agents) / count, to: (k + 1) * len(agents) / count,
			begin: make(chan struct{}, 1), done: make(chan struct{}, 1),
		})
	}
	for _, w := range n.workers[1:] {
		n.running.Go(func() {
			for receiveSoon(w.begin) {
				n.stepAgents(w)
				w.done <- struct{}{}
			}
		})
	}
	return n
}

func (n *memoryNetwork) close() {
	for _, w := range n.workers {
		close(w.begin)
	}
	n.running.Wait()
}

// exchange steps every agent once. A message stays valid through its sender's next Step, so the
// agents can step in any order.
func (n *memoryNetwork) exchange() {
	for _, w := range n.workers[1:] {
		w.begin <- struct{}{}
	}
	n.stepAgents(n.workers[0])
	for _, w := range n.workers[1:] {
		select {
		case <-w.begin: // Its goroutine has not had a core yet, as on a busy machine.
			n.stepAgents(w)
		default:
			receiveSoon(w.done)
		}
	}
	n.parity ^= 1
}

func (n *memoryNetwork) stepAgents(w *worker) {
	inboxes := n.inboxes[n.parity]
	for i := w.from; i < w.to; i++ {
		n.agents[i].Step(inboxes[i])
	}
}

// receiveSoon receives from c, and reports whether it is still open. It polls for about 0.1 ms
// before it sleeps, because a sleeping thread takes as long to wake as a whole exchange of 50 agents.
func receiveSoon(c <-chan struct{}) bool {
	const polls = 30_000
	for range polls {
		select {
		case _, open := <-c:
			return open
		default:
		}
	}
	_, open := <-c
	return open
}
