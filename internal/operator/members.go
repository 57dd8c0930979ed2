package operator

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/access"
	"gamenet.dev/gamenet/internal/config"
)

// agentMember works out what an agent needs beside its config.
func agentMember(agent *v1alpha1.Agent, cfg *config.Agent) *member {
	m := &member{name: agent.Name, grant: access.Grant{Identity: cfg.Identity()}}
	if charger := agent.Charger; charger != nil && charger.Device != nil && charger.Device.OCPP != nil {
		ocpp := charger.Device.OCPP
		m.ocppPort, m.ocppScheme, m.ocppIdentity = ocpp.Port, "ws", cmp.Or(ocpp.Identity, agent.Name)
		if ocpp.TLSSecret != "" {
			m.ocppScheme = "wss"
		}
	}
	return m
}

// clientMember works out what spec.clients[i] may read and write.
func clientMember(spec *v1alpha1.GameNetworkSpec, i int, configs []config.Agent) (*member, *field.Error) {
	client := &spec.Clients[i]
	m := &member{name: client.Name, password: client.Password, grant: access.Grant{Identity: configs[0].Network.Identity(client.Name)}}
	if slices.Contains(client.Roles, v1alpha1.RoleViewer) {
		for k := range configs {
			id := configs[k].Identity()
			m.grant.Reads = append(m.grant.Reads, id.StatusTopic(), id.Topic("decision"), id.Topic("site", "#"))
		}
	}
	return m, nil
}
