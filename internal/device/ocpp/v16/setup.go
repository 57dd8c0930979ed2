package v16

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

const (
	keyFeatures   = "SupportedFeatureProfiles"
	keyConnectors = "NumberOfConnectors"
	keyStackLevel = "ChargeProfileMaxStackLevel"
	keyUnits      = "ChargingScheduleAllowedChargingRateUnit"
	keyPeriods    = "ChargingScheduleMaxPeriods"
	keyMeasurands = "MeterValuesSampledData"
	keyInterval   = "MeterValueSampleInterval"

	// sampleSeconds is the longest that load management wants to wait for a measurement.
	sampleSeconds = 10
	// settleTime is how long a charger gets to speak first, or to send what it was asked for.
	settleTime = time.Second
	// guessedStackLevel is for a charger that names none.
	guessedStackLevel = 1
)

// shortTimeouts bound the calls that the agent can do without.
var shortTimeouts = rpc.Timeouts{Send: 5 * time.Second, Answer: 5 * time.Second}

func abilitiesOf(settings []setting) station.Abilities {
	a := station.Abilities{MaxStackLevel: guessedStackLevel}
	counts := map[string]*int{keyConnectors: &a.Connectors, keyStackLevel: &a.MaxStackLevel, keyPeriods: &a.MaxPeriods, keyInterval: &a.SampleSeconds}
	for _, s := range settings {
		for key, count := range counts {
			if n, err := strconv.ParseUint(strings.TrimSpace(s.Value), 10, 31); err == nil && strings.EqualFold(s.Key, key) {
				*count = int(n)
			}
		}
		switch list := splitList(s.Value); {
		case strings.EqualFold(s.Key, keyFeatures):
			a.Features = list
		case strings.EqualFold(s.Key, keyMeasurands):
			a.Measurands = list
		case strings.EqualFold(s.Key, keyUnits):
			a.Amperes = containsFold(list, "Current") || containsFold(list, station.UnitAmperes)
			a.Watts = containsFold(list, "Power") || containsFold(list, station.UnitWatts)
		}
	}
	return a
}

func splitList(csv string) []string {
	return strings.FieldsFunc(csv, func(r rune) bool { return r == ',' || r == ' ' })
}

func containsFold(list []string, s string) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, s) })
}

// keepConfigured reads a charger's state when it connects and whenever it reboots, and keeps its measurements coming.
func (l *link) keepConfigured() {
	// A charger that has just started must have its boot answered before it is asked anything.
	select {
	case <-l.answered:
	case <-time.After(settleTime):
	case <-l.conn.Context().Done():
	}
	signal(l.booted)
	for {
		select {
		case <-l.booted:
			l.setUp()
		case <-l.measurandsChanged:
			l.configureMetering(readAbilities(l.conn))
		case <-l.conn.Context().Done():
			return
		}
	}
}

func (l *link) setUp() {
	epoch := l.station.Epoch()
	abilities := readAbilities(l.conn)
	for _, number := range l.station.ConnectorNumbers() {
		trigger(l.conn, "StatusNotification", &number)
	}
	trigger(l.conn, "MeterValues", new(1))
	for deadline := time.Now().Add(settleTime); !l.station.ClockSampled() && time.Now().Before(deadline) && l.conn.Context().Err() == nil; {
		time.Sleep(settleTime / 50)
	}
	if !l.station.SetReady(l, epoch, abilities) {
		return
	}
	l.configureMetering(abilities)
	if _, known := l.station.Nameplate(); l.backend != nil && !known { // A back end expects a BootNotification first.
		l.setBootAskedAt(time.Now())
		trigger(l.conn, "BootNotification", nil)
	}
}

func readAbilities(conn *rpc.Conn) station.Abilities {
	keys := []string{keyFeatures, keyConnectors, keyStackLevel, keyUnits, keyPeriods, keyMeasurands, keyInterval}
	answer, _ := rpc.Call[configurationAnswer](conn, "GetConfiguration", getConfiguration{keys}, shortTimeouts)
	if len(answer.Settings) < 2 { // Some chargers take one key at a time, or none.
		answer, _ = rpc.Call[configurationAnswer](conn, "GetConfiguration", getConfiguration{}, shortTimeouts)
	}
	return abilitiesOf(answer.Settings)
}

func trigger(conn *rpc.Conn, message string, connector *int) {
	_, _ = rpc.Call[statusAnswer](conn, "TriggerMessage", triggerMessage{message, connector}, shortTimeouts) // It is an optional feature.
}

// configureMetering changes a setting only where it falls short, since each change wears the charger's flash memory.
func (l *link) configureMetering(a station.Abilities) {
	set := func(key, value string) bool {
		answer, _ := rpc.Call[statusAnswer](l.conn, "ChangeConfiguration", setting{key, value}, shortTimeouts)
		return answer.Status == accepted
	}
	for _, measurand := range []string{measureEnergy, measureCurrent, measurePower} {
		if wanted := append(slices.Clip(a.Measurands), measurand); !containsFold(a.Measurands, measurand) && set(keyMeasurands, strings.Join(wanted, ",")) {
			a.Measurands = wanted
		}
	}
	if !oftenEnough(a.SampleSeconds) && set(keyInterval, strconv.Itoa(sampleSeconds)) {
		a.SampleSeconds = sampleSeconds
	}
	l.station.SetMetering(a.Measurands, a.SampleSeconds)
}

func oftenEnough(seconds int) bool { return seconds > 0 && seconds <= sampleSeconds }
