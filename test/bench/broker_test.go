package bench

import (
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/embedded"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

// traffic is what a run over a broker took.
type traffic struct{ rounds, seconds, messages, bytes float64 }

func run(b *testing.B, configs []config.Agent, url string) traffic {
	outcome := must(local.Run(b.Context(), configs, local.RunOptions{MQTT: mqtt.Options{Brokers: []string{url}}, Patience: time.Minute}))
	t := traffic{rounds: float64(outcome.Statuses[0].Round), seconds: outcome.Elapsed.Seconds()}
	for _, s := range outcome.Statuses {
		t.messages += float64(s.Traffic.Sent)
		t.bytes += float64(s.Traffic.SentBytes)
	}
	return t
}

// bareRounds has plain paho clients pass empty messages in lock step, on the agents' graph and topics.
func bareRounds(b *testing.B, configs []config.Agent, url string, rounds, bytes int) (seconds float64) {
	await := func(token paho.Token) {
		if token.Wait(); token.Error() != nil {
			b.Fatal(token.Error())
		}
	}
	clients, inboxes := make([]paho.Client, len(configs)), make([]chan byte, len(configs))
	for i, cfg := range configs {
		options := paho.NewClientOptions().AddBroker(url).SetClientID("bare-" + cfg.Name).SetLogger(slog.New(slog.DiscardHandler))
		clients[i], inboxes[i] = paho.NewClient(options), make(chan byte, 2*len(cfg.Neighbours))
		await(clients[i].Connect())
		defer clients[i].Disconnect(0)
		for _, name := range cfg.Neighbours {
			await(clients[i].Subscribe(cfg.Network.Identity(name).EdgeTopic(cfg.Identity()), 0, func(_ paho.Client, m paho.Message) { inboxes[i] <- m.Payload()[0] }))
		}
	}
	var agents sync.WaitGroup
	began := time.Now()
	for i, cfg := range configs {
		agents.Go(func() {
			var topics []string
			for _, name := range cfg.Neighbours {
				topics = append(topics, cfg.Identity().EdgeTopic(cfg.Network.Identity(name)))
			}
			payloads, heard := [2][]byte{make([]byte, bytes), make([]byte, bytes)}, [2]int{}
			payloads[1][0] = 1 // A neighbour is at most one round ahead, so its parity will do.
			for round := range rounds {
				for _, topic := range topics {
					clients[i].Publish(topic, 0, false, payloads[round%2])
				}
				for heard[round%2] < len(topics) {
					heard[<-inboxes[i]]++
				}
				heard[round%2] = 0
			}
		})
	}
	agents.Wait()
	return time.Since(began).Seconds()
}

func BenchmarkOverMosquitto(b *testing.B) {
	configs, url := loadCase(b, "workplace").compile(b), mosquitto.Start(b, mosquitto.Options{}).URL()
	var t traffic
	var ours, bare []float64
	for range 5 {
		t = run(b, configs, url)
		ours, bare = append(ours, t.rounds/t.seconds), append(bare, t.rounds/bareRounds(b, configs, url, int(t.rounds), int(t.bytes/t.messages)))
	}
	report(b, map[string]float64{
		"rounds/s": median(ours), "bare-rounds/s": median(bare),
		"B/message": t.bytes / t.messages, "messages/agent-round": t.messages / t.rounds / float64(len(configs)),
	})
}

// BenchmarkRun is `gamenet run`, from starting its broker to the last agent's answer.
func BenchmarkRun(b *testing.B) {
	began := time.Now()
	embedded := must(embedded.Start())
	defer embedded.Close()
	run(b, loadCase(b, "workplace").compile(b), embedded.URL())
	report(b, map[string]float64{"s": time.Since(began).Seconds()})
}

// BenchmarkSharedBroker has ever more sites plan at the same moment on one Mosquitto.
func BenchmarkSharedBroker(b *testing.B) {
	const chargers = 50
	for _, networks := range []int{1, 4, 20} {
		b.Run(fmt.Sprint(networks*chargers), func(b *testing.B) {
			server := mosquitto.Start(b, mosquitto.Options{})
			all := make([][]config.Agent, networks)
			for k := range all {
				gn := gametest.Site(103, chargers, 96)
				gn.Name, gn.Spec.Solver.MaxRounds = fmt.Sprint("site-", k), new(int32(60))
				all[k] = game{GameNetwork: gn}.compile(b)
			}
			results, began := make([]traffic, networks), time.Now()
			var running sync.WaitGroup
			for k, configs := range all {
				running.Go(func() { results[k] = run(b, configs, server.URL()) })
			}
			running.Wait()
			seconds, used := time.Since(began).Seconds(), usageOf(server.PID())
			var messages float64
			for _, t := range results {
				messages += t.messages
			}
			report(b, map[string]float64{"messages/s": messages / seconds, "broker-µs/message": 1e6 * used.cpuSeconds / messages, "broker-MB": used.peakBytes / 1e6})
		})
	}
}
