package messages

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"gamenet.dev/gamenet/internal/device"
)

const (
	// CommandLife is how far from its At a command is still carried out.
	CommandLife = 30 * time.Second
	// MaxCardBytes is the longest card id of any version of OCPP.
	MaxCardBytes = 36

	maxCommandIDBytes = 64
)

// Command asks an agent to start, stop, unlock or reset its charger. It must not be retained.
// The agent carries it out at most once, and publishes an Answer.
type Command struct {
	Version int `json:"version"`
	// ID is new for each command.
	ID string    `json:"id"`
	At time.Time `json:"at"`
	device.Command
}

// ParseCommand reads a Command. After an error it still holds the ID, if there is one to answer.
func ParseCommand(payload []byte) (Command, error) {
	var c Command
	err := parse(payload, &c, &c.Version)
	if len(c.ID) > maxCommandIDBytes {
		c.ID = ""
	}
	if err == nil {
		err = c.Check()
	}
	return c, err
}

// Check returns what is wrong with the command, or nil.
func (c Command) Check() error {
	switch {
	case c.ID == "":
		return fmt.Errorf(`it needs an "id" of up to %d bytes`, maxCommandIDBytes)
	case c.At.IsZero():
		return errors.New(`it needs "at", so that it is not carried out late`)
	case !slices.Contains(device.Actions(), c.Action):
		return fmt.Errorf(`"action" is %.20q, not one of %v`, c.Action, device.Actions())
	case c.Card != "" && c.Action != device.Start:
		return errors.New(`"card" goes only with the action Start`)
	case len(c.Card) > MaxCardBytes || strings.ContainsFunc(c.Card, unicode.IsControl):
		return fmt.Errorf(`"card" must be at most %d bytes, with no control character`, MaxCardBytes)
	}
	return nil
}

// Answer says what became of a Command.
type Answer struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	// Error is empty if the charger accepted the command.
	Error string `json:"error,omitempty"`
}

// ParseAnswer reads an Answer.
func ParseAnswer(payload []byte) (Answer, error) {
	var a Answer
	err := parse(payload, &a, &a.Version)
	return a, err
}
