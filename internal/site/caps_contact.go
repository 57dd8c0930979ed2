package site

import (
	"errors"
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/messages"
)

// repeatContactEvery is how often a reader passes on a state that has not changed.
const repeatContactEvery = 5 * time.Second

var errNotRead = errors.New("it has not been read yet")

// contactReader is the part of an agent that reads the grid operator's contact.
type contactReader struct {
	// latest is the cap that the last reading means. Its At is zero before the first.
	latest    messages.Cap
	publishAt time.Time
}

// Contact takes a reading of the contact that this agent reads.
func (c *Core) Contact(now time.Time, closed bool) {
	d, reader := c.site.ContactDevice(), &c.caps.contact
	if d == nil {
		return
	}
	m := messages.Cap{Version: messages.Version, Lifted: closed == d.CapsWhenOpen, At: now, HeartbeatSeconds: &d.TimeoutSeconds}
	if !m.Lifted {
		m.LimitKW = new(c.lowestCapKW())
	}
	if m.KW() != reader.latest.KW() {
		reader.publishAt = now
	}
	reader.latest, c.caps.latest[c.cfg.Name] = m, newSentCap(m)
	c.updateCaps(now)
}

// hasOwnReading reports whether a sender is this agent, and it has read the contact. Until then, as
// after a restart, the cap that it left at the broker stands in.
func (c *Core) hasOwnReading(sender string) bool {
	return sender == c.cfg.Name && c.site.ContactDevice() != nil && !c.caps.contact.latest.At.IsZero()
}

// ContactCapToPublish returns the cap to retain for the other agents, if one is due.
// Call it after each Contact, and every second.
func (c *Core) ContactCapToPublish(now time.Time) (m messages.Cap, isDue bool) {
	reader := &c.caps.contact
	if !c.hasOwnReading(c.cfg.Name) || now.Before(reader.publishAt) {
		return messages.Cap{}, false
	}
	reader.publishAt = now.Add(repeatContactEvery)
	return reader.latest, true
}

// contactCapKW returns the lowest cap among the readers that know the contact's state. One is enough.
func (c *Core) contactCapKW(now time.Time) (limitKW float64, err error) {
	limitKW = math.Inf(1)
	if c.site.Contact == nil {
		return limitKW, nil
	}
	known := false
	for _, reader := range c.site.Contact.Readers {
		capKW, why := c.capOf(now, reader, errNotRead)
		if why == nil {
			known, limitKW = true, min(limitKW, capKW)
		} else if err == nil {
			err = fmt.Errorf("the grid operator's contact is not known, so the lowest cap is assumed: agent %s: %w", reader, why)
		}
	}
	if !known {
		return c.lowestCapKW(), err
	}
	return limitKW, nil
}
