package ocpp

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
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

// brief bounds the calls that the agent can do without.
var brief = rpc.Timeouts{Send: 5 * time.Second, Answer: 5 * time.Second}

// Abilities is what a charger says that it can do. What it does not say is zero.
type Abilities struct {
	Features      []string
	Connectors    int
	MaxStackLevel int
	MaxPeriods    int
	Amperes       bool
	Watts         bool
	Measurands    []string
	SampleSeconds int
}

func abilitiesOf(settings []setting) Abilities {
	a := Abilities{MaxStackLevel: guessedStackLevel}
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
			a.Amperes = containsFold(list, "Current") || containsFold(list, unitAmperes)
			a.Watts = containsFold(list, "Power") || containsFold(list, unitWatts)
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

// units lists the units to try. Watts are never tried on a charger that asks for amperes, which might read 3680 as those.
func (a Abilities) units(preferred string) []string {
	switch {
	case preferred == unitWatts, preferred == "" && a.Watts && !a.Amperes:
		return []string{unitWatts, unitAmperes}
	case a.Amperes && !a.Watts:
		return []string{unitAmperes}
	}
	return []string{unitAmperes, unitWatts}
}

// attend learns a charger's state when it connects and whenever it reboots, and keeps its measurements coming.
func (s *Station) attend(l *link) {
	// A charger that has just started must have its boot answered before it is asked anything.
	select {
	case <-l.spoke:
	case <-time.After(settleTime):
	case <-l.Context().Done():
	}
	signal(l.booted)
	for {
		select {
		case <-l.booted:
			s.setUp(l)
		case <-l.reconfigured:
			s.keepMeasuring(l, readAbilities(l.Conn))
		case <-l.Context().Done():
			return
		}
	}
}

func (s *Station) setUp(l *link) {
	s.mu.Lock()
	epoch := s.epoch
	s.mu.Unlock()
	abilities := readAbilities(l.Conn)
	for _, c := range s.connectors {
		trigger(l.Conn, "StatusNotification", &c.number)
	}
	trigger(l.Conn, "MeterValues", new(1))
	for deadline := time.Now().Add(settleTime); !s.clockSampled() && time.Now().Before(deadline) && l.Context().Err() == nil; {
		time.Sleep(settleTime / 50)
	}
	if !s.setReady(l, epoch, abilities) {
		return
	}
	s.keepMeasuring(l, abilities)
	if s.backend != nil && s.records.boot() == nil { // A back end expects to be introduced.
		s.change(func() { s.bootAskedAt = time.Now() })
		trigger(l.Conn, "BootNotification", nil)
	}
}

func readAbilities(conn *rpc.Conn) Abilities {
	keys := []string{keyFeatures, keyConnectors, keyStackLevel, keyUnits, keyPeriods, keyMeasurands, keyInterval}
	answer, _ := rpc.Call[configurationAnswer](conn, "GetConfiguration", getConfiguration{keys}, brief)
	if len(answer.Settings) < 2 { // Some chargers take one key at a time, or none.
		answer, _ = rpc.Call[configurationAnswer](conn, "GetConfiguration", getConfiguration{}, brief)
	}
	return abilitiesOf(answer.Settings)
}

func trigger(conn *rpc.Conn, message string, connector *int) {
	_, _ = rpc.Call[statusAnswer](conn, "TriggerMessage", triggerMessage{message, connector}, brief) // It is an optional feature.
}

// keepMeasuring changes a setting only where it falls short, since settings live in flash too.
func (s *Station) keepMeasuring(l *link, a Abilities) {
	set := func(key, value string) bool {
		answer, _ := rpc.Call[statusAnswer](l.Conn, "ChangeConfiguration", setting{key, value}, brief)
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
	s.change(func() { s.abilities.Measurands, s.abilities.SampleSeconds = a.Measurands, a.SampleSeconds })
}

func oftenEnough(seconds int) bool { return seconds > 0 && seconds <= sampleSeconds }
