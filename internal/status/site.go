package status

import "time"

// Reason says why a charger has the limit that it has.
type Reason string

// The reasons.
const (
	ChargerOffline Reason = "ChargerOffline"
	// OutOfService is a charger that the manifest says is switched off.
	OutOfService Reason = "OutOfService"
	// Starting is an agent that does not yet know its shares, or whether its charger obeys.
	Starting Reason = "Starting"
	// Disobeying is a charger that draws more than its limit.
	Disobeying Reason = "Disobeying"
	NoCar      Reason = "NoCar"
	CarFull    Reason = "CarFull"
	// Blocked is a car that its charger will not charge, as after a fault, a refused card or a command to stop.
	Blocked Reason = "Blocked"
	// NeedMet is a car that has what was asked for it.
	NeedMet  Reason = "NeedMet"
	Planning Reason = "Planning"
	// CheaperLater is a car whose plan leaves this slot out, though there is room.
	CheaperLater Reason = "CheaperLater"
	// OthersFirst is a car whose plan leaves this slot out, because Site.Bottleneck is full.
	OthersFirst Reason = "OthersFirst"
	// WaitingItsTurn is a car whose plan is under the minimum current, which it gets in turns.
	WaitingItsTurn Reason = "WaitingItsTurn"
	MinimumPause   Reason = "MinimumPause"
	// ShortOfShare is a car that has less than its plan, for want of Site.Bottleneck.
	ShortOfShare Reason = "ShortOfShare"
	// WaitingOnFault is a car that has less than its plan because of the fault that Site.Cause names.
	WaitingOnFault Reason = "WaitingOnFault"
	// CarTakesLess is a car that drew less than it was offered.
	CarTakesLess Reason = "CarTakesLess"
	AsPlanned    Reason = "AsPlanned"
)

// Source says where a figure about a car came from.
type Source string

// The sources, in order of precedence.
const (
	FromCharger Source = "Charger"
	FromDriver  Source = "Driver"
	FromRule    Source = "Rule"
	// FromEstimate is a guess that began from the driver's own.
	FromEstimate Source = "Estimate"
	FromHistory  Source = "History"
	FromDefault  Source = "Default"
)

// Site is the state of one agent of a live site. For a battery, the currents are those of its charging.
type Site struct {
	// LimitA is the limit in force on each phase, and PlanA what the plan asks for now.
	LimitA    float64 `json:"limitA"`
	PlanA     float64 `json:"planA"`
	MaxA      float64 `json:"maxA"`
	FallbackA float64 `json:"fallbackA"`
	// KWPerA turns these into power.
	KWPerA float64 `json:"kwPerA"`
	// DrawA is the current of the busiest phase, where the charger measures it.
	DrawA  *float64 `json:"drawA,omitempty"`
	Writes uint64   `json:"writes"`

	Reason Reason `json:"reason"`
	// Cause is a plain phrase that names what holds the car back, such as "the meter of main is silent".
	Cause string `json:"cause,omitempty"`
	// Bottleneck names the entry of Rails that holds the car back, if one does.
	Bottleneck string `json:"bottleneck,omitempty"`
	Car        *Car   `json:"car,omitempty"`
	// Solar or Battery is set for an agent of that kind.
	Solar   *Solar   `json:"solar,omitempty"`
	Battery *Battery `json:"battery,omitempty"`
	// Grid is set on a site with either, or with a demand charge, while its meter is read.
	Grid *Grid `json:"grid,omitempty"`
	// Rails are the limits above the charger, innermost first.
	Rails []Rail `json:"rails,omitempty"`

	// PlanStart is when the first slot of Status.Decision begins. The decision has this car's kW only, or a plant's output.
	PlanStart   time.Time `json:"planStart,omitzero"`
	SlotMinutes int       `json:"slotMinutes"`
	TimeZone    string    `json:"timeZone"`
	// Prices has the expected price of a kWh in each of those slots, while there is a car.
	Prices []float64 `json:"prices,omitempty"`
}

// Car is the session under way.
type Car struct {
	Arrival         time.Time `json:"arrival"`
	Departure       time.Time `json:"departure"`
	DepartureSource Source    `json:"departureSource"`
	NeedKWh         float64   `json:"needKWh"`
	NeedSource      Source    `json:"needSource"`
	DeliveredKWh    float64   `json:"deliveredKWh"`
	AtOnce          bool      `json:"atOnce,omitempty"`
	// AtOnceByRule is true where a standing rule has the car charge at once. AtOnce is a request's.
	AtOnceByRule bool `json:"atOnceByRule,omitempty"`
	// Firm is true where the need and the departure are a promise.
	Firm bool `json:"firm,omitempty"`
	// SurplusOnly is true for a car that takes only what the site would export.
	SurplusOnly bool `json:"surplusOnly,omitempty"`
	// RaisesPeakKW is by how much the plan raises the site's peak, at most this car's power, to keep a promise.
	RaisesPeakKW float64 `json:"raisesPeakKW,omitempty"`
	// PlannedKWh is what the car will have at DoneAt, when its plan ends.
	PlannedKWh float64   `json:"plannedKWh"`
	DoneAt     time.Time `json:"doneAt,omitzero"`
	// StartsAt is when a car that is waiting will next charge, by its plan.
	StartsAt time.Time `json:"startsAt,omitzero"`
	// ShortKWh is what the car will lack when it leaves, where both its need and its departure were stated.
	ShortKWh float64 `json:"shortKWh,omitempty"`
	// Guess is there unless both were stated.
	Guess *Guess `json:"guess,omitempty"`
}

// Guess says how sure an agent is of a car: four in five such cars lie within each range.
type Guess struct {
	// Stays is how many past stays the guess rests on.
	Stays             int       `json:"stays"`
	EarliestDeparture time.Time `json:"earliestDeparture"`
	LatestDeparture   time.Time `json:"latestDeparture"`
	LeastKWh          float64   `json:"leastKWh"`
	MostKWh           float64   `json:"mostKWh"`
}

// Rail is one limit of a circuit, in kW or in amperes of one phase.
type Rail struct {
	// Name is the circuit's, followed by the phase if there is one.
	Name  string  `json:"name"`
	Unit  string  `json:"unit"`
	Limit float64 `json:"limit"`
	// Headroom is what all chargers under control may take, those of silent agents included.
	// Of that the agent holds Holding, and its charger's limit uses Used.
	// What a charger that is out of control may draw is off the Headroom, and in Used only as far as it does not fit.
	Headroom float64 `json:"headroom"`
	Holding  float64 `json:"holding"`
	Used     float64 `json:"used"`
	// Silent is what the chargers of silent agents may put on the rail, as this agent knows it.
	Silent float64 `json:"silent,omitempty"`
	// Full is true where the plan finds the rail scarce now.
	Full bool `json:"full,omitempty"`
	// WorstCase is true while a meter is silent, or absent.
	WorstCase bool `json:"worstCase,omitempty"`
	// CapKW is the grid operator's cap, while there is one.
	CapKW *float64 `json:"capKW,omitempty"`
}
