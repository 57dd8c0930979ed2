package backend

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
)

// This file remembers what the back end has said of cards, for when it is slow or down.

const (
	maxTags       = 2000
	maxListedTags = 10_000
	// startedFor is how long a card that the back end has started counts as accepted. The car may plug in only later.
	startedFor = 10 * time.Minute
)

// cardFields are those that name a card, and give a verdict on it, in either version.
type cardFields struct {
	Tag   payload.Text `json:"idTag"`
	Token struct {
		ID payload.Text `json:"idToken"`
	} `json:"idToken"`
	TagInfo   verdict `json:"idTagInfo"`
	TokenInfo verdict `json:"idTokenInfo"`
}

type verdict struct {
	Status      string        `json:"status"`
	Expiry      payload.Stamp `json:"expiryDate"`
	CacheExpiry payload.Stamp `json:"cacheExpiryDateTime"`
}

// cardFieldsOf leaves empty what it cannot read.
func cardFieldsOf(data json.RawMessage) cardFields {
	var f cardFields
	_ = json.Unmarshal(data, &f)
	return f
}

func (f cardFields) card() string { return string(cmp.Or(f.Tag, f.Token.ID)) }

func (f cardFields) verdict() verdict { return cmp.Or(f.TagInfo, f.TokenInfo) }

// HasVerdict reports whether an answer says if its card may charge.
func HasVerdict(answer json.RawMessage) bool { return cardFieldsOf(answer).verdict().Status != "" }

// Allows reports whether an answer says that its card may charge.
func Allows(answer json.RawMessage) bool {
	return cardFieldsOf(answer).verdict().Status == payload.Accepted
}

type knownTag struct {
	Tag string `json:"tag"`
	// Expires is zero for never.
	Expires time.Time `json:"expires,omitzero"`
}

func (v verdict) on(card string) knownTag {
	known := knownTag{Tag: card}
	if expires := cmp.Or(v.Expiry, v.CacheExpiry).Time(); expires != nil && expires.UTC().Year() <= 9999 {
		known.Expires = expires.UTC()
	}
	return known
}

func without(tags []knownTag, card string) []knownTag {
	return slices.DeleteFunc(tags, func(k knownTag) bool { return strings.EqualFold(k.Tag, card) })
}

func holds(tags []knownTag, card string, now time.Time) bool {
	return slices.ContainsFunc(tags, func(k knownTag) bool {
		return strings.EqualFold(k.Tag, card) && (k.Expires.IsZero() || now.Before(k.Expires))
	})
}

// learnTag notes the verdict in an answer on the card in its request.
func (r *records) learnTag(request, answer json.RawMessage) {
	card, v := cardFieldsOf(request).card(), cardFieldsOf(answer).verdict()
	if card == "" || v.Status == "" {
		return
	}
	r.update(func(s *savedState) {
		s.Tags = without(s.Tags, card)
		if v.Status == payload.Accepted || v.Status == "ConcurrentTx" {
			s.Tags = append(newest(s.Tags, maxTags-1), v.on(card))
			return
		}
		s.Started, s.Listed = without(s.Started, card), without(s.Listed, card)
	})
}

// learnStart notes the card of a remote start.
func (r *records) learnStart(request json.RawMessage) {
	now := time.Now()
	if card := cardFieldsOf(request).card(); card != "" && len(card) <= payload.MaxTagBytes {
		r.update(func(s *savedState) {
			s.Started = slices.DeleteFunc(without(s.Started, card), func(k knownTag) bool { return now.After(k.Expires) })
			s.Started = append(newest(s.Started, maxTags-1), knownTag{card, now.Add(startedFor)})
		})
	}
}

// learnList follows a SendLocalList.
func (r *records) learnList(request json.RawMessage) {
	var list struct {
		Type    string       `json:"updateType"`
		Entries []cardFields `json:"localAuthorizationList"`
	}
	if json.Unmarshal(request, &list) != nil {
		return
	}
	named, blocked := map[string]bool{}, map[string]bool{}
	var accepted []knownTag
	for _, entry := range list.Entries {
		card, v := entry.card(), entry.verdict()
		named[strings.ToLower(card)] = true
		switch {
		case v.Status == payload.Accepted && card != "" && len(card) <= payload.MaxTagBytes:
			accepted = append(accepted, v.on(card))
		case v.Status != "":
			blocked[strings.ToLower(card)] = true
		}
	}
	r.update(func(s *savedState) {
		s.Tags = slices.DeleteFunc(s.Tags, func(k knownTag) bool { return blocked[strings.ToLower(k.Tag)] })
		s.Listed = slices.DeleteFunc(s.Listed, func(k knownTag) bool { return list.Type == "Full" || named[strings.ToLower(k.Tag)] })
		s.Listed = newest(append(s.Listed, accepted...), maxListedTags)
	})
}

// Knows reports whether the back end accepted a card the last time that it saw it, and the card has not expired.
func (b *Backend) Knows(card string) bool {
	b.records.mu.Lock()
	defer b.records.mu.Unlock()
	return holds(b.records.state.Tags, card, time.Now())
}

// Vouches reports whether the back end has just started a card itself, or has put it on the charger's local list.
func (b *Backend) Vouches(card string) bool {
	b.records.mu.Lock()
	defer b.records.mu.Unlock()
	now := time.Now()
	return holds(b.records.state.Started, card, now) || holds(b.records.state.Listed, card, now)
}

// patienceFor is how long a charger is kept waiting for the verdict on the card in a request.
func (b *Backend) patienceFor(request json.RawMessage) time.Duration {
	if b.Vouches(cardFieldsOf(request).card()) {
		return vouchedAnswerWithin
	}
	return answerWithin
}
