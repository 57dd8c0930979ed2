package messages

import "time"

// Flow is where a circuit's power comes from and goes to, in kW.
type Flow struct {
	// ImportKW is negative for export. Total is true where the meter has measured it. Otherwise it is the
	// sum of the reading and of what the agents say, and the reading knows nothing of solar plants or batteries.
	ImportKW float64 `json:"importKW"`
	Total    bool    `json:"total,omitempty"`

	CarsKW float64 `json:"carsKW"`
	// Plants sums those below the circuit.
	Plants
	// BaseKW is the import if nothing were charging, and the batteries gave all that they are ready to.
	BaseKW float64 `json:"baseKW"`
	// Peak is the reader's, on the root of a site with a demand charge.
	Peak Peak `json:"peak,omitzero"`
}

// BuildingKW returns the load that no agent controls.
func (f *Flow) BuildingKW() float64 { return f.ImportKW - f.CarsKW + f.SolarKW + f.BatteryKW }

// Plants is what one or more solar plants and batteries are doing.
type Plants struct {
	SolarKW float64 `json:"solarKW,omitempty"`
	// Curtailed is true while a solar plant gives all that its set point allows, and would be allowed more if the site used more.
	Curtailed bool `json:"curtailed,omitempty"`
	// BatteryKW is negative for charging. DischargeKW counts only the batteries that discharge.
	BatteryKW   float64 `json:"batteryKW,omitempty"`
	DischargeKW float64 `json:"dischargeKW,omitempty"`
	// ReadyKW is the most that the batteries would give to hold the peak.
	ReadyKW float64 `json:"readyKW,omitempty"`
	// FollowingKW is the full power of the batteries that follow the meter. Each corrects its part of an error.
	FollowingKW float64 `json:"followingKW,omitempty"`
}

// Add counts other plants in.
func (p *Plants) Add(other Plants) {
	p.SolarKW += other.SolarKW
	p.Curtailed = p.Curtailed || other.Curtailed
	p.BatteryKW += other.BatteryKW
	p.DischargeKW += other.DischargeKW
	p.ReadyKW += other.ReadyKW
	p.FollowingKW += other.FollowingKW
}

// Peak is the highest mean import of a quarter-hour in a billing period, and when that quarter-hour began.
type Peak struct {
	KW float64   `json:"kw"`
	At time.Time `json:"at"`
}
