package v16

import (
	"strings"

	"gamenet.dev/gamenet/internal/device/ocpp/payload"
	"gamenet.dev/gamenet/internal/device/ocpp/setup"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// The payloads of OCPP 1.6, as far as the agent reads or writes them.

const accepted = payload.Accepted

// connectorStatus is OCPP's ChargePointStatus.
type connectorStatus string

func (s connectorStatus) parse() station.Status {
	switch s {
	case "Available", "Reserved":
		return station.Vacant
	case "Preparing":
		return station.Preparing
	case "Charging":
		return station.Charging
	case "SuspendedEV":
		return station.PausedByCar
	case "SuspendedEVSE":
		return station.PausedByCharger
	case "Finishing":
		return station.Finishing
	case "Faulted":
		return station.Faulted
	case "Unavailable":
		return station.Unavailable
	}
	return station.OtherStatus
}

type bootNotification struct {
	Vendor   payload.Text `json:"chargePointVendor"`
	Model    payload.Text `json:"chargePointModel"`
	Firmware payload.Text `json:"firmwareVersion"`
}

func (bootNotification) Check() error { return nil }

type statusNotification struct {
	Connector  *payload.Integer `json:"connectorId"`
	Status     connectorStatus  `json:"status"`
	Timestamp  payload.Stamp    `json:"timestamp"`
	Code       payload.Text     `json:"errorCode"`
	VendorCode payload.Text     `json:"vendorErrorCode"`
}

func (r statusNotification) Check() error {
	return payload.Need(r.Connector != nil && *r.Connector >= 0 && *r.Connector <= payload.MaxConnector && r.Status != "", "a connectorId and a status")
}

// fault returns the cause of a fault, or "".
func (r statusNotification) fault() string {
	if r.Code == "NoError" {
		return ""
	}
	return strings.TrimSpace(string(r.Code + " " + r.VendorCode))
}

type authorize struct {
	Tag payload.Text `json:"idTag"`
}

func (r authorize) Check() error {
	return payload.Need(r.Tag != "" && len(r.Tag) <= payload.MaxTagBytes, "an idTag")
}

type tagInfo struct {
	Status      string `json:"status"`
	ExpiryDate  string `json:"expiryDate,omitempty"`
	ParentIDTag string `json:"parentIdTag,omitempty"`
}

type tagAnswer struct {
	Info tagInfo `json:"idTagInfo"`
}

type startTransaction struct {
	Connector payload.Integer `json:"connectorId"`
	Tag       payload.Text    `json:"idTag"`
	MeterWh   payload.Number  `json:"meterStart"`
	Timestamp payload.Stamp   `json:"timestamp"`
}

func (r startTransaction) Check() error {
	return payload.Need(r.Connector > 0 && len(r.Tag) <= payload.MaxTagBytes && r.Timestamp != "", "a connectorId, an idTag and a timestamp")
}

type startAnswer struct {
	Info        tagInfo `json:"idTagInfo"`
	Transaction int     `json:"transactionId"`
}

type stopTransaction struct {
	Transaction *payload.Integer `json:"transactionId"`
	Tag         payload.Text     `json:"idTag"`
	MeterWh     payload.Number   `json:"meterStop"`
	Timestamp   payload.Stamp    `json:"timestamp"`
	Reason      string           `json:"reason"`
}

func (r stopTransaction) Check() error {
	return payload.Need(r.Transaction != nil && len(r.Tag) <= payload.MaxTagBytes, "a transactionId")
}

func (r stopTransaction) cause() station.StopCause {
	switch r.Reason {
	case "EVDisconnected":
		return station.CarUnplugged
	case "PowerLoss", "Reboot", "HardReset", "SoftReset":
		return station.ChargerRestarted
	case "Remote", "DeAuthorized", "UnlockCommand", "EmergencyStop":
		return station.StoppedForGood
	case "Local":
		if r.Tag != "" { // Somebody showed a card.
			return station.StoppedForGood
		}
		return station.StoppedLocally
	case "":
		return station.StoppedLocally
	}
	return station.OtherCause
}

type meterValues struct {
	Connector *payload.Integer `json:"connectorId"`
	// Transaction is text, so that samples are not lost over an id that is no number of ours.
	Transaction payload.Text                       `json:"transactionId"`
	Values      []payload.MeterValue[sampledValue] `json:"meterValue"`
}

func (r meterValues) Check() error { return payload.Need(r.Connector != nil, "a connectorId") }

type sampledValue struct {
	Value     payload.Number `json:"value"`
	Context   string         `json:"context"`
	Format    string         `json:"format"`
	Measurand string         `json:"measurand"`
	Phase     string         `json:"phase"`
	Location  string         `json:"location"`
	Unit      string         `json:"unit"`
}

func (s sampledValue) Read() (station.Value, bool) {
	return station.Value{Number: s.Value.Value, Measurand: s.Measurand, Unit: s.Unit, Phase: s.Phase, Location: s.Location, Context: s.Context},
		s.Value.Valid && s.Format != "SignedData"
}

type setProfile struct {
	Connector int     `json:"connectorId"`
	Profile   profile `json:"csChargingProfiles"`
}

type profile struct {
	ID          int              `json:"chargingProfileId"`
	Transaction *int             `json:"transactionId,omitempty"`
	StackLevel  int              `json:"stackLevel"`
	Purpose     string           `json:"chargingProfilePurpose"`
	Kind        string           `json:"chargingProfileKind"`
	Schedule    payload.Schedule `json:"chargingSchedule"`
}

type clearProfile struct {
	ID         *int   `json:"id,omitempty"`
	Connector  *int   `json:"connectorId,omitempty"`
	Purpose    string `json:"chargingProfilePurpose,omitempty"`
	StackLevel *int   `json:"stackLevel,omitempty"`
}

type getComposite struct {
	Connector int    `json:"connectorId"`
	Seconds   int    `json:"duration"`
	Unit      string `json:"chargingRateUnit"`
}

type compositeAnswer struct {
	Status   string           `json:"status"`
	Schedule payload.Schedule `json:"chargingSchedule"`
}

type getConfiguration struct {
	Keys []setup.Key `json:"key,omitempty"`
}

type configurationAnswer struct {
	Settings []setting `json:"configurationKey"`
	Unknown  []string  `json:"unknownKey"`
}

type setting struct {
	Key   string       `json:"key"`
	Value payload.Text `json:"value"`
}

type triggerMessage struct {
	Message   string `json:"requestedMessage"`
	Connector *int   `json:"connectorId,omitempty"`
}

type remoteStart struct {
	Connector int    `json:"connectorId"`
	Tag       string `json:"idTag"`
}

type remoteStop struct {
	Transaction int `json:"transactionId"`
}

type unlock struct {
	Connector int `json:"connectorId"`
}

type reset struct {
	Type string `json:"type"`
}
