// Package requests keeps the requests and standing rules that one agent has been sent, and works
// out which of them hold for a car. It does no I/O.
package requests

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/site/messages"
)

const (
	// MaxHeld bounds the requests that an agent holds, and likewise the rules.
	MaxHeld = 1_000
	// lead is how long before plugging in a request without an arrival may be dated.
	lead = 15 * time.Minute
	// overstay is how long after its departure a request with an arrival still holds for a car that has not left.
	overstay = 12 * time.Hour
)

// Key is the topic of a request or a rule.
type Key struct {
	Client string        `json:"client"`
	Kind   messages.Kind `json:"kind"`
	ID     string        `json:"id,omitempty"`
}

// sameAs reports whether a message on one topic replaces that on the other. All clients share a bay's request without an id.
func (k Key) sameAs(other Key) bool {
	return k == other || (k.Kind == messages.SessionKind && other.Kind == messages.SessionKind)
}

// Request is one that is held.
type Request struct {
	Key     Key              `json:"key"`
	Message messages.Request `json:"message"`
}

// Rule is one that was set while the site ran.
type Rule struct {
	Key     Key                 `json:"key"`
	Message messages.RuleUpdate `json:"message"`
}

// Book is what an agent holds. It is saved, since a broker may keep nothing on disk.
type Book struct {
	Requests []Request `json:"requests,omitempty"`
	Rules    []Rule    `json:"rules,omitempty"`
}

// Car is what decides whether a request or a rule is for a stay.
type Car struct {
	Arrival time.Time
	Card    string
	// PreviousLeft is when the car before it left the bay, if that is known.
	PreviousLeft time.Time
}

// hasCard ignores case, as OCPP does. Every car has the empty card.
func (c *Car) hasCard(card string) bool { return card == "" || strings.EqualFold(card, c.Card) }

// From returns when the request's car is expected.
func (r *Request) From() time.Time {
	if r.Message.Arrival.IsZero() {
		return r.Message.At
	}
	return r.Message.Arrival
}

// Until returns the last moment at which its car may plug in.
func (r *Request) Until() time.Time {
	if r.Message.Arrival.IsZero() {
		return r.Message.At.Add(lead)
	}
	return r.Message.Departure
}

// StartsAt returns when it begins to hold for a car that is there. That is a little early, since its sender's clock may be ahead.
func (r *Request) StartsAt() time.Time { return r.From().Add(-lead) }

// IsFor reports whether the request holds for a car that is there now. car may be nil.
func (r *Request) IsFor(car *Car, now time.Time) bool {
	if car == nil || !car.hasCard(r.Message.Card) || now.Before(r.StartsAt()) || car.Arrival.After(r.Until()) {
		return false
	}
	if !r.Message.Arrival.IsZero() {
		return now.Before(r.Message.Departure.Add(overstay))
	}
	return r.Message.Card != "" || !r.Message.At.Before(car.PreviousLeft)
}

// Clone returns a copy that later changes leave alone.
func (b *Book) Clone() Book {
	return Book{Requests: slices.Clone(b.Requests), Rules: slices.Clone(b.Rules)}
}

// KeepFrom drops what any other client has sent.
func (b *Book) KeepFrom(clients []string) {
	b.Requests = slices.DeleteFunc(b.Requests, func(r Request) bool { return !slices.Contains(clients, r.Key.Client) })
	b.Rules = slices.DeleteFunc(b.Rules, func(r Rule) bool { return !slices.Contains(clients, r.Key.Client) })
}

// PutRequest takes a request that has passed its Check. car is the one that is there, or nil.
func (b *Book) PutRequest(now time.Time, r Request, car *Car) error {
	k := slices.IndexFunc(b.Requests, func(held Request) bool { return held.Key.sameAs(r.Key) })
	switch {
	case r.Key.Kind == messages.CardKind && r.Message.Card == "" && !r.Message.Empty():
		return errors.New(`on this topic it needs "card"`)
	case timeutil.Later(r.From(), r.Message.At).Sub(now) > messages.MaxAhead:
		return fmt.Errorf("it is for %s, more than %.0f days ahead", timeutil.Later(r.From(), r.Message.At).Format(time.RFC3339), messages.MaxAhead.Hours()/24)
	case k >= 0 && outdated(r.Message.At, b.Requests[k].Message.At, now):
		return outdatedError(b.Requests[k].Message.At)
	case k >= 0:
		b.Requests[k] = r
		return nil
	}
	b.Requests = slices.DeleteFunc(b.Requests, func(held Request) bool { return now.After(held.Until()) && !held.IsFor(car, now) })
	if len(b.Requests) >= MaxHeld {
		return fmt.Errorf("the agent holds %d requests, which is the most", MaxHeld)
	}
	b.Requests = append(b.Requests, r)
	return nil
}

// PutRule takes a rule that has passed its Check. One that is empty, or for another bay, only replaces what was on its topic.
func (b *Book) PutRule(now time.Time, r Rule, bay string) error {
	k := slices.IndexFunc(b.Rules, func(held Rule) bool { return held.Key == r.Key })
	switch {
	case k >= 0 && outdated(r.Message.At, b.Rules[k].Message.At, now):
		return outdatedError(b.Rules[k].Message.At)
	case r.Message.Empty() || (r.Message.Bay != "" && r.Message.Bay != bay):
		b.Remove(r.Key)
	case k >= 0:
		b.Rules[k] = r
	case len(b.Rules) >= MaxHeld:
		return fmt.Errorf("the agent holds %d rules, which is the most", MaxHeld)
	default:
		b.Rules = append(b.Rules, r)
	}
	return nil
}

// outdated reports whether a message is older than the one held. One that is dated ahead must not lock out those sent meanwhile.
func outdated(at, heldAt, now time.Time) bool { return at.Before(heldAt) && !heldAt.After(now) }

func outdatedError(heldAt time.Time) error {
	return fmt.Errorf("the agent holds a later one, of %s", heldAt.Format(time.RFC3339))
}

// Remove drops what came on a topic.
func (b *Book) Remove(key Key) {
	b.Requests = slices.DeleteFunc(b.Requests, func(r Request) bool { return r.Key == key })
	b.Rules = slices.DeleteFunc(b.Rules, func(r Rule) bool { return r.Key == key })
}

// InForce returns the request that counts for a car, or nil: a firm one before any other, and then the latest.
func (b *Book) InForce(car *Car, now time.Time) *Request {
	var best *Request
	for k := range b.Requests {
		r := &b.Requests[k]
		if !r.Message.Empty() && r.IsFor(car, now) && (best == nil || r.outranks(best, now)) {
			best = r
		}
	}
	return best
}

func (r *Request) outranks(other *Request, now time.Time) bool {
	// A car that stays on past one request goes by the next.
	if passed := r.passed(now); passed != other.passed(now) {
		return !passed
	}
	if r.Message.Firm != other.Message.Firm {
		return r.Message.Firm
	}
	return r.Message.At.After(other.Message.At)
}

func (r *Request) passed(now time.Time) bool {
	return !r.Message.Departure.IsZero() && now.After(r.Message.Departure)
}

// NextBooked returns the earliest request for this bay that states an energy and a departure, and whose car is yet to come, or nil.
func (b *Book) NextBooked(present *Car, now time.Time) *Request {
	var next *Request
	for k := range b.Requests {
		r := &b.Requests[k]
		stated := r.Key.Kind != messages.CardKind && r.Message.EnergyKWh != nil && !r.Message.Departure.IsZero()
		toCome := now.Before(r.From()) || (!r.Message.Arrival.IsZero() && now.Before(r.Until()))
		if stated && toCome && !r.IsFor(present, now) && (next == nil || r.From().Before(next.From())) {
			next = r
		}
	}
	return next
}
