package v16

import (
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/backend"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// The payloads of OCPP 1.6, as far as the agent reads or writes them. Reading is lenient
// about what it does not need: a charger that departs from the schema must still be limited.

const (
	accepted     = backend.Accepted
	maxConnector = 64
)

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
	}
	return station.Unavailable
}

// stopReason is OCPP's Reason.
type stopReason string

func (r stopReason) parse() station.StopCause {
	switch r {
	case "EVDisconnected":
		return station.CarUnplugged
	case "PowerLoss", "Reboot", "HardReset", "SoftReset":
		return station.ChargerRestarted
	}
	return station.OtherCause
}

// stamp is a dateTime.
type stamp string

func stampOf(t time.Time) stamp { return stamp(t.UTC().Format(time.RFC3339)) }

// parse reads a time without a zone as UTC. It returns nil for text that is no time.
func (s stamp) parse() *time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, string(s)); err == nil {
			return &t
		}
	}
	return nil
}

// request is a charger's call, which can say whether it has what the agent needs.
type request interface{ check() error }

func need(present bool, fields string) error {
	if !present {
		return errors.New("the payload needs " + fields)
	}
	return nil
}

// maxTagBytes is above OCPP's 20, which some chargers pass.
const maxTagBytes = 64

type bootNotification struct {
	Vendor   string `json:"chargePointVendor"`
	Model    string `json:"chargePointModel"`
	Firmware string `json:"firmwareVersion"`
}

func (bootNotification) check() error { return nil }

type bootAnswer struct {
	Status      string `json:"status"`
	CurrentTime stamp  `json:"currentTime"`
	Interval    int    `json:"interval"`
}

type heartbeatAnswer struct {
	CurrentTime stamp `json:"currentTime"`
}

type statusNotification struct {
	Connector *int            `json:"connectorId"`
	Status    connectorStatus `json:"status"`
	Timestamp stamp           `json:"timestamp"`
}

func (r statusNotification) check() error {
	return need(r.Connector != nil && *r.Connector >= 0 && *r.Connector <= maxConnector && r.Status != "", "a connectorId and a status")
}

type authorize struct {
	Tag string `json:"idTag"`
}

func (r authorize) check() error { return need(r.Tag != "" && len(r.Tag) <= maxTagBytes, "an idTag") }

type tagAnswer struct {
	Info backend.TagInfo `json:"idTagInfo"`
}

type startTransaction struct {
	Connector int      `json:"connectorId"`
	Tag       string   `json:"idTag"`
	MeterWh   *float64 `json:"meterStart"`
	Timestamp stamp    `json:"timestamp"`
}

func (r startTransaction) check() error {
	return need(r.Connector > 0 && len(r.Tag) <= maxTagBytes && r.MeterWh != nil && r.Timestamp != "", "a connectorId, an idTag, a meterStart and a timestamp")
}

type startAnswer struct {
	Info        backend.TagInfo `json:"idTagInfo"`
	Transaction int             `json:"transactionId"`
}

type stopTransaction struct {
	Transaction *int       `json:"transactionId"`
	Tag         string     `json:"idTag"`
	MeterWh     *float64   `json:"meterStop"`
	Timestamp   stamp      `json:"timestamp"`
	Reason      stopReason `json:"reason"`
}

func (r stopTransaction) check() error {
	return need(r.Transaction != nil && len(r.Tag) <= maxTagBytes, "a transactionId")
}

type meterValues struct {
	Connector   *int         `json:"connectorId"`
	Transaction *int         `json:"transactionId"`
	Values      []meterValue `json:"meterValue"`
}

func (r meterValues) check() error { return need(r.Connector != nil, "a connectorId") }

type meterValue struct {
	Timestamp stamp          `json:"timestamp"`
	Samples   []sampledValue `json:"sampledValue"`
}

type sampledValue struct {
	Value     number `json:"value"`
	Context   string `json:"context"`
	Format    string `json:"format"`
	Measurand string `json:"measurand"`
	Phase     string `json:"phase"`
	Location  string `json:"location"`
	Unit      string `json:"unit"`
}

type statusAnswer struct {
	Status string `json:"status"`
}

type setProfile struct {
	Connector int     `json:"connectorId"`
	Profile   profile `json:"csChargingProfiles"`
}

type profile struct {
	ID          int      `json:"chargingProfileId"`
	Transaction *int     `json:"transactionId,omitempty"`
	StackLevel  int      `json:"stackLevel"`
	Purpose     string   `json:"chargingProfilePurpose"`
	Kind        string   `json:"chargingProfileKind"`
	Schedule    schedule `json:"chargingSchedule"`
}

type schedule struct {
	Start   stamp    `json:"startSchedule"`
	Unit    string   `json:"chargingRateUnit"`
	Periods []period `json:"chargingSchedulePeriod"`
}

type period struct {
	StartSeconds int64   `json:"startPeriod"`
	Limit        float64 `json:"limit"`
	Phases       int     `json:"numberPhases"`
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
	Status   string   `json:"status"`
	Schedule schedule `json:"chargingSchedule"`
}

type getConfiguration struct {
	Keys []string `json:"key,omitempty"`
}

type configurationAnswer struct {
	Settings []setting `json:"configurationKey"`
}

type setting struct {
	Key   string `json:"key"`
	Value string `json:"value"`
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
