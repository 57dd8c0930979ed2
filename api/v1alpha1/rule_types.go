package v1alpha1

// MaxRules bounds the standing rules of a site.
const MaxRules = 1_000

// Priority says which cars come first when there is too little for all.
// +kubebuilder:validation:Enum=Low;Normal;High
type Priority string

// Rule holds for every stay at a bay, or with a card, or both, or with neither on the whole site.
// Rules merge field by field: a card's beats a bay's, which beats the site's. A request beats them all.
type Rule struct {
	// Bay names the agent whose charger the rule is for.
	// +kubebuilder:validation:MaxLength=63
	// +optional
	Bay string `json:"bay,omitempty"`
	// Card is the idTag that starts the session, in any case.
	// +kubebuilder:validation:MaxLength=255
	// +optional
	Card string `json:"card,omitempty"`
	// AtOnce charges as an equal split of the circuits would, whatever the price.
	// +optional
	AtOnce *bool `json:"atOnce,omitempty"`
	// FirstKWh does so for the first kWh of each stay.
	// +kubebuilder:validation:Minimum=0
	// +optional
	FirstKWh *float64 `json:"firstKWh,omitempty"`
	// SurplusOnly charges only with power that the site would otherwise export, after any firstKWh. A firm promise comes first.
	// +optional
	SurplusOnly *bool `json:"surplusOnly,omitempty"`
	// Leaves says when the car leaves: at the first of these times, if that is within 24 hours of its arrival.
	// +kubebuilder:validation:MaxItems=14
	// +optional
	Leaves []Leaving `json:"leaves,omitempty"`
	// EnergyKWh is what the car wants. Charging stops there.
	// +kubebuilder:validation:Minimum=0
	// +optional
	EnergyKWh *float64 `json:"energyKWh,omitempty"`
	// Firm makes a promise of energyKWh and leaves, and needs both.
	// +optional
	Firm *bool `json:"firm,omitempty"`
	// Priority is Normal by default.
	// +optional
	Priority Priority `json:"priority,omitempty"`
}

// Leaving is a time at which cars leave.
type Leaving struct {
	// At is a time on the site's clock, such as 05:30.
	At string `json:"at"`
	// Days are those on which it holds. The default is all.
	// +kubebuilder:validation:MaxItems=7
	// +optional
	Days []Weekday `json:"days,omitempty"`
}
