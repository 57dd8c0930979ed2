package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// GameNetwork declares a game, the agents that play it and who talks to whom.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=gn
// +kubebuilder:printcolumn:name="Agents",type=string,JSONPath=`.status.agents`
// +kubebuilder:printcolumn:name="Chargers",type=string,JSONPath=`.status.chargersOnline`
// +kubebuilder:printcolumn:name="Charging",type=integer,JSONPath=`.status.carsCharging`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Converged",type=string,JSONPath=`.status.conditions[?(@.type=="Converged")].status`
// +kubebuilder:printcolumn:name="Degraded",type=string,JSONPath=`.status.conditions[?(@.type=="Degraded")].status`
// +kubebuilder:printcolumn:name="Round",type=integer,JSONPath=`.status.round`
// +kubebuilder:printcolumn:name="Residual",type=string,JSONPath=`.status.residual`,priority=1
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:validation:XValidation:rule="self.metadata.name.size() <= 63 && !self.metadata.name.contains('.')",message="the name must be a DNS label, because it becomes part of MQTT topics"
type GameNetwork struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// Spec is the game.
	Spec GameNetworkSpec `json:"spec"`
	// Status is what the operator last heard from the agents.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status GameNetworkStatus `json:"status,omitzero"`
}

// GameNetworkList is a list of GameNetworks.
//
// +kubebuilder:object:root=true
type GameNetworkList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`

	Items []GameNetwork `json:"items"`
}

// GameNetworkSpec holds exactly one model, and agents with the block that matches it.
//
// +kubebuilder:validation:ExactlyOneOf=cournot;quadratic;charging;custom
// +kubebuilder:validation:XValidation:rule="self.agents.all(a, has(a.producer) == has(self.cournot) && has(a.player) == has(self.quadratic) && (has(a.charger) || has(a.solar) || has(a.battery)) == has(self.charging) && has(a.participant) == has(self.custom))",message="every agent needs the block of the model, and no other: producer for cournot, player for quadratic, charger, solar or battery for charging, participant for custom"
// +kubebuilder:validation:XValidation:rule="!has(self.quadratic) || !has(self.solver) || !has(self.solver.algorithm) || self.solver.algorithm in ['NetworkEdge', 'NetworkNode']",message="a quadratic game has no aggregate; use NetworkEdge or NetworkNode"
type GameNetworkSpec struct {
	// Solver tunes the iteration. No field of it is needed.
	// +optional
	Solver Solver `json:"solver,omitzero"`
	// Topology says which agents exchange messages.
	// +optional
	Topology Topology `json:"topology,omitzero"`
	// Signals are named data that values can be drawn from.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=1000
	// +optional
	Signals []Signal `json:"signals,omitempty"`

	// Cournot is the model of producers who sell into markets of limited capacity.
	// +optional
	Cournot *Cournot `json:"cournot,omitempty"`
	// Quadratic is the model of players with affine gradients and shared linear constraints.
	// +optional
	Quadratic *Quadratic `json:"quadratic,omitempty"`
	// Charging is the model of electric-vehicle chargers behind a tree of circuits.
	// +optional
	Charging *Charging `json:"charging,omitempty"`
	// Custom is a model of your own.
	// +optional
	Custom *Custom `json:"custom,omitempty"`

	// Pod says how every agent runs in a cluster.
	// +optional
	Pod *PodSettings `json:"pod,omitempty"`

	// Clients are the people, programs and devices, other than agents, that use the broker.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=1000
	// +optional
	Clients []Client `json:"clients,omitempty"`

	// Agents are the players of the game.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=10000
	Agents []Agent `json:"agents"`
}

// Agent is one player, with the block that matches the model.
//
// +kubebuilder:validation:AtMostOneOf=charger;solar;battery
// +kubebuilder:validation:XValidation:rule="!has(self.pod) || !has(self.external) || !self.external",message="an external agent has no pod"
type Agent struct {
	// Name is a DNS label, unique in the network. It becomes part of the agent's MQTT topics.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
	Name string `json:"name"`
	// Producer is the agent's part in a cournot game.
	// +optional
	Producer *Producer `json:"producer,omitempty"`
	// Player is the agent's part in a quadratic game.
	// +optional
	Player *Player `json:"player,omitempty"`
	// Charger is the agent's part in a charging game.
	// +optional
	Charger *Charger `json:"charger,omitempty"`
	// Solar makes the agent a solar plant in a charging game.
	// +optional
	Solar *Solar `json:"solar,omitempty"`
	// Battery makes the agent a battery in a charging game.
	// +optional
	Battery *Battery `json:"battery,omitempty"`
	// Participant is the agent's part in a custom game.
	// +optional
	Participant *Participant `json:"participant,omitempty"`
	// External marks an agent that runs outside the cluster. It gets no pod; `gamenet bundle` writes its files.
	// +optional
	External bool `json:"external,omitempty"`
	// Pod takes the place of spec.pod for this agent, field by field.
	// +optional
	Pod *PodSettings `json:"pod,omitempty"`
}

// Value is a number that may be random: either normal, or drawn from a signal.
// An absent value is 0.
type Value struct {
	// Mean is the mean of a normal value. Give either this or signal.
	// +optional
	Mean *float64 `json:"mean,omitempty"`
	// StdDev is the standard deviation about the mean. The default is 0.
	// +kubebuilder:validation:Minimum=0
	// +optional
	StdDev float64 `json:"stdDev,omitempty"`
	// Signal names the entry of spec.signals to draw from.
	// +optional
	Signal string `json:"signal,omitempty"`
}
