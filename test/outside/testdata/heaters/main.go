// Heaters is one of three heaters in a line, which share 9 kW. Run it as: heaters BROKER NAME.
package main

import (
	"log"
	"os"
	"slices"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

var (
	network = protocol.Network{Namespace: "home", Name: "heaters"}
	names   = []string{"attic", "hall", "cellar"}
	wantsKW = []float64{3, 4, 5}
)

type heater struct {
	solver.Box
	wantsKW float64
}

func (h heater) Gradient(dst []float64, at solver.Point, _ solver.Batch) {
	dst[0] = at.Own[0] - h.wantsKW
}

type letter struct {
	neighbour int
	payload   []byte
}

func main() {
	log.SetFlags(0)
	broker, i := os.Args[1], slices.Index(names, os.Args[2])
	graph := make(solver.Graph, len(names))
	graph.Join(0, 1, 1)
	graph.Join(1, 2, 1)
	constants := graph.Constants()
	constants.Lipschitz = 1
	agent, err := solver.New(
		heater{solver.Box{Lower: []float64{0}, Upper: []float64{5}}, wantsKW[i]},
		solver.Problem{
			Size: 1, Weights: graph.Weights(i), AllSize: len(names), Offset: i,
			Constraints: []solver.Constraint{{ID: 1, Usage: solver.Identity(1), Share: []float64{3}}},
		},
		solver.Options{Algorithm: solver.NetworkEdge, Constants: constants})
	must(err)

	self, inbox := network.Identity(names[i]), make(chan letter, 1024)
	client := paho.NewClient(paho.NewClientOptions().AddBroker(broker).SetClientID(string(self)))
	await(client.Connect())
	for k, edge := range graph[i] {
		await(client.Subscribe(network.Identity(names[edge.To]).EdgeTopic(self), 0, func(_ paho.Client, m paho.Message) {
			select {
			case inbox <- letter{k, m.Payload()}:
			default: // The protocol asks again.
			}
		}))
	}
	node, err := protocol.NewNode(time.Now(), agent, protocol.Config{
		Game: 1, Incarnation: uint64(time.Now().UnixNano()),
		Send: func(k int, payload []byte) {
			client.Publish(self.EdgeTopic(network.Identity(names[graph[i][k].To])), 0, false, slices.Clone(payload))
		},
	})
	must(err)

	// A heater that has stopped goes on answering, as a neighbour may have missed its last message.
	for said := false; ; {
		var due <-chan time.Time
		if deadline := node.Deadline(); !deadline.IsZero() {
			due = time.After(time.Until(deadline))
		}
		select {
		case l := <-inbox:
			node.Receive(time.Now(), l.neighbour, l.payload)
		case now := <-due:
			node.Tick(now)
		}
		if !said && node.Outcome() != solver.Running {
			said = true
			log.Printf("%s: %.1f kW", node.Outcome(), agent.Decision()[0])
		}
	}
}

func await(token paho.Token) {
	token.Wait()
	must(token.Error())
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
