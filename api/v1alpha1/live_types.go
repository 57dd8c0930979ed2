package v1alpha1

// Defaults and limits of a live site.
const (
	// DefaultLiveTolerance is finer than the forecasts and the chargers' steps, and each plan refines the last.
	DefaultLiveTolerance = 0.1
	DefaultEnergyKWh     = 20
	DefaultStayHours     = 6
	DefaultMinOnMinutes  = 5
	DefaultMinOffMinutes = 2
	DefaultDeadBandA     = 1
	// MaxLiveAgents bounds a live site, whose agents each know all of its wiring.
	MaxLiveAgents = 1_000
	// MaxLiveChargerA bounds the current of each phase of a live site's charger.
	MaxLiveChargerA = 1_000
)

// Live reports whether the site's horizon rolls with the clock.
func (c *Charging) Live() bool { return c.Start == nil }

// Phase is one of a site's three.
// +kubebuilder:validation:Enum=L1;L2;L3
type Phase string

// Phases lists the phases in order.
func Phases() []Phase { return []Phase{"L1", "L2", "L3"} }

// DefaultSession stands in for a charger's history until it has one.
type DefaultSession struct {
	// EnergyKWh is what a car wants. The default is 20.
	// +optional
	EnergyKWh *float64 `json:"energyKWh,omitempty"`
	// StayHours is how long it stays. The default is 6.
	// +optional
	StayHours *float64 `json:"stayHours,omitempty"`
}

// History is a file of charging records that spans a week or more, of any date.
type History struct {
	// Path is absolute, or relative to the manifest's folder. With configMap it is a key of that ConfigMap.
	// +kubebuilder:validation:MinLength=1
	Path string `json:"path"`
	// ConfigMap names a ConfigMap in the GameNetwork's namespace that holds the file.
	// +optional
	ConfigMap string `json:"configMap,omitempty"`
}

// Switching holds back changes that the plan asks for. It never holds back one that a circuit's limit needs.
type Switching struct {
	// MinOnMinutes is how long a car charges once it has started. The default is 5.
	// +kubebuilder:validation:Minimum=0
	// +optional
	MinOnMinutes *float64 `json:"minOnMinutes,omitempty"`
	// MinOffMinutes is how long a pause lasts. The default is 2.
	// +kubebuilder:validation:Minimum=0
	// +optional
	MinOffMinutes *float64 `json:"minOffMinutes,omitempty"`
	// DeadBandA is the least change in a limit that is written. The default is 1.
	// +kubebuilder:validation:Minimum=0
	// +optional
	DeadBandA *float64 `json:"deadBandA,omitempty"`
}

// Simulated is a made-up charger inside the agent. It takes a moment over each write, and steps
// through its schedule by itself.
type Simulated struct {
	// Car comes to it. Without one the charger stays empty.
	// +optional
	Car *SimulatedCar `json:"car,omitempty"`
}

// SimulatedCar is a made-up car, which tells the charger what it wants.
type SimulatedCar struct {
	// AfterSeconds is how long after the agent starts, and after each departure, the car plugs in.
	// +kubebuilder:validation:Minimum=0
	// +optional
	AfterSeconds int32 `json:"afterSeconds,omitempty"`
	// StayHours is how long it stays.
	StayHours *float64 `json:"stayHours"`
	// EnergyKWh is what it wants.
	EnergyKWh *float64 `json:"energyKWh"`
	// Phases is how many it uses. The default is all that the charger has.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=3
	// +optional
	Phases *int32 `json:"phases,omitempty"`
}
