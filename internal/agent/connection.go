package agent

import (
	"encoding/json"
	"maps"
	"slices"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/requests"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

// connection is an agent's one connection to the broker, and the topics of its edges.
type connection struct {
	client        *mqtt.Client
	subscriptions []string
	will          mqtt.Message
	// to holds the topic to each neighbour, and from finds the neighbour for a topic.
	to   []string
	from map[string]int

	sent, sentBytes uint64
}

// reconnect returns the connection for cfg. It keeps c's client if the subscriptions are the same, so that a
// new limit does not show as an outage. c may be nil.
func (c *connection) reconnect(cfg *config.Agent, o *Options) (*connection, error) {
	self := cfg.Identity()
	offline, err := json.Marshal(status.New(cfg, status.Offline))
	if err != nil {
		return c, err
	}
	next := &connection{from: map[string]int{}, will: mqtt.Message{Topic: self.StatusTopic(), Payload: offline, Retain: true}}
	for j, name := range cfg.Neighbours {
		neighbour := cfg.Network.Identity(name)
		next.to, next.from[neighbour.EdgeTopic(self)] = append(next.to, self.EdgeTopic(neighbour)), j
	}
	next.subscriptions = append(slices.Sorted(maps.Keys(next.from)), cfg.Reads()...)
	if c != nil && c.will.Topic == next.will.Topic && slices.Equal(c.subscriptions, next.subscriptions) {
		next.client = c.client
		return next, nil
	}

	options := o.MQTT
	options.ClientID, options.EchoTopic, options.Will = string(self), self.EchoTopic(), &next.will
	options.Subscriptions, options.MaxPayloadBytes, options.Logger = next.subscriptions, protocol.MaxPayloadBytes, o.Logger
	// A neighbour has two messages under way at most, and a few asks and shares.
	options.InboxSize = 256 + 8*len(next.to)
	if cfg.Site != nil {
		// The retained requests and rules all come at once.
		options.InboxSize += 2 * requests.MaxHeld
	}
	if c != nil {
		// The broker would evict the old connection anyway, and publish its will.
		c.client.Close()
	}
	next.client, err = mqtt.Connect(options)
	if err != nil {
		return c, err
	}
	return next, nil
}

func (c *connection) send(neighbour int, payload []byte) {
	c.sent++
	c.sentBytes += uint64(len(payload))
	c.client.Publish(mqtt.Message{Topic: c.to[neighbour], Payload: slices.Clone(payload)})
}

func (c *connection) close(clearStatus bool) {
	if c == nil {
		return
	}
	last := c.will
	if clearStatus {
		last.Payload = nil
	}
	c.client.Publish(last)
	c.client.Close()
}
