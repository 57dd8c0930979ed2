// Package relay lets one agent drive a connector whose charger talks to another.
//
// The host holds the charger's socket. The guest sends it schedules, and hears the
// connector's status, on a pair of topics. A schedule that arrives late is dropped.
package relay

import (
	"encoding/json"
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/mqttdevice"
	"gamenet.dev/gamenet/internal/mqtt"
)

const (
	version = 1
	// maxAge bounds a write's time on the way, clock error included.
	maxAge      = 3 * time.Second
	statusEvery = 2 * time.Second
	silentAfter = 7 * time.Second
	maxSteps    = 32
	maxBytes    = 16 << 10
)

// message is the wire format. A guest sends Write or Command, and a host Status, Written or Done.
type message struct {
	Version int `json:"version"`
	// Run is new each time that the sender starts.
	Run     string   `json:"run"`
	Write   *write   `json:"write,omitempty"`
	Written *written `json:"written,omitempty"`
	Status  *status  `json:"status,omitempty"`
	Command *command `json:"command,omitempty"`
	Done    *written `json:"done,omitempty"`
}

type command struct {
	device.Command

	ID     uint64    `json:"id"`
	SentAt time.Time `json:"sentAt"`
}

type write struct {
	ID          uint64    `json:"id"`
	SentAt      time.Time `json:"sentAt"`
	Steps       []step    `json:"steps"`
	SessionOnly bool      `json:"sessionOnly,omitempty"`
	Phases      int       `json:"phases"`
}

type step struct {
	From   time.Time `json:"from"`
	LimitA float64   `json:"limitA"`
}

type written struct {
	// Run and ID are the write's, or the command's.
	Run   string `json:"run"`
	ID    uint64 `json:"id"`
	Error string `json:"error,omitempty"`
}

type status struct {
	Online          bool    `json:"online"`
	Resets          uint64  `json:"resets"`
	Session         string  `json:"session,omitempty"`
	Full            bool    `json:"full,omitempty"`
	DeliveredKWh    float64 `json:"deliveredKWh"`
	NoSessionLimits bool    `json:"noSessionLimits,omitempty"`
	Draw            draw    `json:"draw,omitzero"`

	Card      string          `json:"card,omitempty"`
	Meter     device.Register `json:"meter,omitzero"`
	Blocked   bool            `json:"blocked,omitempty"`
	NeedKWh   float64         `json:"needKWh,omitempty"`
	Departure time.Time       `json:"departure,omitzero"`
	Problem   string          `json:"problem,omitempty"`
}

type draw struct {
	At       time.Time   `json:"at"`
	CurrentA device.Amps `json:"currentA"`
}

func (w *write) schedule(now time.Time) (device.Schedule, error) {
	if now.Sub(w.SentAt).Abs() > maxAge {
		return device.Schedule{}, errors.New("the limit reached the charger's agent too late, or the two agents' clocks differ")
	}
	s := device.Schedule{SessionOnly: w.SessionOnly, Phases: w.Phases}
	valid := len(w.Steps) > 0 && len(w.Steps) <= maxSteps && w.Phases >= 0 && w.Phases <= 3
	for i, next := range w.Steps {
		valid = valid && next.LimitA >= 0 && (i == 0 || !next.From.Before(w.Steps[i-1].From))
		s.Steps = append(s.Steps, device.Step(next))
	}
	if !valid {
		return device.Schedule{}, errors.New("the schedule is malformed")
	}
	return s, nil
}

// endpoint is one end of the pair of topics.
type endpoint struct {
	line       mqttdevice.Line
	topic, run string
}

func (p endpoint) send(m message) {
	m.Version, m.Run = version, p.run
	if payload, err := json.Marshal(m); err == nil { // A NaN is not sent, and so never confirmed.
		p.line.Publish(mqtt.Message{Topic: p.topic, Payload: payload})
	}
}

// parse returns an empty message for anything that cannot be used.
func parse(received mqtt.Message) message {
	var m message
	if received.Retain || len(received.Payload) > maxBytes || json.Unmarshal(received.Payload, &m) != nil || m.Version != version {
		return message{}
	}
	return m
}
