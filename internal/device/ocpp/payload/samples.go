package payload

import "gamenet.dev/gamenet/internal/device/ocpp/station"

// SampledValue is one measured value, in any version's form.
type SampledValue interface {
	// Read returns false for a value that is of no use.
	Read() (station.Value, bool)
}

// MeterValue is what a charger measured at one time.
type MeterValue[V SampledValue] struct {
	Timestamp Stamp `json:"timestamp"`
	Values    []V   `json:"sampledValue"`
}

// Samples joins the entries that share a timestamp: a charger may spread its phases over several.
func Samples[V SampledValue](entries []MeterValue[V]) []station.Sample {
	var samples []station.Sample
	for i, entry := range entries {
		if i == 0 || entries[i-1].Timestamp != entry.Timestamp {
			samples = append(samples, station.Sample{At: entry.Timestamp.Time()})
		}
		for _, sampled := range entry.Values {
			if v, ok := sampled.Read(); ok {
				samples[len(samples)-1].Add(v)
			}
		}
	}
	return samples
}

// LastEnergyWh returns the register of the latest entry that has one, or nil.
func LastEnergyWh[V SampledValue](entries []MeterValue[V]) *float64 {
	var last station.Sample
	for _, s := range Samples(entries) {
		if s.EnergyWh() != nil && (last.At == nil || s.At == nil || !s.At.Before(*last.At)) {
			last = s
		}
	}
	return last.EnergyWh()
}
