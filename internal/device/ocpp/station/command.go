package station

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

const (
	// grantedFor is how long the card of a start that we asked for is accepted. The car may plug in only later.
	grantedFor = 10 * time.Minute
	// operatorTag is the card of a start that names none, on a site that has none of its own.
	operatorTag = "operator"
)

// Authorizes reports whether a tag may charge, where no back end gives its verdict.
func (s *Station) Authorizes(tag string) bool {
	same := func(other string) bool { return tag != "" && strings.EqualFold(tag, other) }
	s.mu.Lock()
	asked := time.Now().Before(s.granted[strings.ToLower(tag)]) ||
		slices.ContainsFunc(s.connectors, func(c *Connector) bool {
			return c.stay.Accepted && (c.stay.awaitsResume() || c.stay.inTransaction()) && same(c.stay.Tag)
		})
	s.mu.Unlock()
	if asked || s.backend != nil && s.backend.Vouches(tag) {
		return true
	}
	known := slices.ContainsFunc(s.config.IDTags, same) || same(s.config.StartTag) || s.backend != nil && s.backend.Knows(tag)
	return s.config.Authorize == config.AuthorizeAll || s.config.Authorize == config.AuthorizeKnown && known
}

// Command implements device.Commander.
func (c *Connector) Command(ctx context.Context, command device.Command) error {
	var call func() error
	var err error
	c.station.change(func() { call, err = c.prepare(command) })
	if err != nil {
		return err
	}
	done := make(chan error, 1)
	go func() { done <- call() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return errors.New("the charger has not answered, and may still do it")
	}
}

// prepare returns the call that carries a command out. It runs under the lock, and the call without.
func (c *Connector) prepare(command device.Command) (func() error, error) {
	l := c.station.link
	if !c.station.ready {
		return nil, ErrOffline
	}
	switch command.Action {
	case device.Start:
		return c.prepareStart(l, Card{ID: command.Card})
	case device.Stop:
		return c.prepareStop(l)
	case device.Unlock:
		return func() error { return l.Unlock(c.number) }, nil
	case device.Reset:
		return l.Reset, nil
	}
	return nil, fmt.Errorf("there is no action %.20q", command.Action)
}

func (c *Connector) prepareStart(l Link, card Card) (func() error, error) {
	s, now := c.station, time.Now()
	card = cmp.Or(card, c.stay.card(), Card{ID: s.config.StartTag})
	switch {
	case c.status.inTransaction():
		return nil, errors.New("a transaction is running already")
	case card.ID == "" && s.backend != nil:
		return nil, errors.New("the back end needs a card to bill")
	case card.ID == "":
		card.ID = operatorTag
	}
	maps.DeleteFunc(s.granted, func(_ string, until time.Time) bool { return now.After(until) })
	key := strings.ToLower(card.ID)
	s.granted[key] = now.Add(grantedFor)
	return func() error {
		err := l.RequestStart(c.number, card)
		s.change(func() {
			if err != nil {
				delete(s.granted, key)
				return
			}
			c.stoppedByCommand, c.cardRefusedAt = false, time.Time{}
		})
		return err
	}, nil
}

func (c *Connector) prepareStop(l Link) (func() error, error) {
	id := c.stay.Transaction
	switch {
	case c.stay.awaitsResume(): // There is nothing to tell the charger, but it must not be started again.
		c.stay.Phase, c.stoppedByCommand = ended, true
		return func() error { c.station.SaveStays(); return nil }, nil
	case !c.stay.inTransaction() && c.status.inTransaction():
		return nil, errors.New("the charger has not yet said which transaction is running")
	case !c.stay.inTransaction():
		return nil, errors.New("no transaction is running")
	}
	c.stoppedByCommand = true // The transaction may end before the answer comes.
	return func() error {
		err := l.RequestStop(id)
		if err != nil {
			c.station.change(func() { c.stoppedByCommand = false })
		}
		return err
	}, nil
}
