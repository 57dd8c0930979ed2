package api

import (
	"net/http"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/messages"
)

// request is what fleet software asks for one stay.
type request struct {
	Bay       string    `json:"bay,omitempty"`
	Card      string    `json:"card,omitempty"`
	Arrival   time.Time `json:"arrival,omitzero"`
	Departure time.Time `json:"departure"`
	EnergyKWh *float64  `json:"energyKWh,omitempty"`
	// Firm is true unless it says otherwise.
	Firm   *bool `json:"firm,omitempty"`
	AtOnce bool  `json:"atOnce,omitempty"`
}

// answered is a request and the agent's latest answer, which is absent until it has given one.
type answered struct {
	Request request       `json:"request"`
	Answer  *messages.Ack `json:"answer,omitempty"`
}

func requestOf(a link.Address, r messages.Request) request {
	return request{Bay: a.Bay, Card: r.Card, Arrival: r.Arrival, Departure: r.Departure, EnergyKWh: r.EnergyKWh, Firm: &r.Firm, AtOnce: r.AtOnce}
}

func (a *api) putRequest(c *call) error {
	body, err := read[request](c.r)
	if err != nil {
		return err
	}
	now, address := time.Now().UTC(), link.Address{Kind: messages.RequestKind, Bay: body.Bay, ID: c.r.PathValue("id")}
	if body.Bay == "" {
		address.Kind = messages.CardKind
	}
	switch old, exists := c.link.AddressOf(address.ID); {
	case body.Bay == "" && body.Card == "":
		return failure(http.StatusBadRequest, `it needs "bay" or "card"`)
	case !body.Departure.After(now):
		return failure(http.StatusBadRequest, `"departure" is missing, or has passed`)
	case exists && old != address:
		return failure(http.StatusConflict, "the request with this id is for another bay, or for a card: delete it first")
	}
	message := messages.Request{Arrival: body.Arrival, Card: body.Card, EnergyKWh: body.EnergyKWh, Departure: body.Departure, AtOnce: body.AtOnce, Firm: body.Firm == nil || *body.Firm}
	if message.Arrival.IsZero() {
		message.Arrival = now.Truncate(time.Second)
	}
	return a.send(c, address, message, "Request "+address.ID+": "+c.link.DescribeRequest(&message))
}

func (a *api) send(c *call, address link.Address, message messages.Request, what string) error {
	answer, err := c.link.Request(c.r.Context(), address, message)
	if outcome, sent := link.Outcome(link.Describe(answer), err); sent {
		c.link.Note(c.r.Context(), store.Event{Kind: store.Requested, Bay: address.Bay, Card: message.Card, Actor: c.actor(), Text: what + " " + outcome})
	}
	switch {
	case err != nil:
		return err
	case message.Empty():
		return reply(c.w, http.StatusOK, answer)
	case answer.State == messages.Refused:
		return reply(c.w, http.StatusUnprocessableEntity, answered{requestOf(address, message), &answer})
	}
	return reply(c.w, http.StatusOK, answered{requestOf(address, message), &answer})
}

func (a *api) getRequest(c *call) error {
	address, exists := c.link.AddressOf(c.r.PathValue("id"))
	if !exists {
		return store.ErrNotFound
	}
	held, _ := c.link.Held(address)
	return reply(c.w, http.StatusOK, answered{requestOf(address, held.Request), held.Answer})
}

func (a *api) deleteRequest(c *call) error {
	address, exists := c.link.AddressOf(c.r.PathValue("id"))
	if !exists {
		return store.ErrNotFound
	}
	return a.send(c, address, messages.Request{}, "Took back request "+address.ID+".")
}

func (a *api) command(c *call) error {
	command, err := read[device.Command](c.r)
	if err != nil {
		return err
	}
	bay := c.r.PathValue("bay")
	err = c.link.Command(c.r.Context(), bay, command)
	return done(c, store.Event{Bay: bay, Card: command.Card, Text: "Told the charger to " + strings.ToLower(string(command.Action)) + "."}, err)
}

func (a *api) service(c *call) error {
	body, err := read[struct {
		Closed *bool `json:"closed"`
	}](c.r)
	if err != nil {
		return err
	}
	if body.Closed == nil {
		return failure(http.StatusBadRequest, `it needs "closed"`)
	}
	bay := c.r.PathValue("bay")
	return done(c, store.Event{Bay: bay, Text: link.DescribeService(*body.Closed)}, c.link.SetClosed(c.r.Context(), bay, *body.Closed))
}

// done logs an order that was sent, and answers one that was carried out.
func done(c *call, e store.Event, err error) error {
	if outcome, sent := link.Outcome("Done.", err); sent {
		e.Kind, e.Actor, e.Text = store.Changed, c.actor(), e.Text+" "+outcome
		c.link.Note(c.r.Context(), e)
	}
	if err == nil {
		c.w.WriteHeader(http.StatusNoContent)
	}
	return err
}
