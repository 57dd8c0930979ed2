package v201

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// acceptingLink is a charger that accepts every profile.
type acceptingLink struct {
	station.Link

	profiles []station.Profile
}

func (*acceptingLink) Version() string { return rpc.Version201 }

func (l *acceptingLink) SetProfile(p station.Profile, _ rpc.Timeouts) (bool, error) {
	l.profiles = append(l.profiles, p)
	return true, nil
}

func (*acceptingLink) ClearProfiles(station.Filter, rpc.Timeouts) (bool, error) { return false, nil }

func (*acceptingLink) Composite(int, string, time.Duration) (station.Composite, error) {
	return station.Composite{}, station.ErrNoComposite
}

// FuzzFrames feeds a station a charger's frames, a line each.
func FuzzFrames(f *testing.F) {
	for _, frame := range []string{
		`[2,"a","TransactionEvent",{}]`, `[2,"a","Authorize",{"idToken":null}]`, `[2,"a","StatusNotification",{"evseId":-1}]`,
		`[2,"a","NotifyEvent",{"eventData":[{},null]}]`, `[2,"a","ReportChargingProfiles",{"requestId":1}]`, `[2,"a","MeterValues",{"evseId":1e99}]`,
	} {
		f.Add(frame)
	}
	f.Add(`[2,"1","BootNotification",{"reason":"PowerUp","chargingStation":{"model":"m","vendorName":"v"}}]
[2,"2","StatusNotification",{"evseId":1,"connectorId":2,"connectorStatus":"Occupied","timestamp":"1970-01-01T00:00:00Z"}]
[2,"3","TransactionEvent",{"eventType":"Started","triggerReason":"Authorized","transactionInfo":{"transactionId":"7","chargingState":"Charging"},"evse":{"id":1},"idToken":{"idToken":"t","type":"Local"},"meterValue":[{"sampledValue":[{"value":5,"context":"Transaction.Begin"},{"value":12,"measurand":"Current.Import","phase":"L1","unitOfMeasure":{"multiplier":-1}}]}]}]
[2,"4","NotifyEVChargingNeeds",{"evseId":1,"maxScheduleTuples":1,"chargingNeeds":{"requestedEnergyTransfer":"DC","departureTime":"9999-12-31T23:59:59-23:00","dcChargingParameters":{"stateOfCharge":20,"evEnergyCapacity":5e4}}}]
[2,"5","NotifyEvent",{"eventData":[{"actualValue":"true","component":{"name":"RCD","evse":{"id":1}},"variable":{"name":"Tripped"}}]}]
[3,"6",{"getVariableResult":[{"attributeStatus":"Accepted","attributeValue":"W","component":{"name":"SmartChargingCtrlr"},"variable":{"name":"RateUnit"}}]}]`)
	f.Add(`[2,"1","TransactionEvent",{"eventType":"Updated","transactionInfo":{"transactionId":"x"},"meterValue":[{"sampledValue":[{"value":1}]}]}]
[2,"2","TransactionEvent",{"eventType":"Ended","transactionInfo":{"transactionId":"x","stoppedReason":"Other"},"meterValue":[{"sampledValue":[{"value":9e11,"unitOfMeasure":{"unit":"kWh","multiplier":9}}]}]}]`)
	f.Fuzz(func(t *testing.T, frames string) {
		var errorLog bytes.Buffer
		rating := config.Rating{Phases: 3, Volts: 230, MaxKW: 11}
		s := station.New(station.Options{
			Rating: rating, StateFile: filepath.Join(t.TempDir(), "state"),
			Logger: slog.New(slog.NewTextHandler(&errorLog, &slog.HandlerOptions{Level: slog.LevelError})),
		})
		abilities := feed(t, CentralSystem{Station: s}.newLink(nil), frames)
		abilities.IgnoredOffline = nil

		// Whatever it heard, the station's state can be stored, and its next profiles never exceed the schedule.
		s.SaveStays()
		if errorLog.Len() > 0 {
			t.Error(errorLog.String())
		}
		charger := new(acceptingLink)
		s.Connect(charger)
		s.SetReady(charger, s.Epoch(), abilities)
		observer := devicetest.Observe(t, s.Connector(1))
		observer.Set(devicetest.Until(10, 15*time.Minute, 6))
		observer.Stop()
		for _, p := range charger.profiles {
			perAmp := 1.0
			if p.Unit == station.UnitWatts {
				perAmp = 3 * rating.Volts
			}
			if slices.ContainsFunc(p.Periods, func(next station.Period) bool { return next.Limit > 10*perAmp }) || p.Periods[len(p.Periods)-1].Limit > 6*perAmp {
				t.Errorf("the profile is %+v", p)
			}
		}
		status := observer.Now()
		if status.DeliveredKWh < 0 || status.NeedKWh != nil && *status.NeedKWh <= 0 || status.Draw != nil && slices.Max(status.Draw.CurrentA[:]) > 12*rating.MaxA() {
			t.Errorf("the status is %+v", status)
		}
	})
}

func feed(t *testing.T, l *link, frames string) (abilities station.Abilities) {
	t.Helper()
	for line := range strings.Lines(frames) {
		frame, err := rpc.Parse([]byte(line))
		var variables variablesAnswer
		switch {
		case err != nil:
		case frame.Kind == rpc.KindResult && json.Unmarshal(frame.Payload, &variables) == nil:
			abilities = settingsOf(variables, false).Abilities()
		case frame.Kind == rpc.KindCall:
			reply := l.answer(t.Context(), frame.Action, frame.Payload)
			if reply.Err == nil && !json.Valid(reply.Payload) {
				t.Fatalf("%s is answered with %q", frame.Action, reply.Payload)
			}
			if reply.After != nil {
				reply.After()
			}
		}
	}
	return abilities
}
