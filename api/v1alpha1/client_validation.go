package v1alpha1

import (
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

func (c *checker) clients(path *field.Path) {
	if !c.count(path, len(c.spec.Clients), 0, MaxClients) {
		return
	}
	indexNames(c, path, c.spec.Clients, func(k *Client) string { return k.Name })
	for i := range c.spec.Clients {
		c.client(path.Index(i), &c.spec.Clients[i])
	}
}

func (c *checker) client(path *field.Path, client *Client) {
	if _, taken := c.agents.position[client.Name]; taken {
		c.invalid(path.Child("name"), client.Name, "is also an agent's name")
	}
	if len(client.Roles) == 0 && client.Charger+client.Inverter+client.Meter+client.Signal == "" && !client.Contact {
		c.add(field.Required(path.Child("roles"), named("client", client.Name)+" needs a role, or a charger, inverter, meter, signal or contact"))
	}
	for i, role := range client.Roles {
		if at := path.Child("roles").Index(i); oneOf(c, at, role, RoleViewer, RoleDriver, RoleGridOperator, RoleServer, RoleChargerOperator) && slices.Index(client.Roles, role) < i {
			c.add(field.Duplicate(at, string(role)))
		}
	}
	if slices.Contains(client.Roles, RoleServer) {
		if first := c.spec.ClientsWith(RoleServer)[0]; first != client.Name {
			c.invalid(path.Child("roles"), string(RoleServer), "is the role of %s already, and agents hand each record to one server", first)
		}
	}
	if client.Charger != "" {
		c.refer(path.Child("charger"), client.Charger, c.agents)
	}
	if client.Inverter != "" {
		c.refer(path.Child("inverter"), client.Inverter, c.agents)
	}
	if client.Signal != "" {
		c.refer(path.Child("signal"), client.Signal, c.signals)
	}
	if site := c.spec.Charging; client.Meter != "" && (site == nil || !slices.ContainsFunc(site.Circuits, func(k Circuit) bool { return k.Name == client.Meter })) {
		c.invalid(path.Child("meter"), client.Meter, "is not in spec.charging.circuits")
	}
	if site := c.spec.Charging; client.Contact && (site == nil || site.GridCap == nil || site.GridCap.Contact == nil ||
		site.GridCap.Contact.MQTT == nil || site.GridCap.Contact.MQTT.Broker != nil) {
		c.invalid(path.Child("contact"), true, "needs a spec.charging.gridCap.contact.mqtt on the agents' broker")
	}
	c.secretRef(path.Child("password"), client.Password)
}
