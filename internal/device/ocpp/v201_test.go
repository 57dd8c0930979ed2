package ocpp

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/core"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// agree returns the version that a charger gets for an offer, or the HTTP status.
func (r *rig) agree(offer ...string) string {
	request := http.Request{Header: http.Header{}}
	request.SetBasicAuth(identity, password)
	conn, response, err := (&websocket.Dialer{Subprotocols: offer}).Dial("ws://"+r.address()+"/"+identity, request.Header)
	if response == nil {
		r.t.Fatal(err)
	}
	defer response.Body.Close()
	if conn == nil {
		return response.Status
	}
	defer conn.Close()
	exchange(conn, `[2,"h","Heartbeat",{}]`)
	return conn.Subprotocol()
}

func TestAChargerChoosesItsVersionAndThenKeepsIt(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for i, step := range [][]string{
		{rpc.Version201, "ocpp2.1", rpc.Version201, rpc.Version16}, // The first is what it gets.
		{rpc.Version201, rpc.Version16, rpc.Version201},
		{rpc.Version16, rpc.Version16},
		{rpc.Version16, rpc.Version201, rpc.Version16},
	} {
		if got := r.agree(step[1:]...); got != step[0] {
			t.Errorf("step %d: an offer of %s gets %s", i, step[1:], got)
		}
		r.kill()
		r.start()
	}
}

func TestTwoEVSEsOnOCPPGo(t *testing.T) {
	t.Parallel()
	r := newRig(t, defaultProfile, func(o *Options) { o.Config.Guests = []config.Guest{{Connector: 2, Rating: threePhase}} })
	box := r.connect(wallbox.Options{V201: true, Connectors: 2, DefaultsFromNextSession: true, SampleEvery: 100 * time.Millisecond})
	box.Plug(2, 16, "good-2")
	r.plug()
	r.kill()
	r.start() // From here on, no event names an EVSE.
	r.Online()
	r.second.Online()
	r.Set(until(7, quarter, 0))
	r.second.Set(until(13, quarter, 6))
	r.Await("the first draw", func(s device.Status) bool { return s.Card == "good-1" && s.Draw != nil && s.Draw.CurrentA[2] == 7 })
	r.second.Await("the second draw", func(s device.Status) bool { return s.Card == "good-2" && s.Draw != nil && s.Draw.CurrentA[2] == 13 })
	r.wantLimit(1, quarter, 0)
	r.wantLimit(2, quarter, 6)
	if got := box.Setting(measurands) + " " + box.Setting("MeterValueSampleInterval"); got != allThree+" 10" {
		t.Errorf("it measures %s", got)
	}
}

func TestACarResumesAfterARebootIn201(t *testing.T) {
	for name, aftermath := range map[string]wallbox.Aftermath{"continues": wallbox.Continues, "stops": wallbox.Stops, "forgets": wallbox.Forgets} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T) {
				r := newPipedRig(t, knownCards)
				box := r.connect(wallbox.Options{V201: true, ClockOffset: -time.Minute})
				r.Set(until(10, quarter, 6))
				before := r.plug()
				box.Reboot(aftermath)
				time.Sleep(time.Minute)
				if s := r.Now(); box.DrawA(1) != 10 || s.Session != before.Session || s.Resets != before.Resets+1 {
					t.Errorf("the car draws %g A, and the status is %+v", box.DrawA(1), s)
				}
				r.wantLimit(1, quarter-time.Minute+2*time.Second, 6)
			})
		})
	}
}

func TestACarsNeedsAreReportedAndAnsweredWithAProfile(t *testing.T) {
	for name, c := range map[string]struct {
		needs   string
		wantKWh float64
	}{
		"AC":            {`"AC_three_phase","acChargingParameters":{"energyAmount":21000,"evMinCurrent":6,"evMaxCurrent":16,"evMaxVoltage":400}`, 21},
		"DC by percent": {`"DC","dcChargingParameters":{"evMaxCurrent":200,"evMaxVoltage":450,"stateOfCharge":30,"fullSoC":80,"evEnergyCapacity":60000}`, 30},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T) {
				r := newPipedRig(t)
				box := r.connect(wallbox.Options{V201: true, Units: "Current,Power"})
				r.Set(until(10, quarter, 6))
				r.plug()
				leaves := time.Now().Add(5 * time.Hour).Truncate(time.Second)
				answer := <-box.Say("NotifyEVChargingNeeds", fmt.Sprintf(`{"evseId":1,"chargingNeeds":{"departureTime":%q,"requestedEnergyTransfer":%s}}`, leaves.Format(time.RFC3339), c.needs))
				time.Sleep(time.Second)
				if sent := fmt.Sprintf("%s", box.Received("SetChargingProfile")); !strings.Contains(string(answer), "Accepted") || !strings.Contains(sent, `"TxProfile"`) {
					t.Errorf("the answer is %s, and the profiles %s", answer, sent)
				}
				r.wantLimit(1, 0, 10)
				r.kill()
				r.start()
				if s := r.Online(); s.NeedKWh == nil || *s.NeedKWh-c.wantKWh > 0.01 || *s.NeedKWh < c.wantKWh || !s.Departure.Equal(leaves) {
					t.Errorf("after a restart the status is %+v", s)
				}
				box.Unplug(1)
				if s := r.plug(); s.NeedKWh != nil || !s.Departure.IsZero() {
					t.Errorf("the next car's status is %+v", s)
				}
			})
		})
	}
}

// With TxStartPoint and TxStopPoint at EVConnected, a transaction lasts from plug to unplug, whatever the cards.
func TestATransactionThatOpensBeforeItsCard(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t, knownCards, func(o *Options) { o.Config.StartTag = "site" })
		box := r.connect(wallbox.Options{V201: true})
		event := func(kind, trigger, state, more string) device.Status {
			<-box.Say("TransactionEvent", fmt.Sprintf(`{"eventType":%q,"triggerReason":%q,"seqNo":0,"timestamp":%q,"transactionInfo":{"transactionId":"a","chargingState":%q}%s}`,
				kind, trigger, time.Now().Format(time.RFC3339), state, more))
			time.Sleep(5 * time.Second)
			return r.Now()
		}
		const card = `,"idToken":{"idToken":"good-1","type":"ISO14443"}`
		stay := event("Started", "CablePluggedIn", "EVConnected", `,"evse":{"id":1,"connectorId":2}`).Session
		if starts := box.Received("RemoteStartTransaction"); stay == "" || len(starts) != 1 {
			t.Errorf("the stay is %q, and the starts %s", stay, starts)
		}
		for _, step := range []struct {
			trigger, state, more string
			blocked              bool
		}{
			{"Authorized", "Charging", card, false}, {"StopAuthorized", "EVConnected", card, true},
			{"MeterValuePeriodic", "EVConnected", card, true}, {"Authorized", "EVConnected", card, false},
		} {
			if s := event("Updated", step.trigger, step.state, step.more); s.Session != stay || s.Card != "good-1" || s.Blocked != step.blocked {
				t.Errorf("after %+v the status is %+v", step, s)
			}
		}
		if s := event("Ended", "EVCommunicationLost", "Idle", ""); s.Session != "" {
			t.Errorf("at the end the status is %+v", s)
		}
	})
}

func TestAPurposeThatIsIgnoredOfflineIsNotUsed(t *testing.T) {
	for ignored, want := range map[string]error{"ChargingStationMaxProfile": nil, "ChargingStationMaxProfile,TxDefaultProfile": station.ErrIgnoredOffline} {
		t.Run(ignored, func(t *testing.T) {
			simulated(t, func(t *testing.T) {
				r := newPipedRig(t)
				r.connect(wallbox.Options{V201: true, Settings: map[string]string{"IgnoredProfilePurposesOffline": ignored}})
				if err := r.Try(until(10, quarter, 6)); !errors.Is(err, want) || r.station.Facts().Form.Purpose == station.PurposeMax {
					t.Errorf("the write gives %v, in the form %+v", err, r.station.Facts().Form)
				}
			})
		})
	}
}

func TestAnotherSystemsMaximumGoesOnlyAsALastResort(t *testing.T) {
	const level = wallbox.MaxStackLevel - 1
	connect := func(t *testing.T, rejects func(wallbox.Profile) bool) *rig {
		t.Helper()
		r := newPipedRig(t)
		r.connect(wallbox.Options{V201: true, Rejects: rejects, Profiles: []wallbox.Profile{leftover(station.PurposeMax, 0, level, 8)}})
		return r
	}
	t.Run("a default is taken", func(t *testing.T) {
		simulated(t, func(t *testing.T) {
			r := connect(t, func(p wallbox.Profile) bool { return p.ChargingProfilePurpose == station.PurposeMax })
			r.Set(until(10, quarter, 6))
			r.plug()
			r.wantLimit(1, 0, 8)
		})
	})
	t.Run("nothing else is taken", func(t *testing.T) {
		simulated(t, func(t *testing.T) {
			r := connect(t, func(p wallbox.Profile) bool {
				return p.ChargingProfilePurpose != station.PurposeMax || p.StackLevel != level
			})
			if err := r.Try(until(10, quarter, 6)); !errors.Is(err, station.ErrRefused) {
				t.Errorf("the first write gives %v", err)
			}
			r.Set(until(10, quarter, 6))
			r.wantLimit(1, 0, 10)
		})
	})
}

func TestCommands(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t, func(o *Options) { o.Config.Authorize = "None" })
		do := func(action device.Action, card, want string) {
			t.Helper()
			if err := r.station.Connector(1).Command(t.Context(), device.Command{Action: action, Card: card}); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%s gives %v, want %s", action, err, want)
			}
			time.Sleep(2 * time.Minute)
		}
		do(device.Unlock, "", "not connected")
		box := r.connect(wallbox.Options{V201: v201})
		do(device.Start, "guest", "Rejected")
		do(device.Stop, "", "no transaction")
		if verdict := <-box.Authorize("guest"); verdict != "Invalid" {
			t.Errorf("the card of a start that failed is %s", verdict)
		}
		box.Plug(1, 16, "")
		do(device.Start, "guest", "<nil>")
		if s := r.Now(); box.DrawA(1) != 16 || s.Card != "guest" || s.Blocked {
			t.Errorf("after the start the status is %+v", s)
		}
		do(device.Start, "guest", "already")
		do(device.Stop, "", "<nil>")
		if s := r.Now(); box.DrawA(1) != 0 || !s.Blocked || s.Full {
			t.Errorf("after the stop the status is %+v", s)
		}
		do(device.Unlock, "", "<nil>")
		do(device.Reset, "", "<nil>")
		if got := box.Received("UnlockConnector", "Reset"); len(got) != 2 {
			t.Errorf("the charger received %s", got)
		}
	})
}

func TestAStartTagDoesNotUndoAStop(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t, func(o *Options) { o.Config.StartTag = "site" })
		box := r.connect(wallbox.Options{})
		r.plug()
		if err := r.station.Connector(1).Command(t.Context(), device.Command{Action: device.Stop}); err != nil {
			t.Fatal(err)
		}
		box.Report(1, core.ChargePointStatusPreparing)
		time.Sleep(2 * time.Minute)
		stoppedA := box.DrawA(1)
		box.Unplug(1)
		box.Plug(1, 16, "")
		time.Sleep(5 * time.Second)
		if stoppedA != 0 || box.DrawA(1) != 16 {
			t.Errorf("the stopped car draws %g A, and the next %g A", stoppedA, box.DrawA(1))
		}
	})
}

func billedRig201(t *testing.T, edits ...func(*Options)) (*rig, *billing.Server) {
	t.Helper()
	books := billing.Start(t)
	books.Speak(rpc.Version201)
	r := newRig(t, append([]func(*Options){withBackend(books)}, edits...)...)
	r.connect(wallbox.Options{V201: true})
	r.awaitBackend(books)
	return r, books
}

func TestA201BackEndGetsEveryEventThroughAnOutage(t *testing.T) {
	t.Parallel()
	r, books := billedRig201(t)
	if got := <-r.box.Authorize("good-9") + " " + <-r.box.Authorize("stolen"); got != "Accepted Blocked" {
		t.Errorf("the verdicts are %s", got)
	}
	r.plug()
	r.cutOff(books)
	r.box.Unplug(1)
	r.plug()
	r.awaitDraw(16) // The card is known by now.
	r.kill()
	r.start()
	r.Online()
	r.box.Unplug(1)
	r.settle()
	books.SetDown(false)
	r.awaitBackend(books)
	var ends, sequence int
	for _, call := range slices.CompactFunc(books.Calls("TransactionEvent"), func(a, b wallbox.Call) bool { return string(a.Payload) == string(b.Payload) }) {
		var event struct {
			EventType string
			SeqNo     int
		}
		if err := json.Unmarshal(call.Payload, &event); err != nil || event.SeqNo != sequence {
			t.Fatalf("event %d is %s", sequence, call.Payload)
		}
		sequence++
		if event.EventType == "Ended" {
			ends++
		}
	}
	if ends != 2 || len(books.Calls("BootNotification")) != 1 {
		t.Errorf("the back end has %d ends in %d events, and the boots %s", ends, sequence, books.Calls("BootNotification"))
	}
}

func TestA201TransactionThatTheBackEndLaterRefusesIsStopped(t *testing.T) {
	t.Parallel()
	r, books := billedRig201(t, func(o *Options) { o.Config.Authorize = "All" })
	r.cutOff(books)
	r.box.Plug(1, 16, "stolen")
	r.settle()
	r.awaitDraw(16)
	books.SetDown(false)
	r.awaitDraw(0)
}

func TestA201BackEndCannotLiftALimit(t *testing.T) {
	t.Parallel()
	r, books := billedRig201(t)
	r.Set(until(7, quarter, 0))
	r.box.Plug(1, 16, "")
	const full = `{"id":702,"stackLevel":8,"chargingProfilePurpose":"TxProfile","chargingProfileKind":"Relative",` +
		`"chargingSchedule":[{"id":1,"chargingRateUnit":"A","chargingSchedulePeriod":[{"startPeriod":0,"limit":32}]}]}`
	set := func(changes ...[3]string) string {
		var items []string
		for _, c := range changes {
			items = append(items, fmt.Sprintf(`{"component":{"name":%q},"variable":{"name":%q},"attributeValue":%q}`, c[0], c[1], c[2]))
		}
		return `{"setVariableData":[` + strings.Join(items, ",") + `]}`
	}
	for _, c := range [][3]string{
		{"RequestStartTransaction", `{"evseId":1,"remoteStartId":1,"idToken":{"idToken":"good-1","type":"Central"},"chargingProfile":` + full + `}`, "Accepted"},
		{"SetChargingProfile", `{"evseId":1,"chargingProfile":` + full + `}`, "Rejected"},
		{"ClearChargingProfile", `{"chargingProfileId":702}`, "Unknown"},
		{"GetChargingProfiles", `{"requestId":1,"chargingProfile":{}}`, "NoProfiles"},
		{"SetNetworkProfile", `{}`, "Rejected"},
		{"InstallCertificate", `{"certificateType":"CSMSRootCertificate","certificate":"x"}`, "Rejected"},
		{"SetVariables", set([3]string{"SmartChargingCtrlr", "Enabled", "false"}), "Rejected"},
		{"SetVariables", set([3]string{"SecurityCtrlr", "BasicAuthPassword", "x"}), "Rejected"},
		{"SetVariables", set([3]string{"SampledDataCtrlr", "TxUpdatedInterval", "900"}, [3]string{"SampledDataCtrlr", "TxUpdatedMeasurands", "Voltage"}), `"Accepted"`},
		{"SetVariables", `{"setVariableData":7}`, "FormatViolation"},
		{"RemoteStartTransaction", `{}`, "NotImplemented"},
		{"ClearCache", `{}`, "Accepted"},
	} {
		if got := books.Command(c[0], c[1]); !strings.Contains(got, c[2]) {
			t.Errorf("%s %s gets %s, want %s", c[0], c[1], got, c[2])
		}
		r.wantLimit(1, 0, 7)
	}
	r.awaitDraw(7)
	testenv.Eventually(t, "the charger measures for both", func() bool { return r.box.Setting(measurands) == "Voltage,"+allThree })
	if got := r.box.Setting("MeterValueSampleInterval"); got != "10" {
		t.Errorf("the interval is %s", got)
	}
}

func TestAChargerAndABackEndOfDifferentVersionsAreRefused(t *testing.T) {
	inBothVersions(t, func(t *testing.T, v201 bool) {
		t.Parallel()
		charger, other := rpc.Version16, rpc.Version201
		if v201 {
			charger, other = other, charger
		}
		books := billing.Start(t)
		books.Speak(other)
		r := newRig(t, withBackend(books))
		r.box = wallbox.Start(t, wallbox.Options{URL: "ws://" + r.address(), Identity: identity, Password: password, V201: v201})
		r.Await("the reason is given", func(s device.Status) bool {
			return !s.Online && strings.Contains(s.Problem, "the charger speaks "+charger+", and its back end only "+other)
		})
		if got := r.agree(charger); got != "409 Conflict" {
			t.Errorf("the charger gets %s", got)
		}
		books.Speak(charger)
		r.Await("it is served once the back end has its version", func(s device.Status) bool { return s.Online && s.Problem == "" })
	})
}
