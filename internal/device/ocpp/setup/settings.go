package setup

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// Key names a setting as OCPP 1.6 does.
type Key string

// The settings that the agent reads.
const (
	KeyUnits          Key = "ChargingScheduleAllowedChargingRateUnit"
	KeyStackLevel     Key = "ChargeProfileMaxStackLevel"
	KeyPeriods        Key = "ChargingScheduleMaxPeriods"
	KeyConnectors     Key = "NumberOfConnectors"
	KeyFeatures       Key = "SupportedFeatureProfiles"
	KeyMeasurands     Key = "MeterValuesSampledData"
	KeyInterval       Key = "MeterValueSampleInterval"
	KeyIgnoredOffline Key = "IgnoredProfilePurposesOffline"
)

const (
	// sampleSeconds is the longest that load management wants to wait for a measurement.
	sampleSeconds = 10
	// guessedStackLevel is for a charger that names none.
	guessedStackLevel = 1
	// A charger that has not given its settings after quickAnswer is slow, or has ignored the request. A slow one gets slowAnswer.
	quickAnswer = 2 * time.Second
	slowAnswer  = 70 * time.Second
)

var patient = rpc.Timeouts{Send: 10 * time.Second, Answer: slowAnswer}

// Settings holds what a charger has answered. The value is nil for a key that it does not have, or will not show.
type Settings map[Key]*string

// Abilities returns what the settings say.
func (s Settings) Abilities() station.Abilities {
	a := station.Abilities{Read: len(s) > 0, MaxStackLevel: guessedStackLevel, Features: s.list(KeyFeatures), IgnoredOffline: s.list(KeyIgnoredOffline)}
	for key, count := range map[Key]*int{KeyConnectors: &a.Connectors, KeyStackLevel: &a.MaxStackLevel, KeyPeriods: &a.MaxPeriods} {
		if n, ok := s.count(key); ok {
			*count = n
		}
	}
	a.SampleSeconds, a.IntervalRead = s.count(KeyInterval)
	a.Measurands, a.MeasurandsRead = s.list(KeyMeasurands), s[KeyMeasurands] != nil
	units := s.list(KeyUnits)
	a.Amperes = containsFold(units, "Current") || containsFold(units, station.UnitAmperes)
	a.Watts = containsFold(units, "Power") || containsFold(units, station.UnitWatts)
	return a
}

// list splits a value, and drops the quotes and brackets that some chargers add.
func (s Settings) list(key Key) []string {
	if s[key] == nil {
		return nil
	}
	return strings.FieldsFunc(*s[key], func(r rune) bool { return r <= ' ' || strings.ContainsRune(`,;"'[]`, r) })
}

func (s Settings) count(key Key) (int, bool) {
	items := s.list(key)
	if len(items) != 1 {
		return 0, false
	}
	n, err := strconv.ParseUint(items[0], 10, 31)
	return int(n), err == nil
}

func containsFold(list []string, s string) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, s) })
}

// read asks for all the keys at once. Some chargers take fewer, and some take none, so it then asks in those ways for what is missing.
func (k *Keeper) read(keys []Key) Settings {
	began := time.Now()
	settings, err := k.readTogether(keys)
	t := patient
	for _, key := range keys {
		if _, answered := settings[key]; answered || errors.Is(err, rpc.ErrUnanswered) {
			continue
		}
		if len(settings) > 0 { // Its pace is known, so a key that it ignores need not cost slowAnswer.
			t.Answer = min(t.Answer, time.Since(began)+2*quickAnswer)
		}
		one, failure := k.charger.ReadSettings([]Key{key}, t)
		maps.Copy(settings, one)
		if len(settings) == 0 {
			err = failure
		}
	}
	if !slices.ContainsFunc(keys, func(key Key) bool { return settings[key] != nil }) {
		all, _ := k.charger.ReadSettings(nil, t) // With no answer, nothing is known and nothing is changed.
		maps.Copy(settings, all)
	}
	return settings
}

// readTogether asks for the keys in one request. If the answer is late, it asks for the first key alone too: a charger that has
// ignored the first request answers the second. It leaves nothing for a slow charger to work through, since that would delay a limit.
func (k *Keeper) readTogether(keys []Key) (Settings, error) {
	type result struct {
		settings Settings
		err      error
	}
	ask := func(keys []Key) <-chan result {
		done := make(chan result, 1)
		go func() {
			settings, err := k.charger.ReadSettings(keys, patient)
			r := result{Settings{}, err}
			maps.Copy(r.settings, settings)
			done <- r
		}()
		return done
	}
	together := ask(keys)
	select {
	case r := <-together:
		return r.settings, r.err
	case <-time.After(quickAnswer):
	}
	// A charger that works through one call at a time is silent on this too, and is not given more to do.
	if err := k.charger.Trigger(Status, 0); errors.Is(err, rpc.ErrUnanswered) {
		return (<-together).settings, nil // It may yet answer for fewer keys.
	}
	alone := ask(keys[:1])
	select {
	case r := <-together:
		maps.Copy(r.settings, (<-alone).settings)
		return r.settings, r.err
	case r := <-alone:
		return r.settings, r.err
	}
}

// configureMetering changes a setting only where it is known to fall short. A blind change could
// take from a back end what it bills by, and each change wears the charger's flash memory.
func (k *Keeper) configureMetering(a station.Abilities) {
	for _, measurand := range []string{station.MeasureEnergy, station.MeasureCurrent, station.MeasurePower} {
		listed := slices.ContainsFunc(a.Measurands, func(item string) bool { // Some chargers list each phase, as in Current.Import.L1.
			return strings.HasPrefix(strings.ToLower(item), strings.ToLower(measurand))
		})
		wanted := append(slices.Clip(a.Measurands), measurand)
		if a.MeasurandsRead && !listed && k.charger.ChangeSetting(KeyMeasurands, strings.Join(wanted, ",")) {
			a.Measurands = wanted
		}
	}
	if a.IntervalRead && !OftenEnough(a.SampleSeconds) && k.charger.ChangeSetting(KeyInterval, strconv.Itoa(sampleSeconds)) {
		a.SampleSeconds = sampleSeconds
	}
	k.station.SetMetering(a.Measurands, a.SampleSeconds)
}

// OftenEnough reports whether a sample interval serves load management.
func OftenEnough(seconds int) bool { return seconds > 0 && seconds <= sampleSeconds }
