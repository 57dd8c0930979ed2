// Package mqttdevice drives chargers and inverters, and reads meters, that speak MQTT.
package mqttdevice

import (
	"slices"
	"sync"

	"gamenet.dev/gamenet/internal/mqtt"
)

const inboxSize = 256

// Line is a driver's connection to a broker: an mqtt.Client of its own, or the agent's through a Bus.
type Line interface {
	Inbox() <-chan mqtt.Message
	Publish(mqtt.Message)
	Close()
}

// Dial opens a Line. A driver calls it once.
type Dial func() (Line, error)

// Bus shares the agent's one connection among its drivers. It is safe for concurrent use.
type Bus struct {
	publish func(mqtt.Message)

	mu    sync.Mutex
	lines []*busLine
}

// NewBus returns a Bus that sends with publish, which must not block.
func NewBus(publish func(mqtt.Message)) *Bus { return &Bus{publish: publish} }

// Deliver hands a message to the drivers that want it, and reports whether any does. It never blocks.
func (b *Bus) Deliver(m mqtt.Message) (wanted bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, line := range b.lines {
		if slices.Contains(line.topics, m.Topic) {
			wanted = true
			select {
			case line.inbox <- m:
			default:
			}
		}
	}
	return wanted
}

// Open returns a Line for some topics. The owner of the connection subscribes to them.
func (b *Bus) Open(topics ...string) Line {
	b.mu.Lock()
	defer b.mu.Unlock()
	line := &busLine{bus: b, topics: topics, inbox: make(chan mqtt.Message, inboxSize)}
	b.lines = append(b.lines, line)
	return line
}

type busLine struct {
	bus    *Bus
	topics []string
	inbox  chan mqtt.Message
}

func (l *busLine) Inbox() <-chan mqtt.Message { return l.inbox }

func (l *busLine) Publish(m mqtt.Message) { l.bus.publish(m) }

func (l *busLine) Close() {
	l.bus.mu.Lock()
	defer l.bus.mu.Unlock()
	l.bus.lines = slices.DeleteFunc(l.bus.lines, func(other *busLine) bool { return other == l })
}
