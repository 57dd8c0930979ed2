package v1alpha1

// DefaultEfficiency is that of a battery that states none.
const DefaultEfficiency = 0.9

// Inverter is how a solar plant or a battery is connected to the site.
type Inverter struct {
	// Circuit names the circuit that it is connected to.
	Circuit string `json:"circuit"`
	// MaxKW is its full power on the site's side. A battery has it in both directions.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	MaxKW *float64 `json:"maxKW"`
	// Volts is the voltage across each phase that it uses. The default is 230.
	// +optional
	Volts *float64 `json:"volts,omitempty"`
	// Wiring names the phases over which it spreads its power evenly. The default is [L1, L2, L3].
	// +kubebuilder:validation:MaxItems=3
	// +optional
	Wiring []Phase `json:"wiring,omitempty"`
	// Device says how the agent of a live site reaches the real plant or battery.
	// +optional
	Device *InverterDevice `json:"device,omitempty"`
}

// Solar is a solar plant.
type Solar struct {
	Inverter `json:",inline"`
	// Output is what the plant could give, in kW. A game with a start needs it, and so does a replay.
	// Without it, a live agent forecasts from what it has measured.
	// +optional
	Output *Value `json:"output,omitempty"`
}

// Battery is a stationary battery.
type Battery struct {
	Inverter `json:",inline"`
	// CapacityKWh is the energy that it holds when full.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	CapacityKWh *float64 `json:"capacityKWh"`
	// Efficiency is the part of a kWh charged that comes out again. The default is 0.9.
	// +kubebuilder:validation:Minimum=0.25
	// +kubebuilder:validation:Maximum=1
	// +optional
	Efficiency *float64 `json:"efficiency,omitempty"`
	// WearPrice is the cost of each kWh discharged. The default is 0.
	// +kubebuilder:validation:Minimum=0
	// +optional
	WearPrice float64 `json:"wearPrice,omitempty"`
	// ReserveKWh is the stored energy below which it is never discharged. The default is 0.
	// +kubebuilder:validation:Minimum=0
	// +optional
	ReserveKWh float64 `json:"reserveKWh,omitempty"`
	// InitialKWh is what it holds at the start of a game that has one, and at least at the end. The default is the reserve.
	// +kubebuilder:validation:Minimum=0
	// +optional
	InitialKWh *float64 `json:"initialKWh,omitempty"`
}

// BillingPeriod is a span of the site's calendar.
// +kubebuilder:validation:Enum=Month;Year
type BillingPeriod string

// The periods of a demand charge.
const (
	PeriodMonth BillingPeriod = "Month"
	PeriodYear  BillingPeriod = "Year"
)

// DemandCharge is a price on the highest quarter-hour mean of the site's import in each period.
type DemandCharge struct {
	// PricePerKW is the price of each kW of that peak, for one period.
	// +kubebuilder:validation:Minimum=0
	PricePerKW *float64 `json:"pricePerKW"`
	// Period is the span after which the peak starts again from 0. The default is Month.
	// +optional
	Period BillingPeriod `json:"period,omitempty"`
	// TargetKW is a peak that the owner expects to pay for anyway. Plans use that much freely.
	// +kubebuilder:validation:Minimum=0
	// +optional
	TargetKW *float64 `json:"targetKW,omitempty"`
}

// Inverter returns the connection of a solar plant or a battery, and nil for any other agent.
func (a *Agent) Inverter() *Inverter {
	switch {
	case a.Solar != nil:
		return &a.Solar.Inverter
	case a.Battery != nil:
		return &a.Battery.Inverter
	}
	return nil
}

// Circuit returns the circuit of an agent in a valid charging game.
func (a *Agent) Circuit() string {
	if a.Charger != nil {
		return a.Charger.Circuit
	}
	return a.Inverter().Circuit
}

// MaxKW returns the full power of an agent in a valid, defaulted charging game.
func (a *Agent) MaxKW() float64 {
	if a.Charger != nil {
		return *a.Charger.MaxKW
	}
	return *a.Inverter().MaxKW
}

// Volts returns the voltage of a valid, defaulted charging game, which is that of its first agent.
func (s *GameNetworkSpec) Volts() float64 {
	if first := s.Agents[0].Charger; first != nil {
		return *first.Volts
	}
	return *s.Agents[0].Inverter().Volts
}

// PricesGrid reports whether the cost of a kWh in a charging game depends on the site's whole import.
func (s *GameNetworkSpec) PricesGrid() bool {
	for i := range s.Agents {
		if s.Agents[i].Inverter() != nil {
			return true
		}
	}
	return s.Charging.ExportPrice != nil || s.Charging.DemandCharge != nil
}

// MetersPlants reports whether the output of the plants below a circuit shows in its readings.
// It does in those of a Total meter, and where a replay has a record in place of a meter.
func (c *Circuit) MetersPlants() bool { return c.Meter == nil || c.Meter.Measures == MeterTotal }
