package scaffold

import (
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"
)

// OCPP is how a site's real chargers connect.
type OCPP struct {
	Host string
	Port int
	// Cards are those that may charge. With none, any may.
	Cards []string
	// StartTag, if set, starts each car without a card.
	StartTag string
}

// PasswordSecret holds each charger's password under its name.
const PasswordSecret = "chargers"

// URL is the address that all chargers are given, without their identity.
func (o *OCPP) URL() string {
	return (&url.URL{Scheme: "ws", Host: net.JoinHostPort(o.Host, strconv.Itoa(o.Port)), Path: "/"}).String()
}

// Meter is a Modbus meter at the site's connection.
type Meter struct {
	Address, Preset, Measures string
	UnitID                    int
}

// GridCap is the grid operator's cap. It has a Contact, LowestKW or both.
type GridCap struct {
	LowestKW *float64
	Contact  *Contact
}

// Contact is a Modbus input at Address, or a Topic at BrokerURL.
type Contact struct {
	Address          string
	Input            uint16
	BrokerURL, Topic string
}

// ParseContact reads HOST[:PORT][/INPUT], or mqtt://HOST[:PORT]/TOPIC.
func ParseContact(text string) (*Contact, error) {
	scheme, rest, isURL := strings.Cut(text, "://")
	if !isURL {
		rest = text
	}
	host, tail, hasTail := strings.Cut(rest, "/")
	switch {
	case host == "":
	case isURL && tail != "" && (scheme == "mqtt" || scheme == "mqtts"):
		return &Contact{BrokerURL: scheme + "://" + host, Topic: tail}, nil
	case !isURL && !hasTail:
		return &Contact{Address: host}, nil
	case !isURL:
		if input, err := strconv.ParseUint(tail, 10, 16); err == nil {
			return &Contact{Address: host, Input: uint16(input)}, nil
		}
	}
	return nil, errors.New("give a Modbus input as HOST or HOST/NUMBER, or a topic as mqtt://HOST/TOPIC")
}

// RotateWiring wires the chargers that state no wiring in turn: L1 L2 L3, then L2 L3 L1, then L3 L1 L2.
func (s *Site) RotateWiring() {
	phases, turn := []string{"L1", "L2", "L3", "L1", "L2"}, 0
	for i := range s.Chargers {
		if c := &s.Chargers[i]; c.Wiring == nil && (c.Phases == 0 || c.Phases == 3) {
			c.Wiring = phases[turn%3:][:3]
			turn++
		}
	}
}
