// Package messages holds the JSON messages that a live agent reads beside its rounds: a driver's
// request, a standing rule, the grid operator's cap, a circuit's other load, and bounds on what a
// charger draws. It also holds the agent's answer to a request or a rule.
package messages

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// Version is the version of every message in this package.
const Version = 1

// maxBytes bounds the size of a message.
const maxBytes = 4 << 10

// OtherLoad is a circuit's load other than chargers, as the agent that reads its meter publishes it.
type OtherLoad struct {
	Version int `json:"version"`
	device.Reading
	// Flow is there on a site with solar, a battery or a price on its export or peak, if the meter gives a power.
	Flow *Flow `json:"flow,omitempty"`
}

// ParseOtherLoad reads an OtherLoad.
func ParseOtherLoad(payload []byte) (OtherLoad, error) {
	var l OtherLoad
	err := parse(payload, &l, &l.Version)
	return l, err
}

// DrawBounds is the least and the most that a charger draws, on the site's phases. The bounds differ while its car follows a new limit.
type DrawBounds struct {
	Version int       `json:"version"`
	At      time.Time `json:"at"`
	Least   PerRail   `json:"least"`
	Most    PerRail   `json:"most"`
	// Plant is there for a solar plant or a battery. The bounds are then those of its charging.
	Plant *Plants `json:"plant,omitempty"`
}

// PerRail holds a power in kW, and then the current of L1, L2 and L3: a figure for each wiring.Rail.Phase.
type PerRail [4]float64

// ParseDrawBounds reads a DrawBounds.
func ParseDrawBounds(payload []byte) (DrawBounds, error) {
	var d DrawBounds
	err := parse(payload, &d, &d.Version)
	if err == nil && d.At.IsZero() {
		err = errors.New(`it needs "at", so that a late one is not taken for news`)
	}
	return d, err
}

// parse refuses unknown keys, since a misspelt one would pass for an absent one.
func parse[T any](payload []byte, into *T, version *int) error {
	if len(payload) > maxBytes {
		return fmt.Errorf("it has %d bytes, and the most is %d", len(payload), maxBytes)
	}
	decoder := json.NewDecoder(bytes.NewReader(payload))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("something follows its JSON object")
	}
	if *version != Version {
		return fmt.Errorf(`"version" is %d, and this agent reads %d`, *version, Version)
	}
	return nil
}
