package config

import (
	"slices"

	"gamenet.dev/gamenet/pkg/protocol"
)

// DefaultChargerOperator is the client whose commands count where the manifest gives nobody the role.
// No agent or client can have this name, so a broker with access rules lets nobody speak as it.
const DefaultChargerOperator = "charger.operator"

// CommandTopic is where a client sends commands for an agent's charger.
func CommandTopic(client protocol.Identity, agent string) string {
	return client.Topic("site", "command", agent)
}

// AnswerTopic is where an agent answers a client's commands. It takes the client's name.
func AnswerTopic(agent protocol.Identity, client string) string {
	return agent.Topic("site", "answer", client)
}

// Commanders names the clients whose commands count: the charger operators, and the server.
func (s *Site) Commanders() []string {
	names := slices.Clone(s.ChargerOperators)
	if len(names) == 0 {
		names = []string{DefaultChargerOperator}
	}
	if s.Server != "" && !slices.Contains(names, s.Server) {
		names = append(names, s.Server)
	}
	return names
}
