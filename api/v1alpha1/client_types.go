package v1alpha1

import "slices"

// Role is something that a client may do.
// +kubebuilder:validation:Enum=Viewer;Driver;GridOperator;Server;ChargerOperator
type Role string

// A Viewer reads statuses, decisions and site data. A Driver sends requests for cars. A GridOperator caps the chargers.
// The Server is `gamenet serve`: a viewer and a driver that also stores the agents' records, and can close a bay.
// A ChargerOperator starts, stops, unlocks and resets chargers, as the Server may too.
const (
	RoleViewer          Role = "Viewer"
	RoleDriver          Role = "Driver"
	RoleGridOperator    Role = "GridOperator"
	RoleServer          Role = "Server"
	RoleChargerOperator Role = "ChargerOperator"
)

// Client is a person, program or device, other than an agent, that uses the broker.
type Client struct {
	// Name is a DNS label that no agent has. The client's identity is made from it as an agent's is.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
	Name string `json:"name"`
	// Roles are what the client may do.
	// +listType=set
	// +kubebuilder:validation:MaxItems=5
	// +optional
	Roles []Role `json:"roles,omitempty"`
	// Charger names the agent whose MQTT charger this client is. It may use that charger's topics.
	// +optional
	Charger string `json:"charger,omitempty"`
	// Inverter names the agent whose MQTT solar plant or battery this client is. It may use that device's topics.
	// +optional
	Inverter string `json:"inverter,omitempty"`
	// Meter names the circuit whose MQTT meter this client is. It may publish that meter's topics.
	// +optional
	Meter string `json:"meter,omitempty"`
	// Signal names the MQTT signal that this client may publish.
	// +optional
	Signal string `json:"signal,omitempty"`
	// Contact lets this client publish the topic of the grid operator's MQTT contact.
	// +optional
	Contact bool `json:"contact,omitempty"`
	// Password lets the client in without a certificate, at the password listener of the chart's broker.
	// +optional
	Password *SecretRef `json:"password,omitempty"`
}

// ClientsWith names the clients that have a role.
func (s *GameNetworkSpec) ClientsWith(role Role) []string {
	var names []string
	for _, client := range s.Clients {
		if slices.Contains(client.Roles, role) {
			names = append(names, client.Name)
		}
	}
	return names
}
