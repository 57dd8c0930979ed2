package operator

import (
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/pkg/protocol"
)

// agentMember works out what an agent needs beside its config.
func agentMember(cfg *config.Agent) *member {
	m := &member{name: cfg.Name, grant: acl.Grant{Identity: cfg.Identity(), Reads: cfg.Reads(), Writes: cfg.Writes()}}
	for _, secret := range cfg.Secrets() {
		name, key, _ := strings.Cut(string(secret), "/")
		m.secrets = append(m.secrets, provision.SecretID{Name: name, Key: key})
	}
	if site := cfg.Site; site != nil && site.Device != nil {
		m.ocpp = site.Device.OCPP
	}
	m.twinIsHarmless = cfg.Site == nil || cfg.Site.TwinIsHarmless()
	return m
}

// clientMember works out what spec.clients[i] may read and write. Drivers and
// grid operators need no grant: they publish below their own identities, to which the agents listen.
func clientMember(spec *v1alpha1.GameNetworkSpec, i int, configs []config.Agent) (*member, field.ErrorList) {
	client, network := &spec.Clients[i], configs[0].Network
	grant := acl.Grant{Identity: network.Identity(client.Name)}
	if slices.Contains(client.Roles, v1alpha1.RoleViewer) {
		grant.Reads = viewerTopics(spec, network)
	}
	if slices.Contains(client.Roles, v1alpha1.RoleServer) {
		grant.Reads = viewerTopics(spec, network)
		for _, agent := range spec.Agents {
			id := network.Identity(agent.Name)
			grant.Reads = append(grant.Reads, config.RecordsTopic(id), config.PresentTopic(id))
		}
	}
	if slices.Contains(client.Roles, v1alpha1.RoleChargerOperator) {
		for _, agent := range spec.Agents {
			grant.Reads = append(grant.Reads, config.AnswerTopic(network.Identity(agent.Name), client.Name))
		}
	}
	if slices.Contains(client.Roles, v1alpha1.RoleDriver) && configs[0].Site != nil {
		for i := range configs {
			grant.Reads = append(grant.Reads, config.AckTopic(configs[i].Identity(), client.Name))
		}
	}
	var errs field.ErrorList
	publishes := func(key, name string, topics []string) {
		grant.Writes = append(grant.Writes, topics...)
		if name != "" && len(topics) == 0 {
			errs = append(errs, field.Invalid(field.NewPath("spec", "clients").Index(i).Child(key), name, "has no MQTT "+key+" on the agents' broker"))
		}
	}
	fromCharger, toCharger := chargerTopics(configs, client.Charger)
	grant.Reads = append(grant.Reads, toCharger...)
	publishes("charger", client.Charger, fromCharger)
	fromInverter, toInverter := inverterTopics(configs, client.Inverter)
	grant.Reads = append(grant.Reads, toInverter...)
	publishes("inverter", client.Inverter, fromInverter)
	publishes("meter", client.Meter, meterTopics(configs, client.Meter))
	publishes("signal", client.Signal, signalTopics(spec, client.Signal))
	if client.Contact {
		grant.Writes = append(grant.Writes, spec.Charging.GridCap.Contact.MQTT.Topic)
	}
	return &member{name: client.Name, password: client.Password, grant: grant}, errs
}

func viewerTopics(spec *v1alpha1.GameNetworkSpec, network protocol.Network) (topics []string) {
	for _, agent := range spec.Agents {
		id := network.Identity(agent.Name)
		topics = append(topics, id.StatusTopic(), id.Topic("decision"), id.Topic("site", "#"))
	}
	for _, client := range spec.Clients {
		topics = append(topics, network.Identity(client.Name).Topic("site", "#"))
	}
	return topics
}

func chargerTopics(configs []config.Agent, agent string) (fromCharger, toCharger []string) {
	for i := range configs {
		if site := configs[i].Site; configs[i].Name == agent && site != nil && site.Device != nil && site.Device.MQTT != nil {
			return site.Device.Topics()
		}
	}
	return nil, nil
}

func inverterTopics(configs []config.Agent, agent string) (fromInverter, toInverter []string) {
	for i := range configs {
		if configs[i].Name == agent && configs[i].Site != nil {
			return configs[i].Site.Inverter.Topics()
		}
	}
	return nil, nil
}

func meterTopics(configs []config.Agent, circuit string) []string {
	for i := range configs {
		if configs[i].Site == nil {
			continue
		}
		for _, meter := range configs[i].Site.Meters {
			if meter.Circuit == circuit && meter.Device != nil {
				return meter.Device.Topics()
			}
		}
	}
	return nil
}

func signalTopics(spec *v1alpha1.GameNetworkSpec, name string) []string {
	for _, signal := range spec.Signals {
		if signal.Name == name && signal.MQTT != nil {
			return []string{signal.MQTT.Topic}
		}
	}
	return nil
}
