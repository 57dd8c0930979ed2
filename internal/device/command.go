package device

import (
	"context"
	"errors"
	"time"
)

// Action is something that a person asks of a charger.
type Action string

// The actions.
const (
	// Start begins a transaction for the car that is plugged in.
	Start Action = "Start"
	// Stop ends the transaction. The car stays stopped until it is unplugged, or started again.
	Stop Action = "Stop"
	// Unlock releases the cable.
	Unlock Action = "Unlock"
	// Reset restarts the whole charger, with all its connectors.
	Reset Action = "Reset"
)

// Actions lists them all.
func Actions() []Action { return []Action{Start, Stop, Unlock, Reset} }

// CommandWithin is the longest that a Commander takes.
const CommandWithin = 15 * time.Second

// ErrNoCommands is the answer for a charger whose driver is no Commander.
var ErrNoCommands = errors.New("only OCPP chargers take commands")

// Command is an action at one connector.
type Command struct {
	Action Action `json:"action"`
	// Card is the card to Start under. Without it, the driver picks the stay's own, or the site's.
	Card string `json:"card,omitempty"`
}

// Commander is a Charger that takes commands.
type Commander interface {
	// Command returns nil once the charger has accepted the command. It may be called from any goroutine.
	Command(ctx context.Context, c Command) error
}
