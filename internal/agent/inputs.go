package agent

import (
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
)

// inputs is what a live site receives on topics other than its edges.
type inputs struct {
	handlers map[string]func(now time.Time, payload []byte) // by topic

	// badReading is why the last load or draw was refused, at badReadingAt.
	badReading   error
	badReadingAt time.Time
	recalledAt   time.Time
}

// bindTopics ties the config's topics to the core, and tells the core what is known already.
func (s *liveSite) bindTopics(now time.Time) {
	in, cfg := &s.inputs, s.cfg
	in.handlers = map[string]func(time.Time, []byte){}
	for _, m := range cfg.Site.Meters {
		for _, reader := range m.Readers {
			in.handlers[config.LoadTopic(cfg.Network.Identity(reader), m.Circuit)] = func(now time.Time, payload []byte) { s.handleLoad(now, m.Circuit, payload) }
		}
		for _, agent := range m.Below {
			in.handlers[config.DrawTopic(cfg.Network.Identity(agent))] = func(now time.Time, payload []byte) { s.handleDraw(now, agent, payload) }
		}
	}
	for _, sender := range cfg.Site.CapSenders() {
		in.handlers[config.CapTopic(cfg.Network.Identity(sender))] = func(now time.Time, payload []byte) { s.handleCap(now, sender, payload) }
	}
	s.ApplyCaps(now)
}

func (s *liveSite) HandleMessage(now time.Time, m mqtt.Message) {
	if s.capDates.outdated(now, m) {
		return
	}
	s.bus.Deliver(m)
	s.handleCommand(m)
	s.handleServer(now, m)
	if handle := s.inputs.handlers[m.Topic]; handle != nil {
		handle(now, m.Payload)
	} else if key, ok := requestKey(s.cfg, m.Topic); ok {
		s.handleRequest(now, key, m)
	}
}

func (s *liveSite) handleLoad(now time.Time, circuit string, payload []byte) {
	if load, err := messages.ParseOtherLoad(payload); err == nil {
		s.OtherLoad(now, circuit, &load)
	} else {
		s.inputs.refuseReading(now, "the load of circuit "+circuit, err)
	}
}

func (s *liveSite) handleDraw(now time.Time, agent string, payload []byte) {
	if draw, err := messages.ParseDrawBounds(payload); err == nil {
		s.DrawBounds(now, agent, draw)
	} else {
		s.inputs.refuseReading(now, "the draw of "+agent, err)
	}
}

func (in *inputs) refuseReading(now time.Time, what string, err error) {
	in.badReading, in.badReadingAt = fmt.Errorf("a message on %s was ignored: %w", what, err), now
}

func (in *inputs) readingErr(now time.Time) error {
	if now.Sub(in.badReadingAt) > safety.MeterTimeout {
		return nil
	}
	return in.badReading
}
