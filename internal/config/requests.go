package config

import (
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/pkg/protocol"
)

// ClientTopic is where a client retains a request or a rule. agent counts only for the kinds that
// are for one bay, and id for those that have one.
func ClientTopic(client protocol.Identity, kind messages.Kind, agent, id string) string {
	switch kind {
	case messages.SessionKind:
		return RequestTopic(client, agent)
	case messages.RequestKind:
		return client.Topic("site", string(kind), agent, id)
	default:
		return client.Topic("site", string(kind), id)
	}
}

// KindsWithIDs lists the kinds whose topics end in an id.
func KindsWithIDs() []messages.Kind {
	return []messages.Kind{messages.RequestKind, messages.CardKind, messages.RuleKind}
}

// AckTopic is where an agent answers a client's requests and rules.
func AckTopic(agent protocol.Identity, client string) string {
	return agent.Topic("site", "ack", client)
}
