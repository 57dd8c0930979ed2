package agent

import (
	"context"
	"encoding/json"
	"reflect"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
)

func (s *liveSite) handleCap(now time.Time, sender string, payload []byte) {
	if m, err := messages.ParseCap(payload); err == nil {
		s.CapMessage(now, sender, m)
	} else {
		s.UnreadableCap(now, sender, err)
	}
}

// capDates holds the date of the latest cap on each topic.
type capDates map[string]time.Time

// outdated reports whether a message is a retained cap that is older than one already heard. Of several
// brokers, one that was away may hold such a cap.
func (d capDates) outdated(now time.Time, m mqtt.Message) bool {
	latest, isCap := d[m.Topic]
	if !isCap {
		return false
	}
	sent, err := messages.ParseCap(m.Payload)
	if err != nil {
		return false
	}
	if m.Retain && sent.At.Before(latest) {
		return true
	}
	// A date in the future must not shut out the caps that follow it.
	d[m.Topic] = timeutil.Earlier(sent.At, now)
	return false
}

// watchCapDates keeps the dates that are known of the config's caps.
func (s *liveSite) watchCapDates() {
	if len(s.runner.options.MQTT.ExtraBrokers) == 0 {
		return
	}
	known := s.capDates
	s.capDates = capDates{}
	for _, sender := range s.cfg.Site.CapSenders() {
		topic := config.CapTopic(s.cfg.Network.Identity(sender))
		s.capDates[topic] = known[topic]
	}
}

// recallCaps asks for the caps again now and then. One may be sent only once, and a full queue could have dropped it.
func (s *liveSite) recallCaps(now time.Time) {
	if now.Sub(s.inputs.recalledAt) < safety.MeterTimeout/2 {
		return
	}
	s.inputs.recalledAt = now
	var topics []string
	for _, client := range s.cfg.Site.GridOperators {
		topics = append(topics, config.CapTopic(s.cfg.Network.Identity(client)))
	}
	s.runner.conn.client.Recall(topics...)
}

// contactSlot is the grid operator's contact, if this agent reads it.
type contactSlot struct {
	job
	device *config.ContactDevice
}

// startContact keeps the device driver that runs, unless its config has changed.
func (s *liveSite) startContact() {
	d, env := s.cfg.Site.ContactDevice(), s.env()
	if reflect.DeepEqual(s.contact.device, d) {
		return
	}
	if s.contact.cancel != nil {
		// Waiting for a device that is out of reach would hold up the limits.
		s.contact.cancel()
	}
	slot := &contactSlot{device: d}
	s.contact = slot
	if d == nil {
		return
	}
	slot.start(s.runner, "the grid operator's contact", func(ctx context.Context) error {
		contact, err := driver.NewContact(d, env)
		if err != nil {
			return err
		}
		return contact.Run(ctx, func(closed bool) { s.runner.post(func(now time.Time) { s.readContact(now, slot, closed) }) })
	})
}

// readContact hands a reading to the core, unless its contact has been replaced meanwhile.
func (s *liveSite) readContact(now time.Time, slot *contactSlot, closed bool) {
	if s.closed || s.contact != slot {
		return
	}
	slot.err = nil
	s.Contact(now, closed)
	s.publishContact(now)
}

// publishContact retains the cap, so that an agent that restarts need not assume the lowest.
func (s *liveSite) publishContact(now time.Time) {
	m, isDue := s.ContactCapToPublish(now)
	if !isDue {
		return
	}
	if payload, err := json.Marshal(m); err == nil {
		s.runner.conn.client.Publish(mqtt.Message{Topic: config.CapTopic(s.cfg.Identity()), Payload: payload, Retain: true})
	}
}
