package messages

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"
)

const (
	// MaxRequestKWh bounds the energy of a Request or a Rule.
	MaxRequestKWh = 10_000
	// longestCard bounds a card in bytes. OCPP 1.6 allows 20 characters, and 2.0.1 allows 36.
	longestCard = 255
	// MaxAhead is how long before its car a Request may be sent.
	MaxAhead = 31 * 24 * time.Hour
)

// Request is what is asked for one stay. Without Arrival, it is for the car that is there at the
// time At, or that plugs in within 15 minutes of it. It replaces an earlier one on its topic whole.
type Request struct {
	Version int       `json:"version"`
	At      time.Time `json:"at"`
	// Arrival makes it a request for any car that is there from then until Departure.
	Arrival time.Time `json:"arrival,omitzero"`
	// Card limits it to the car that this card started.
	Card string `json:"card,omitempty"`
	// EnergyKWh is for the whole session. Charging stops there, unless it is an Estimate.
	EnergyKWh *float64  `json:"energyKWh,omitempty"`
	Departure time.Time `json:"departure,omitzero"`
	// AtOnce asks for energy as soon as possible, whatever the price.
	AtOnce bool `json:"atOnce,omitempty"`
	// Firm asks for a promise: the energy by the departure, whatever the price, and before other cars.
	Firm bool `json:"firm,omitempty"`
	// Estimate says that the figures are a guess, to be weighed against how such guesses have turned out.
	Estimate bool `json:"estimate,omitempty"`
}

// ParseRequest reads a Request.
func ParseRequest(payload []byte) (Request, error) {
	var r Request
	if err := parse(payload, &r, &r.Version); err != nil {
		return Request{}, err
	}
	return r, r.Check()
}

// Check says what is wrong with a Request, whenever it is sent.
func (r *Request) Check() error {
	switch {
	case r.At.IsZero():
		return errors.New(`it needs "at", so that it is not taken for a later car's`)
	case r.Firm && r.Estimate:
		return errors.New(`it cannot be both "firm" and an "estimate"`)
	case r.Firm && (r.EnergyKWh == nil || r.Departure.IsZero()):
		return errors.New(`a "firm" request needs "energyKWh" and "departure"`)
	case !r.Arrival.IsZero() && !r.Departure.After(r.Arrival):
		return errors.New(`with "arrival" it needs a later "departure"`)
	}
	return errors.Join(checkEnergy("energyKWh", r.EnergyKWh), CheckCard(r.Card))
}

// Empty reports whether the Request asks for nothing. Such a one takes an earlier one back.
func (r *Request) Empty() bool { return r.EnergyKWh == nil && r.Departure.IsZero() && !r.AtOnce }

func checkEnergy(key string, kWh *float64) error {
	if kWh != nil && !(*kWh >= 0 && *kWh <= MaxRequestKWh) {
		return fmt.Errorf("%q is %g, not 0 to %d", key, *kWh, MaxRequestKWh)
	}
	return nil
}

// CheckCard refuses text that no charger could report as a card.
func CheckCard(card string) error {
	if len(card) > longestCard || strings.ContainsFunc(card, unicode.IsControl) {
		return fmt.Errorf(`"card" must be printable text of at most %d bytes`, longestCard)
	}
	return nil
}

var idPattern = regexp.MustCompile(`^[A-Za-z0-9._-]{1,64}$`)

// CheckID refuses a name for a request or a rule that cannot be the last level of a topic.
func CheckID(id string) error {
	if !idPattern.MatchString(id) {
		return errors.New("an id is 1 to 64 letters, digits, dots, hyphens and underscores")
	}
	return nil
}
