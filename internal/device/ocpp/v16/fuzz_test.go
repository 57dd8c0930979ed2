package v16

import (
	"bytes"
	"encoding/json"
	"errors"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

// FuzzFrames feeds a station a charger's frames, a line each.
func FuzzFrames(f *testing.F) {
	for _, frame := range []string{
		``, `{}`, `[2]`, `[2,7,"Heartbeat",{}]`, `[2,"a","Heartbeat",{`, "[2,\"\xff\",\"x\",{}]", strings.Repeat("[", 200),
		`[2,"a","Heartbeat"]`, `[2,"a","Heartbeat",[]]`, `[2,"a",5,{}]`, `[2,"a","SetChargingProfile",{}]`,
		`[2,"a","StartTransaction",{}]`, `[2,"a","StopTransaction",null]`, `[2,"a","Authorize",{"idTag":{}}]`,
		`[2,"a","StatusNotification",{"connectorId":-1,"status":"Available"}]`, `[2,"a","MeterValues",{"connectorId":1e99}]`,
	} {
		f.Add(frame)
	}
	f.Add(`[2,"1","BootNotification",{"chargePointVendor":"v","chargePointModel":"m"}]
[2,"2","StatusNotification",{"connectorId":1,"status":"Charging","timestamp":"1970-01-01T00:00:00"}]
[2,"3","StartTransaction",{"connectorId":1,"idTag":"t","meterStart":5,"timestamp":"2026-01-01T00:00:00Z"}]
[2,"4","MeterValues",{"connectorId":1,"transactionId":3,"meterValue":[{"timestamp":"9999-01-01T00:00:00+01:00","sampledValue":[{"value":"700"},{"value":"1e3","measurand":"Current.Import","phase":"L3"},{"value":9,"unit":"kW","measurand":"Power.Active.Import"}]}]}]
[2,"5","StopTransaction",{"transactionId":3,"meterStop":900,"reason":"Reboot"}]
[4,"6","GenericError","",{}]
[3,"7",{"configurationKey":[{"key":"ChargeProfileMaxStackLevel","value":"3"},{"key":"ChargingScheduleMaxPeriods","value":"1"}]}]`)
	f.Fuzz(func(t *testing.T, frames string) {
		var errorLog bytes.Buffer
		s := station.New(station.Options{
			Rating: threePhase, StateFile: filepath.Join(t.TempDir(), "state"),
			Logger: slog.New(slog.NewTextHandler(&errorLog, &slog.HandlerOptions{Level: slog.LevelError})),
		})
		l := CentralSystem{Station: s}.newLink(nil)
		var abilities station.Abilities
		for line := range strings.Lines(frames) {
			if frame, err := rpc.Parse([]byte(line)); err == nil {
				feed(t, l, frame, &abilities)
			}
		}
		// Whatever it heard, the station's state can be stored, and its next profile never exceeds the schedule.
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
		p, perAmp := profileOf(charger.last).Schedule, 1.0
		if p.Unit == station.UnitWatts {
			perAmp = 3 * threePhase.Volts
		}
		for i, next := range p.Periods {
			if next.Limit > 10*perAmp || i == len(p.Periods)-1 && next.Limit > 6*perAmp || i > 0 && next.StartSeconds <= p.Periods[i-1].StartSeconds {
				t.Errorf("the profile is %+v", p)
			}
		}
		if len(p.Periods) == 0 || observer.Now().DeliveredKWh < 0 {
			t.Errorf("the profile is %+v, and the status %+v", p, observer.Now())
		}
	})
}

func feed(t *testing.T, l *link, frame rpc.Frame, abilities *station.Abilities) {
	t.Helper()
	data, err := frame.Marshal()
	if again, parseErr := rpc.Parse(data); err != nil || parseErr != nil || again.ID != frame.ID || again.Kind != frame.Kind {
		t.Fatalf("%+v is written as %s: %v", frame, data, errors.Join(err, parseErr))
	}
	var settings configurationAnswer
	switch {
	case frame.Kind == rpc.KindResult && json.Unmarshal(frame.Payload, &settings) == nil:
		*abilities = l.settingsOf(settings).Abilities()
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
