package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Defaults of the charging model.
const (
	DefaultSlotMinutes = 15
	DefaultSlots       = 96
	DefaultRisk        = 0.05
	DefaultPhases      = 3
	DefaultVolts       = 230
)

// Charging is a game of chargers, solar plants and batteries behind a tree of circuits. A decision is kW in each slot.
type Charging struct {
	// Start is the beginning of the first slot. Without it the site is live, and the horizon rolls with the clock.
	// +optional
	Start *metav1.Time `json:"start,omitempty"`
	// TimeZone is the IANA zone of the site's clock. The default is UTC.
	// +optional
	TimeZone string `json:"timeZone,omitempty"`
	// SlotMinutes is the length of a slot. The default is 15.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1440
	// +optional
	SlotMinutes *int32 `json:"slotMinutes,omitempty"`
	// Slots is the length of the horizon. The default is 96.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=672
	// +optional
	Slots *int32 `json:"slots,omitempty"`
	// Price is the price of a kWh.
	// +optional
	Price *Value `json:"price,omitempty"`
	// ExportPrice is what a kWh earns that leaves the site. Without it, export earns nothing.
	// +optional
	ExportPrice *Value `json:"exportPrice,omitempty"`
	// DemandCharge is a price on the site's peak.
	// +optional
	DemandCharge *DemandCharge `json:"demandCharge,omitempty"`
	// CongestionPrice is added to a kWh when the root circuit is full, and in proportion below that.
	// The default scales with the price.
	// +optional
	CongestionPrice *float64 `json:"congestionPrice,omitempty"`
	// SmoothingPrice is added to the last kWh of a charger at full power, which spreads charging out.
	// The default scales with the price.
	// +optional
	SmoothingPrice *float64 `json:"smoothingPrice,omitempty"`
	// ShortfallPrice is the cost of the first kWh that a car leaves without; further ones cost more.
	// The default scales with the price.
	// +optional
	ShortfallPrice *float64 `json:"shortfallPrice,omitempty"`
	// Circuits form a tree, whose root is the site's connection.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=2000
	Circuits []Circuit `json:"circuits"`

	// OCPP is the address that OCPP chargers share, and their defaults, on a live site.
	// +optional
	OCPP *SiteOCPP `json:"ocpp,omitempty"`
	// GridCap lets the grid operator cap all chargers together, on a live site.
	// +optional
	GridCap *GridCap `json:"gridCap,omitempty"`
	// DefaultSession is what a car is taken to want where nothing else tells, on a live site.
	// +optional
	DefaultSession DefaultSession `json:"defaultSession,omitzero"`
	// History tells each agent of a live site what cars to expect, until it has seen some itself.
	// +optional
	History *History `json:"history,omitempty"`
	// WaitingPrice is the cost of a kWh that a car misses because it leaves while it waits, on a live site.
	// With a higher one, cars of unknown departure charge sooner and save less. The default scales with the price.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	// +optional
	WaitingPrice *float64 `json:"waitingPrice,omitempty"`
	// Rules say how cars are charged where no request does, on a live site.
	// +kubebuilder:validation:MaxItems=1000
	// +optional
	Rules []Rule `json:"rules,omitempty"`
	// Switching spares cars and chargers frequent changes, on a live site.
	// +optional
	Switching Switching `json:"switching,omitzero"`
}

// Circuit limits all the chargers below it.
//
// +kubebuilder:validation:XValidation:rule="has(self.limitKW) || has(self.limitA)",message="a circuit needs limitKW, limitA or both"
type Circuit struct {
	// Name is a DNS label by which chargers and other circuits refer to the circuit.
	Name string `json:"name"`
	// Parent names the circuit that feeds this one. Only the root has none.
	// +optional
	Parent string `json:"parent,omitempty"`
	// LimitKW is the most that the circuit may carry, other load included.
	// +kubebuilder:validation:Minimum=0
	// +optional
	LimitKW *float64 `json:"limitKW,omitempty"`
	// LimitA is the most that each phase may carry, other load included, on a live site.
	// A circuit needs this, limitKW or both.
	// +kubebuilder:validation:Minimum=0
	// +optional
	LimitA *float64 `json:"limitA,omitempty"`
	// ExportLimitKW is the most that may flow outwards through the circuit.
	// +kubebuilder:validation:Minimum=0
	// +optional
	ExportLimitKW *float64 `json:"exportLimitKW,omitempty"`
	// WorstLoadKW is the most other load that the circuit can ever have. A live site assumes it where
	// there is no meter, or the meter is silent. The default is a baseLoad that is constant; with any
	// other baseLoad, or a meter, it is all of limitKW; and with neither, the sum of the circuits below.
	// +kubebuilder:validation:Minimum=0
	// +optional
	WorstLoadKW *float64 `json:"worstLoadKW,omitempty"`
	// WorstLoadA is the same for each phase. With a meter, the default is all of limitA. A circuit
	// that has limitA, other load and no meter must state it.
	// +kubebuilder:validation:Minimum=0
	// +optional
	WorstLoadA *float64 `json:"worstLoadA,omitempty"`
	// BaseLoad is the circuit's load other than its agents, in kW.
	// +optional
	BaseLoad *Value `json:"baseLoad,omitempty"`
	// Risk is the share of the base load's scenarios that may lie above the planned load. The default is 0.05.
	// A normal value counts at its mean.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1
	// +kubebuilder:validation:ExclusiveMaximum=true
	// +optional
	Risk *float64 `json:"risk,omitempty"`
	// Meter measures the circuit, on a live site.
	// +optional
	Meter *Meter `json:"meter,omitempty"`
}

// Charger is one charging point.
//
// +kubebuilder:validation:AtLeastOneOf=maxKW;maxA
type Charger struct {
	// Circuit names the circuit that feeds the charger.
	Circuit string `json:"circuit"`
	// MaxKW is the full power that the charger takes from the site. Give this or maxA. On a live site, a power
	// within 1% of a whole current means that current: 11 kW is 16 A.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	// +optional
	MaxKW *float64 `json:"maxKW,omitempty"`
	// MaxA is the current of each phase at full power, in place of maxKW.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	// +optional
	MaxA *float64 `json:"maxA,omitempty"`
	// DC marks a charger that gives its car direct current. Its other fields describe its supply from the site.
	// +optional
	DC *DC `json:"dc,omitempty"`
	// Phases is how many phases the charger uses. The default is 3.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=3
	// +optional
	Phases *int32 `json:"phases,omitempty"`
	// Volts is the voltage across each phase that it uses. The default is 230.
	// +optional
	Volts *float64 `json:"volts,omitempty"`
	// Session is the car to plan for, in a game with a start. A charger without one decides 0.
	// +optional
	Session *Session `json:"session,omitempty"`
	// Device is the real charger that the agent drives, on a live site.
	// +optional
	Device *Device `json:"device,omitempty"`
	// Simulated stands in for a device, to try a live site out.
	// +optional
	Simulated *Simulated `json:"simulated,omitempty"`
	// Wiring names the site's phase on each of the charger's terminals, as in [L2, L3, L1]. The default
	// is [L1, L2, L3]. A charger with fewer phases must state it below a circuit that has limitA.
	// +kubebuilder:validation:MaxItems=3
	// +optional
	Wiring []Phase `json:"wiring,omitempty"`
	// NeverPause keeps a car at 6 A or more until it is full, for cars that do not wake from a pause.
	// The limits of the circuits still come first.
	// +optional
	NeverPause bool `json:"neverPause,omitempty"`
	// FallbackA is the limit to which the charger falls when its agent is gone. The default is an
	// equal part of the lowest headroom, or 0 where that is under 6 A.
	// +kubebuilder:validation:Minimum=0
	// +optional
	FallbackA *float64 `json:"fallbackA,omitempty"`
	// OfflineA is the most that the charger draws by its own setting while it has no profile, on a live site.
	// Until it has confirmed a limit it counts at this. The default is its full power.
	// +kubebuilder:validation:Minimum=0
	// +optional
	OfflineA *float64 `json:"offlineA,omitempty"`
	// OutOfService says that the charger is switched off and draws nothing, on a live site.
	// The others then get its part of the headroom.
	// +optional
	OutOfService bool `json:"outOfService,omitempty"`
}

// Session is one car's stay.
type Session struct {
	// Arrival is when the car plugs in.
	Arrival metav1.Time `json:"arrival"`
	// Departure is when it leaves.
	Departure metav1.Time `json:"departure"`
	// EnergyKWh is what it wants by then.
	// +kubebuilder:validation:Minimum=0
	EnergyKWh *float64 `json:"energyKWh"`
}
