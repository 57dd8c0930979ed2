package v16

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

const (
	measureEnergy  = "Energy.Active.Import.Register"
	measureCurrent = "Current.Import"
	measurePower   = "Power.Active.Import"

	// maxValue is above any register of any charger.
	maxValue = 1e12
)

// number is a sampled value: a string by the schema, and a bare number from some chargers.
type number struct {
	value float64
	valid bool
}

func (n *number) UnmarshalJSON(data []byte) error {
	value, err := strconv.ParseFloat(strings.Trim(string(data), `" `), 64)
	*n = number{value, err == nil && math.Abs(value) < maxValue}
	return nil
}

// joinByTimestamp joins the entries that share a timestamp: a charger may spread its phases over several.
func joinByTimestamp(values []meterValue) []meterValue {
	var joined []meterValue
	for _, value := range values {
		if len(joined) == 0 || joined[len(joined)-1].Timestamp != value.Timestamp {
			joined = append(joined, meterValue{Timestamp: value.Timestamp})
		}
		last := &joined[len(joined)-1]
		last.Samples = append(last.Samples, value.Samples...)
	}
	return joined
}

// readSample converts an entry to amperes, watts and watt-hours.
func readSample(entry meterValue) station.Sample {
	m := station.Sample{At: entry.Timestamp.parse()}
	for _, s := range entry.Samples {
		// A sample from the start of the transaction is repeated by some chargers long after it.
		if !s.Value.valid || s.Format == "SignedData" || s.Context == "Transaction.Begin" || s.Location == "EV" {
			continue
		}
		value := max(s.Value.value, 0)
		if strings.HasPrefix(strings.ToLower(s.Unit), "k") {
			value *= 1000
		}
		switch cmp.Or(s.Measurand, measureEnergy) {
		case measureEnergy:
			m.EnergyWh.Add(s.Phase, value)
		case measureCurrent:
			m.CurrentA.Add(s.Phase, value)
		case measurePower:
			m.PowerW.Add(s.Phase, value)
		}
	}
	return m
}
