package config

import "gamenet.dev/gamenet/pkg/protocol"

// The topics between agents and the site's server. They name cards, so they lie outside "site", which every viewer may read.

// RecordsTopic is where an agent sends its finished stays.
func RecordsTopic(agent protocol.Identity) string { return agent.Topic("records", "finished") }

// PresentTopic is where an agent retains the stay under way.
func PresentTopic(agent protocol.Identity) string { return agent.Topic("records", "present") }

// ReceiptTopic is where the server names the stays of an agent that it has stored.
func ReceiptTopic(server protocol.Identity, agent string) string {
	return server.Topic("records", "stored", agent)
}

// ServiceTopic is where the server retains whether an agent's bay is closed to cars.
func ServiceTopic(server protocol.Identity, agent string) string {
	return server.Topic("site", "service", agent)
}
