package link

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/requests"
)

const (
	// AnswerWithin is how long a request or a rule waits for its answer.
	AnswerWithin = 8 * time.Second
	// keepAfter is how long a request is kept once its times have passed.
	keepAfter = 48 * time.Hour
)

var (
	// ErrNoAnswer says that no agent has answered in time. The message is kept for it.
	ErrNoAnswer = errors.New("the agent has not answered; it will get the message when it is back")
	// ErrNoBroker says that nothing was sent.
	ErrNoBroker = errors.New("the server cannot reach the agents")
)

// InvalidError is a message that was not sent, because of what it says.
type InvalidError struct{ error }

// Address says what a request or a rule is for.
type Address struct {
	Kind messages.Kind
	// Bay and ID count for the kinds that have them.
	Bay, ID string
}

func (l *Link) topic(a Address) string { return config.ClientTopic(l.identity(), a.Kind, a.Bay, a.ID) }

func (l *Link) checkBay(bay string) error {
	if _, known := l.bayIndex[bay]; !known {
		return fmt.Errorf("%s has no bay %.64q", l.Name(), bay)
	}
	return nil
}

func (l *Link) checkAddress(a Address) error {
	switch {
	case a.Kind == messages.SessionKind:
		return l.checkBay(a.Bay)
	case a.Kind == messages.RequestKind, a.Bay != "":
		return cmp.Or(l.checkBay(a.Bay), messages.CheckID(a.ID))
	}
	return messages.CheckID(a.ID)
}

// AddressOf finds the request with an id, whether that is for a bay or a card, unless it was taken back.
func (l *Link) AddressOf(id string) (Address, bool) {
	candidates := []Address{{Kind: messages.CardKind, ID: id}}
	for bay := range l.bayIndex {
		candidates = append(candidates, Address{messages.RequestKind, bay, id})
	}
	for _, a := range candidates {
		if held, ok := l.Held(a); ok && !held.Request.Empty() {
			return a, true
		}
	}
	return Address{}, false
}

// waiter is a sender that waits for what the agents say.
type waiter struct {
	// wants says whether an answer is to its message.
	wants   func(messages.Ack) bool
	answers chan messages.Ack
	// command is BAY/ID of the command whose result it waits for.
	command string
	results chan error
}

func (l *Link) wait(w *waiter) (stop func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiters[w] = struct{}{}
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.waiters, w)
	}
}

// Request sends a request, dated now, and returns the answer of the agent that has or will have its car.
// An empty request takes back the one at its address.
func (l *Link) Request(ctx context.Context, a Address, r messages.Request) (messages.Ack, error) {
	r.Version, r.At = messages.Version, time.Now().UTC()
	if err := cmp.Or(l.checkAddress(a), r.Check()); err != nil {
		return messages.Ack{}, InvalidError{err}
	}
	m := store.Retained{Topic: l.topic(a), Payload: encode(r), Expires: timeutil.Later(r.At, r.Departure).Add(keepAfter)}
	card := r.Card
	if old, held := l.Held(a); held && r.Empty() {
		// An agent that is away must still learn of it, for as long as it would act on the old one.
		m.Expires, card = timeutil.Later(m.Expires, old.Request.Departure.Add(keepAfter)), old.Request.Card
	}
	// Every agent answers for a card. The one that has the car knows more than the others.
	from := a.Bay
	if bays := l.BaysOfCard(card); a.Kind == messages.CardKind && len(bays) > 0 {
		from = bays[0]
	}
	return l.send(ctx, a, from, r.At, m)
}

// SetRule sends a standing rule, and returns an agent's answer. An empty rule takes back the one with its id.
func (l *Link) SetRule(ctx context.Context, id string, rule messages.Rule) (messages.Ack, error) {
	a, update := Address{Kind: messages.RuleKind, Bay: rule.Bay, ID: id}, messages.RuleUpdate{Version: messages.Version, At: time.Now().UTC(), Rule: rule}
	if err := cmp.Or(l.checkAddress(a), rule.Check()); err != nil {
		return messages.Ack{}, InvalidError{err}
	}
	if rule.SurplusOnly != nil && !l.PricesGrid() {
		return messages.Ack{}, InvalidError{messages.ErrNoSurplus}
	}
	m := store.Retained{Topic: l.topic(a), Payload: encode(update)}
	if rule.Empty() {
		m.Expires = update.At.Add(messages.MaxAhead)
	}
	return l.send(ctx, a, rule.Bay, update.At, m)
}

// send retains a message, and waits for the answer of the agent named from, or of any.
func (l *Link) send(ctx context.Context, a Address, from string, at time.Time, m store.Retained) (messages.Ack, error) {
	if l.client.Err() != nil {
		return messages.Ack{}, ErrNoBroker
	}
	if l.wouldOverflow(m.Topic) {
		return messages.Ack{}, InvalidError{fmt.Errorf("the server holds %d requests and rules, which is the most", l.mostRetained())}
	}
	w := &waiter{answers: make(chan messages.Ack, 8), wants: func(answer messages.Ack) bool {
		return answer.Kind == a.Kind && answer.ID == a.ID && answer.At.Equal(at) && (from == "" || answer.Agent == from)
	}}
	defer l.wait(w)()
	// A sender that hangs up must not leave a refused message in place.
	ctx = context.WithoutCancel(ctx)
	before, err := l.retain(ctx, m)
	if err != nil {
		return messages.Ack{}, err
	}
	var answer messages.Ack
	for timeout := time.After(AnswerWithin); answer.State == "" || answer.State == messages.Planning; {
		select {
		case answer = <-w.answers:
		case <-timeout:
			if answer.State == "" {
				return answer, ErrNoAnswer
			}
			return answer, nil
		}
	}
	if answer.State == messages.Refused {
		_, err = l.retain(ctx, before)
	}
	return answer, err
}

func (l *Link) mostRetained() int { return 2*requests.MaxHeld + 16*len(l.heard) }

func (l *Link) wouldOverflow(topic string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.retained[topic] == nil && len(l.retained) >= l.mostRetained()
}

// takeAnswer passes an answer to whoever waits for it. It keeps and logs one that tells more of a request than the last.
func (l *Link) takeAnswer(bay string, payload []byte) {
	answer, err := messages.ParseAck(payload)
	if err != nil {
		return
	}
	answer.Agent = bay
	l.mu.Lock()
	defer l.mu.Unlock()
	for w := range l.waiters {
		if w.wants != nil && w.wants(answer) && len(w.answers) < cap(w.answers) {
			w.answers <- answer
		}
	}
	r := l.retained[l.topic(Address{answer.Kind, bay, answer.ID})]
	if r == nil || answer.Kind != messages.RequestKind && answer.Kind != messages.CardKind {
		return
	}
	held := r.held()
	if last := held.Answer; !held.Request.At.Equal(answer.At) || last != nil && (last.State == answer.State || answer.Kind == messages.CardKind && answer.State == messages.Waiting) {
		return
	}
	r.Answer, _ = json.Marshal(answer) // It came from JSON.
	kept := r.Retained
	l.queue(func(ctx context.Context) error { return l.store.SetAnswer(ctx, l.Name(), kept) })
	if held.Answer != nil && answer.State != messages.Planning {
		l.queueEvents(store.Event{At: time.Now(), Kind: store.Requested, Bay: bay, Card: held.Request.Card, Text: "Request " + answer.ID + ": " + Describe(answer)})
	}
}

// Held is a request that the server keeps, and the latest answer to it.
type Held struct {
	Request messages.Request `json:"request"`
	Answer  *messages.Ack    `json:"answer,omitempty"`
}

func (r *retained) held() (h Held) {
	// The server wrote both.
	_ = json.Unmarshal(r.Payload, &h.Request)
	_ = json.Unmarshal(r.Answer, &h.Answer)
	return h
}

// Held returns the request at an address, if there is one.
func (l *Link) Held(a Address) (Held, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := l.retained[l.topic(a)]
	if r == nil {
		return Held{}, false
	}
	return r.held(), true
}

// Rule is a standing rule that was set through the server.
type Rule struct {
	ID string
	messages.Rule
}

// Rules returns them by bay and card.
func (l *Link) Rules() (rules []Rule) {
	l.mu.Lock()
	defer l.mu.Unlock()
	prefix := l.topic(Address{Kind: messages.RuleKind})
	for topic, r := range l.retained {
		if id, isRule := strings.CutPrefix(topic, prefix); isRule {
			if update, err := messages.ParseRuleUpdate(r.Payload); err == nil && !update.Empty() {
				rules = append(rules, Rule{id, update.Rule})
			}
		}
	}
	slices.SortFunc(rules, func(a, b Rule) int {
		return cmp.Or(cmp.Compare(a.Card, b.Card), cmp.Compare(a.Bay, b.Bay), cmp.Compare(a.ID, b.ID))
	})
	return rules
}

// ManifestRules returns the standing rules that the server cannot change.
func (l *Link) ManifestRules() (rules []messages.Rule) {
	// A rule has the same keys in a manifest as in a message.
	data, _ := json.Marshal(l.Charging().Rules)
	_ = json.Unmarshal(data, &rules)
	return rules
}

// ForgetCard takes back every request and rule that names a card, without waiting for answers.
func (l *Link) ForgetCard(ctx context.Context, card string) error {
	var topics []string
	l.mu.Lock()
	for topic, r := range l.retained {
		// A rule has its card under the same key as a request.
		if strings.EqualFold(r.held().Request.Card, card) {
			topics = append(topics, topic)
		}
	}
	l.mu.Unlock()
	// An empty request reads as an empty rule too.
	empty := messages.Request{Version: messages.Version, At: time.Now().UTC()}
	for _, topic := range topics {
		if _, err := l.retain(ctx, store.Retained{Topic: topic, Payload: encode(empty), Expires: empty.At.Add(messages.MaxAhead)}); err != nil {
			return err
		}
	}
	return nil
}
