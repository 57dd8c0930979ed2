package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// GameNetworkStatus sums up the agents' own reports. Decisions are left out,
// as they would outgrow the object; `gamenet result` prints them.
type GameNetworkStatus struct {
	// ObservedGeneration is the last generation that was handed to the agents, or refused.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`
	// Conditions are Ready, Converged and Degraded, and while they hold, Reconciling and Stalled.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`
	// Agents counts the agents that run the current spec, out of all, as in "19/20".
	// +optional
	Agents string `json:"agents,omitempty"`
	// MissingAgents names the first 50 agents that do not run the current spec.
	// +optional
	MissingAgents []string `json:"missingAgents,omitempty"`
	// ChargersOnline counts the chargers of a live site that are known to be in touch with their agents, out of all that are in service, as in "7/8".
	// +optional
	ChargersOnline string `json:"chargersOnline,omitempty"`
	// CarsCharging counts the cars at those chargers that draw current, or that are offered some where it is not measured.
	// +optional
	CarsCharging *int32 `json:"carsCharging,omitempty"`
	// NodesDown names the first 50 nodes that are down, of those that hold a pod of the network or of the chart.
	// +optional
	NodesDown []string `json:"nodesDown,omitempty"`
	// Operator is the Lease, as NAMESPACE/NAME, that the operator renews for as long as it keeps this status.
	// +optional
	Operator string `json:"operator,omitempty"`
	// Round is the round of the slowest agent.
	// +optional
	Round int64 `json:"round,omitempty"`
	// Residual is the largest residual that an agent reports, to two digits.
	// +optional
	Residual string `json:"residual,omitempty"`
	// Chargers lists where each OCPP charger connects.
	// +listType=map
	// +listMapKey=agent
	// +optional
	Chargers []ChargerAddress `json:"chargers,omitempty"`
}

// ChargerAddress is what to type into a charger as its central system.
type ChargerAddress struct {
	// Agent names the charger's agent.
	Agent string `json:"agent"`
	// URL ends in the charger's identity, which many chargers add by themselves.
	URL string `json:"url"`
}

// The types of a GameNetwork's conditions. Reconciling and Stalled are those of kstatus.
const (
	ConditionReady       = "Ready"
	ConditionConverged   = "Converged"
	ConditionDegraded    = "Degraded"
	ConditionReconciling = "Reconciling"
	ConditionStalled     = "Stalled"
)
