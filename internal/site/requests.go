package site

import (
	"time"

	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/requests"
)

// Ack is a message for a client.
type Ack struct {
	Client string
	messages.Ack
}

// Request takes a bay's request without an id, from the first of the site's Drivers.
func (c *Core) Request(now time.Time, r messages.Request) {
	key := requests.Key{Kind: messages.SessionKind}
	if len(c.site.Drivers) > 0 {
		key.Client = c.site.Drivers[0]
	}
	c.load.request(now, requests.Request{Key: key, Message: r})
}

// FromClient takes a request or a rule as it came from the broker, and returns the answer to it.
// An empty payload takes back what was sent before. It reports false for a rule of another bay, whose own agent answers.
func (c *Core) FromClient(now time.Time, key requests.Key, payload []byte) (messages.Ack, bool) {
	answer, own := c.fromClient(now, key, payload)
	answer.Version, answer.Agent, answer.Kind, answer.ID = messages.Version, c.cfg.Name, key.Kind, key.ID
	return answer, own
}

func (c *Core) fromClient(now time.Time, key requests.Key, payload []byte) (messages.Ack, bool) {
	if key.Kind != messages.SessionKind {
		if err := messages.CheckID(key.ID); err != nil {
			return refusal(time.Time{}, err), true
		}
	}
	switch {
	case len(payload) == 0 && key.Kind == messages.SessionKind:
		// A client may clear this topic once it has been read, and its request still holds.
		return messages.Ack{}, false
	case len(payload) == 0:
		c.load.withdraw(now, key)
		return messages.Ack{State: messages.Withdrawn, Reason: "its topic was cleared"}, true
	case key.Kind == messages.RuleKind:
		update, err := messages.ParseRuleUpdate(payload)
		if err != nil {
			return refusal(update.At, err), true
		}
		own := update.Bay == "" || update.Bay == c.cfg.Name
		if update.SurplusOnly != nil && *update.SurplusOnly && c.grid == nil {
			return refusal(update.At, messages.ErrNoSurplus), own
		}
		return c.load.rule(now, requests.Rule{Key: key, Message: update}), own
	}
	request, err := messages.ParseRequest(payload)
	if err != nil {
		return refusal(request.At, err), true
	}
	return c.load.request(now, requests.Request{Key: key, Message: request}), true
}

func refusal(at time.Time, err error) messages.Ack {
	return messages.Ack{At: at, State: messages.Refused, Reason: err.Error()}
}

// ChangedAcks returns an answer for each request whose state has changed since it was last answered.
func (c *Core) ChangedAcks(now time.Time) []Ack {
	answers := c.load.changedAcks(now)
	for k := range answers {
		answers[k].Version, answers[k].Agent = messages.Version, c.cfg.Name
	}
	return answers
}
