package agent

import (
	"errors"
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
)

// inputs is what a live site hears beyond its edges.
type inputs struct {
	handlers map[string]func(now time.Time, payload []byte) // by topic
	// caps holds each grid operator's, where it is known. request is the driver's latest.
	caps    map[string]float64
	request messages.Request

	capTrouble, requestTrouble error
	// badReading is why the last load or draw was refused, at badReadingAt.
	badReading              error
	badReadingAt            time.Time
	connectedAt, recalledAt time.Time
}

// route ties the config's topics to the core, and tells the core what is known already.
func (s *liveSite) route(now time.Time) {
	in, cfg := &s.inputs, s.cfg
	in.handlers = map[string]func(time.Time, []byte){}
	if in.caps == nil {
		in.caps, in.connectedAt = map[string]float64{}, now
	}
	for _, m := range cfg.Site.Meters {
		for _, reader := range m.Readers {
			in.handlers[config.LoadTopic(cfg.Network.Identity(reader), m.Circuit)] = func(now time.Time, payload []byte) { s.hearLoad(now, m.Circuit, payload) }
		}
		for _, agent := range m.Below {
			in.handlers[config.DrawTopic(cfg.Network.Identity(agent))] = func(now time.Time, payload []byte) { s.hearDraw(now, agent, payload) }
		}
	}
	for _, client := range cfg.Site.Drivers {
		in.handlers[config.RequestTopic(cfg.Network.Identity(client), cfg.Name)] = s.hearRequest
	}
	for _, client := range cfg.Site.GridOperators {
		in.handlers[config.CapTopic(cfg.Network.Identity(client))] = func(now time.Time, payload []byte) { s.hearCap(now, client, payload) }
	}
	s.applyCaps(now, nil)
	s.Request(now, in.request)
}

func (s *liveSite) Hear(now time.Time, m mqtt.Message) {
	s.bus.Deliver(m)
	if handle := s.inputs.handlers[m.Topic]; handle != nil {
		handle(now, m.Payload)
	}
}

func (s *liveSite) hearLoad(now time.Time, circuit string, payload []byte) {
	if load, err := messages.ParseOtherLoad(payload); err == nil {
		s.Load(now, circuit, &load.Reading)
	} else {
		s.inputs.refuseReading(now, "the load of circuit "+circuit, err)
	}
}

func (s *liveSite) hearDraw(now time.Time, agent string, payload []byte) {
	if draw, err := messages.ParseDrawBounds(payload); err == nil {
		s.Draw(now, agent, draw)
	} else {
		s.inputs.refuseReading(now, "the draw of "+agent, err)
	}
}

func (in *inputs) refuseReading(now time.Time, what string, err error) {
	in.badReading, in.badReadingAt = fmt.Errorf("a message on %s was ignored: %w", what, err), now
}

func (in *inputs) readingTrouble(now time.Time) error {
	if now.Sub(in.badReadingAt) > safety.MeterTimeout {
		return nil
	}
	return in.badReading
}

func (s *liveSite) hearRequest(now time.Time, payload []byte) {
	if s.inputs.requestTrouble = nil; len(payload) == 0 {
		return
	}
	request, err := messages.ParseRequest(payload)
	if err != nil {
		s.inputs.requestTrouble = fmt.Errorf("a driver's request was ignored: %w", err)
		return
	}
	if s.Request(now, request) {
		s.inputs.request = request
	}
}

func (s *liveSite) hearCap(now time.Time, client string, payload []byte) {
	limitKW, err := messages.ParseCap(payload)
	if err != nil {
		s.doubtCap(client)
	} else {
		s.inputs.caps[client] = limitKW
	}
	s.applyCaps(now, err)
}

// doubtCap falls back on the lowest cap, unless the last word was lower still.
func (s *liveSite) doubtCap(client string) {
	if s.inputs.caps[client] > s.lowestCapKW() {
		delete(s.inputs.caps, client)
	}
}

func (s *liveSite) lowestCapKW() float64 {
	for _, rail := range s.cfg.Site.Seat.Site.Rails {
		if rail.LowestCapKW != nil {
			return *rail.LowestCapKW
		}
	}
	return math.Inf(1)
}

// applyCaps gives the core the lowest of the operators' caps. cause is why one may be unknown.
func (s *liveSite) applyCaps(now time.Time, cause error) {
	s.inputs.capTrouble = nil
	limitKW := math.Inf(1)
	for _, client := range s.cfg.Site.GridOperators {
		capKW, known := s.inputs.caps[client]
		if !known {
			if capKW = s.lowestCapKW(); cause == nil {
				cause = errors.New("`gamenet cap` sets or lifts it")
			}
			s.inputs.capTrouble = fmt.Errorf("the cap of %s is not known, so the lowest is assumed: %w", client, cause)
		}
		limitKW = min(limitKW, capKW)
	}
	if len(s.cfg.Site.GridOperators) > 0 {
		s.Cap(now, limitKW)
	}
}

// watchBroker doubts the caps once a new one could have gone unheard for as long as a meter may be silent.
func (s *liveSite) watchBroker(now time.Time) {
	err := s.runner.wire.client.Err()
	if err == nil {
		s.inputs.connectedAt = now
		s.recallCaps(now)
	} else if now.Sub(s.inputs.connectedAt) >= safety.MeterTimeout && s.inputs.capTrouble == nil {
		for client := range s.inputs.caps {
			s.doubtCap(client)
		}
		s.applyCaps(now, errors.New("the broker is out of reach"))
	}
}

// recallCaps asks for the caps again now and then. One is sent only once, and a full queue could have dropped it.
func (s *liveSite) recallCaps(now time.Time) {
	if now.Sub(s.inputs.recalledAt) < safety.MeterTimeout/2 {
		return
	}
	s.inputs.recalledAt = now
	var topics []string
	for _, client := range s.cfg.Site.GridOperators {
		topics = append(topics, config.CapTopic(s.cfg.Network.Identity(client)))
	}
	s.runner.wire.client.Recall(topics...)
}
