package embedded_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/embedded"
)

// ring connects n clients, each subscribed to its own number.
func ring(tb testing.TB, n int) (*embedded.Broker, []*mqtt.Client) {
	tb.Helper()
	b, err := embedded.Start()
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(b.Close)
	ctx, cancel := context.WithTimeout(tb.Context(), time.Minute)
	defer cancel()
	clients := make([]*mqtt.Client, n)
	for i := range clients {
		id := fmt.Sprint(i)
		clients[i], err = mqtt.Connect(mqtt.Options{Brokers: []string{b.URL()}, ClientID: id, Subscriptions: []string{id}, EchoTopic: "echo/" + id})
		if err != nil {
			tb.Fatal(err)
		}
		tb.Cleanup(clients[i].Close)
	}
	for _, c := range clients {
		if err := c.WaitReady(ctx); err != nil {
			tb.Fatal(err)
		}
	}
	return b, clients
}

// round has each client send to the next few, and take as many messages.
func round(tb testing.TB, clients []*mqtt.Client, degree int, payload []byte) {
	tb.Helper()
	for i, c := range clients {
		for d := range degree {
			c.Publish(mqtt.Message{Topic: fmt.Sprint((i + d + 1) % len(clients)), Payload: payload})
		}
	}
	deadline := time.After(time.Minute)
	for i, c := range clients {
		for range degree {
			select {
			case m := <-c.Inbox():
				if m.Topic != fmt.Sprint(i) || len(m.Payload) != len(payload) {
					tb.Fatalf("client %d got %d bytes on %s", i, len(m.Payload), m.Topic)
				}
			case <-deadline:
				tb.Fatalf("client %d is missing a message: %+v", i, c.Stats())
			}
		}
	}
}

func TestCarriesACampusAndClosesUnderIt(t *testing.T) {
	b, clients := ring(t, 520)
	for range 3 {
		round(t, clients, 4, make([]byte, 1000))
	}
	b.Close()
	for deadline := time.Now().Add(time.Minute); clients[0].Err() == nil; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("a client is still connected after Close")
		}
	}
}

func BenchmarkRound(b *testing.B) {
	for _, n := range []int{52, 520} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			_, clients := ring(b, n)
			for b.Loop() {
				round(b, clients, 4, make([]byte, 1000))
			}
		})
	}
}
