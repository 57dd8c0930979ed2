package agent

import (
	"encoding/json"
	"maps"
	"slices"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

// wire is an agent's one connection to the broker, and the topics of its edges.
type wire struct {
	client        *mqtt.Client
	subscriptions []string
	will          mqtt.Message
	// to holds the topic to each neighbour, and from finds the neighbour for a topic.
	to   []string
	from map[string]int

	sent, sentBytes uint64
}

// rewire returns the wire for cfg. It takes over w's connection if that reads the same, so that a
// new limit does not show as an outage. w may be nil.
func (w *wire) rewire(cfg *config.Agent, o *Options) (*wire, error) {
	self := cfg.Identity()
	offline, err := json.Marshal(status.New(cfg, status.Offline))
	if err != nil {
		return w, err
	}
	next := &wire{from: map[string]int{}, will: mqtt.Message{Topic: self.StatusTopic(), Payload: offline, Retain: true}}
	for j, name := range cfg.Neighbours {
		neighbour := cfg.Network.Identity(name)
		next.to, next.from[neighbour.EdgeTopic(self)] = append(next.to, self.EdgeTopic(neighbour)), j
	}
	next.subscriptions = append(slices.Sorted(maps.Keys(next.from)), cfg.Reads()...)
	if w != nil && w.will.Topic == next.will.Topic && slices.Equal(w.subscriptions, next.subscriptions) {
		next.client = w.client
		return next, nil
	}

	options := o.MQTT
	options.ClientID, options.EchoTopic, options.Will = string(self), self.EchoTopic(), &next.will
	options.Subscriptions, options.MaxPayloadBytes, options.Logger = next.subscriptions, protocol.MaxPayloadBytes, o.Logger
	// A neighbour has two messages under way at most, and a few asks and shares.
	options.InboxSize = 256 + 8*len(next.to)
	if w != nil {
		// The broker would evict the old connection anyway, and publish its will.
		w.client.Close()
	}
	if next.client, err = mqtt.Connect(options); err != nil {
		return w, err
	}
	return next, nil
}

func (w *wire) send(neighbour int, payload []byte) {
	w.sent++
	w.sentBytes += uint64(len(payload))
	w.client.Publish(mqtt.Message{Topic: w.to[neighbour], Payload: slices.Clone(payload)})
}

func (w *wire) close(clearStatus bool) {
	if w == nil {
		return
	}
	last := w.will
	if clearStatus {
		last.Payload = nil
	}
	w.client.Publish(last)
	w.client.Close()
}
