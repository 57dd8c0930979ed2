package protocol_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"time"

	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// heater would like to draw wantsKW.
type heater struct {
	solver.Box
	wantsKW float64
}

func (h heater) Gradient(dst []float64, at solver.Point, _ solver.Batch) {
	dst[0] = at.Own[0] - h.wantsKW
}

// Two heaters share 6 kW, over a link that loses a third of its messages.
func Example() {
	type letter struct {
		to      int
		payload []byte
	}
	var post []letter
	var agents [2]*solver.Agent
	var nodes [2]*protocol.Node
	now := time.Now()

	for i, wantsKW := range []float64{3, 5} {
		problem := solver.Problem{
			Size: 1, Weights: []float64{1}, AllSize: 2, Offset: i,
			Constraints: []solver.Constraint{{ID: 1, Usage: solver.Identity(1), Share: []float64{3}}},
		}
		options := solver.Options{Algorithm: solver.NetworkEdge, Constants: solver.Constants{Agents: 2, Laplacian: 2, Diameter: 1, Lipschitz: 1}}
		var err error
		agents[i], err = solver.New(heater{solver.Box{Lower: []float64{0}, Upper: []float64{5}}, wantsKW}, problem, options)
		if err != nil {
			log.Fatal(err)
		}
		send := func(_ int, payload []byte) { post = append(post, letter{1 - i, slices.Clone(payload)}) }
		nodes[i], err = protocol.NewNode(now, agents[i], protocol.Config{Game: 1, Incarnation: uint64(now.UnixNano()), Send: send})
		if err != nil {
			log.Fatal(err)
		}
	}

	luck := rand.New(rand.NewPCG(1, 2))
	for nodes[0].Outcome() == solver.Running || nodes[1].Outcome() == solver.Running {
		if len(post) == 0 {
			now = now.Add(time.Second) // A real program sleeps until Deadline.
			nodes[0].Tick(now)
			nodes[1].Tick(now)
			continue
		}
		next := post[0]
		post = post[1:]
		if luck.IntN(3) != 0 {
			nodes[next.to].Receive(now, 0, next.payload)
		}
	}
	fmt.Printf("%s: %.2f and %.2f kW\n", nodes[0].Outcome(), agents[0].Decision()[0], agents[1].Decision()[0])
	// Output: Converged: 2.00 and 4.00 kW
}
