package agent

import (
	"fmt"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/requests"
)

// refusal is the last request or rule that was refused.
type refusal struct {
	key requests.Key
	err error
}

// requestKey reports whether a topic is one of a client's for requests and rules, and which.
func requestKey(cfg *config.Agent, topic string) (requests.Key, bool) {
	for _, client := range cfg.Site.Drivers {
		id := cfg.Network.Identity(client)
		if topic == config.RequestTopic(id, cfg.Name) {
			return requests.Key{Client: client, Kind: messages.SessionKind}, true
		}
		for _, kind := range config.KindsWithIDs() {
			if rest, ok := strings.CutPrefix(topic, config.ClientTopic(id, kind, cfg.Name, "")); ok {
				return requests.Key{Client: client, Kind: kind, ID: rest}, true
			}
		}
	}
	return requests.Key{}, false
}

func (s *liveSite) handleRequest(now time.Time, key requests.Key, m mqtt.Message) {
	answer, due := s.FromClient(now, key, m.Payload)
	if answer.State == messages.Refused {
		s.refusal = refusal{key, fmt.Errorf("a driver's request was ignored: %s", answer.Reason)}
		if key.Kind != messages.SessionKind {
			s.refusal.err = fmt.Errorf("%s %.64q of %s was ignored: %s", key.Kind, key.ID, key.Client, answer.Reason)
		}
	} else if key == s.refusal.key {
		s.refusal = refusal{}
	}
	// On each connection the broker repeats what it has kept. Every agent would answer each rule and card again.
	repeated := m.Retain && (key.Kind == messages.RuleKind || answer.State == messages.Ended || (key.Kind == messages.CardKind && answer.State == messages.Waiting))
	if due && !repeated {
		publishJSON(s.runner.conn.client, config.AckTopic(s.cfg.Identity(), key.Client), answer)
	}
}

// publishAcks tells the clients what has become of their requests.
func (s *liveSite) publishAcks(now time.Time) {
	for _, a := range s.ChangedAcks(now) {
		publishJSON(s.runner.conn.client, config.AckTopic(s.cfg.Identity(), a.Client), a.Ack)
	}
}
