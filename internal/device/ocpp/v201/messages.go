package v201

import (
	"math"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// The charger's calls in OCPP 2.0.1, as far as the agent reads them, and their answers.

const (
	accepted = payload.Accepted
	// maxIDBytes is above OCPP's 36, which some chargers pass.
	maxIDBytes = 128
	// maxMultiplier bounds a sample's power of ten.
	maxMultiplier = 9
)

func inRange(number *payload.Integer) bool {
	return number != nil && *number >= 0 && *number <= payload.MaxConnector
}

type evse struct {
	ID     payload.Integer `json:"id"`
	Socket payload.Integer `json:"connectorId,omitempty"`
}

type idToken struct {
	ID   payload.Text `json:"idToken"`
	Type string       `json:"type"`
}

func (t *idToken) fits() bool {
	return len(t.ID) <= payload.MaxTagBytes && len(t.Type) <= payload.MaxTagBytes
}

// tokenAnswer answers Authorize, and a TransactionEvent that has a token.
type tokenAnswer struct {
	Info payload.Status `json:"idTokenInfo"`
}

type bootNotification struct {
	Station struct {
		Vendor   payload.Text `json:"vendorName"`
		Model    payload.Text `json:"model"`
		Firmware payload.Text `json:"firmwareVersion"`
	} `json:"chargingStation"`
	Reason string `json:"reason"`
}

func (bootNotification) Check() error { return nil }

type statusNotification struct {
	EVSE      *payload.Integer `json:"evseId"`
	Socket    payload.Integer  `json:"connectorId"`
	Status    socketStatus     `json:"connectorStatus"`
	Timestamp payload.Stamp    `json:"timestamp"`
}

func (r statusNotification) Check() error {
	return payload.Need(inRange(r.EVSE) && inRange(&r.Socket) && r.Status != "", "an evseId, a connectorId and a connectorStatus")
}

type authorize struct {
	Token *idToken `json:"idToken"`
}

func (r authorize) Check() error { return payload.Need(r.Token != nil && r.Token.fits(), "an idToken") }

type sampledValue struct {
	Value     payload.Number `json:"value"`
	Context   string         `json:"context"`
	Measurand string         `json:"measurand"`
	Phase     string         `json:"phase"`
	Location  string         `json:"location"`
	Unit      struct {
		Name       string          `json:"unit"`
		Multiplier payload.Integer `json:"multiplier"`
	} `json:"unitOfMeasure"`
}

func (s sampledValue) Read() (station.Value, bool) {
	power := int(s.Unit.Multiplier)
	return station.Value{
		Number: s.Value.Value * math.Pow10(power), Measurand: s.Measurand, Unit: s.Unit.Name, Phase: s.Phase, Location: s.Location, Context: s.Context,
	}, s.Value.Valid && power >= -maxMultiplier && power <= maxMultiplier
}

type meterValue = payload.MeterValue[sampledValue]

type meterValues struct {
	EVSE   *payload.Integer `json:"evseId"`
	Values []meterValue     `json:"meterValue"`
}

func (r meterValues) Check() error { return payload.Need(inRange(r.EVSE), "an evseId") }

type transactionEvent struct {
	Type        string        `json:"eventType"`
	Timestamp   payload.Stamp `json:"timestamp"`
	Trigger     string        `json:"triggerReason"`
	Transaction struct {
		ID            payload.Text `json:"transactionId"`
		State         string       `json:"chargingState"`
		StoppedReason string       `json:"stoppedReason"`
	} `json:"transactionInfo"`
	// EVSE and Token may come in only one event of a transaction.
	EVSE   *evse        `json:"evse"`
	Token  *idToken     `json:"idToken"`
	Values []meterValue `json:"meterValue"`
}

func (r transactionEvent) Check() error {
	id := r.Transaction.ID
	return payload.Need(r.Type != "" && id != "" && len(id) <= maxIDBytes && (r.Token == nil || r.Token.fits()) && (r.EVSE == nil || inRange(&r.EVSE.ID)),
		"an eventType and a transactionId, and any evse and idToken within their bounds")
}

// withdrawn reports whether the event takes away the right to charge. The transaction may go on until the car is unplugged.
func (r transactionEvent) withdrawn() bool {
	return r.Trigger == "StopAuthorized" || r.Trigger == "RemoteStop" || r.Trigger == "Deauthorized"
}

// status returns what the EVSE is doing, if the event says.
func (r transactionEvent) status() (station.Status, bool) {
	switch state := r.Transaction.State; {
	case state == "Charging":
		return station.Charging, true
	case r.withdrawn():
		return station.Finishing, true
	case state == "SuspendedEV":
		return station.PausedByCar, true
	case state == "SuspendedEVSE":
		return station.PausedByCharger, true
	case state == "EVConnected":
		return station.Connected, true
	}
	return station.OtherStatus, false
}

func (r transactionEvent) cause() station.StopCause {
	switch reason := r.Transaction.StoppedReason; {
	case reason == "EVDisconnected", r.Transaction.State == "Idle", r.Trigger == "EVDeparted":
		return station.CarUnplugged
	case reason == "PowerLoss", reason == "Reboot", reason == "ImmediateReset":
		return station.ChargerRestarted
	case r.withdrawn():
		return station.StoppedForGood
	case reason == "Other", reason == "StoppedByEV":
		return station.OtherCause
	case reason == "", reason == "Local":
		return station.StoppedLocally
	}
	return station.StoppedForGood
}

type chargingNeeds struct {
	EVSE       *payload.Integer `json:"evseId"`
	MaxPeriods payload.Integer  `json:"maxScheduleTuples"`
	Needs      struct {
		Transfer  string        `json:"requestedEnergyTransfer"`
		Departure payload.Stamp `json:"departureTime"`
		AC        struct {
			EnergyWh payload.Number `json:"energyAmount"`
		} `json:"acChargingParameters"`
		DC struct {
			EnergyWh    payload.Number `json:"energyAmount"`
			CapacityWh  payload.Number `json:"evEnergyCapacity"`
			Percent     payload.Number `json:"stateOfCharge"`
			FullPercent payload.Number `json:"fullSoC"`
		} `json:"dcChargingParameters"`
	} `json:"chargingNeeds"`
}

func (r chargingNeeds) Check() error { return payload.Need(inRange(r.EVSE), "an evseId") }

func (r chargingNeeds) needs() station.Needs {
	n := station.Needs{Departure: r.Needs.Departure.Time(), MaxPeriods: int(r.MaxPeriods), DC: r.Needs.Transfer == "DC"}
	switch dc := r.Needs.DC; {
	case r.Needs.AC.EnergyWh.Valid:
		n.EnergyWh = r.Needs.AC.EnergyWh.Value
	case dc.EnergyWh.Valid:
		n.EnergyWh = dc.EnergyWh.Value
	case dc.CapacityWh.Valid && dc.Percent.Valid:
		full := 100.0
		if dc.FullPercent.Valid && dc.FullPercent.Value > 0 {
			full = min(dc.FullPercent.Value, full)
		}
		n.EnergyWh = dc.CapacityWh.Value * (full - dc.Percent.Value) / 100
	}
	return n
}

type component struct {
	Name string `json:"name"`
	EVSE *evse  `json:"evse,omitempty"`
}

type variable struct {
	Name string `json:"name"`
}

type notifyEvent struct {
	Events []event `json:"eventData"`
}

func (notifyEvent) Check() error { return nil }

type event struct {
	Timestamp payload.Stamp `json:"timestamp"`
	Value     payload.Text  `json:"actualValue"`
	Cleared   bool          `json:"cleared"`
	TechCode  payload.Text  `json:"techCode"`
	Component component     `json:"component"`
	Variable  variable      `json:"variable"`
}

type reportProfiles struct {
	Request  int  `json:"requestId"`
	More     bool `json:"tbc"`
	EVSE     int  `json:"evseId"`
	Profiles []struct {
		ID         int    `json:"id"`
		StackLevel int    `json:"stackLevel"`
		Purpose    string `json:"chargingProfilePurpose"`
	} `json:"chargingProfile"`
}

func (reportProfiles) Check() error { return nil }
