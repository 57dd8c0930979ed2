package ocpp

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lorenzodonini/ocpp-go/ocpp1.6/core"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/types"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// The faults from C9 on that docs/chargers.md lists. C20 is in ports_test.go, C23 and C24 in backend_test.go,
// C25 and C30 in package driver, and C28 in package probe.

const (
	sampleEvery = 10 * time.Second
	measurands  = "MeterValuesSampledData"
	allThree    = "Energy.Active.Import.Register,Current.Import,Power.Active.Import"
)

func (r *rig) wantDraw(wantA float64) {
	r.t.Helper()
	draw := r.Now().Draw
	if draw == nil || slices.ContainsFunc(draw.CurrentA[:], func(a float64) bool { return math.Abs(a-wantA) > 0.01 }) || time.Since(draw.At) > 13*time.Second {
		r.t.Errorf("the draw is %+v, want a fresh %g A on each phase", draw, wantA)
	}
}

func (r *rig) wantOneSocket() {
	r.t.Helper()
	if n := r.box.Connects(); n != 1 {
		r.t.Errorf("the charger had to connect %d times", n)
	}
}

func sampled(measurand types.Measurand, value float64, phase types.Phase, location types.Location) types.SampledValue {
	return types.SampledValue{Measurand: measurand, Value: fmt.Sprint(value), Phase: phase, Location: location}
}

func knownCards(o *Options) {
	o.Config.Authorize, o.Config.IDTags = config.AuthorizeKnown, []string{"good-1"}
}

func TestC9ACarResumesAfterAPauseThatEndedItsTransaction(t *testing.T) {
	inBothVersions(t, func(t *testing.T, v201 bool) {
		for _, reason := range []core.Reason{core.ReasonOther, core.ReasonLocal} {
			for _, purpose := range []string{station.PurposeMax, station.PurposeDefault} {
				t.Run(string(reason)+"/"+purpose, func(t *testing.T) {
					simulated(t, func(t *testing.T) {
						pauseTwice(t, purpose, wallbox.Options{V201: v201, EndsAtZero: reason, SampleEvery: sampleEvery})
					})
				})
			}
		}
	})
}

func pauseTwice(t *testing.T, purpose string, o wallbox.Options) {
	t.Helper()
	r := newPipedRig(t, knownCards, func(c *Options) { c.Config.StartTag, c.Config.Purpose = "site", purpose })
	box := r.connect(o)
	r.Set(until(10, quarter, 0))
	stay := r.plug().Session
	for range 2 {
		time.Sleep(time.Minute)
		r.Set(until(0, quarter, 0))
		time.Sleep(2 * time.Minute)
		if s := r.Now(); s.Full || s.Blocked || box.DrawA(1) != 0 {
			t.Errorf("in the pause the status is %+v", s)
		}
		r.Set(until(10, quarter, 0))
		time.Sleep(5 * time.Second)
		if s := r.Now(); box.DrawA(1) != 10 || s.Session != stay || s.Card != "good-1" || s.DeliveredKWh < 0.1 {
			t.Fatalf("after the pause the car draws %g A, and the status is %+v", box.DrawA(1), s)
		}
	}
	if starts := box.Delivered("StartTransaction"); len(starts) != 3 {
		t.Errorf("the transactions are %s", starts)
	}
}

func TestC9ACarThatAPersonHasStoppedInAPauseStaysStopped(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t)
		box := r.connect(wallbox.Options{V201: v201})
		r.Set(until(0, quarter, 0))
		r.plug()
		time.Sleep(2 * time.Minute)
		box.Stop(1, core.ReasonLocal)
		r.settle()
		r.Set(until(10, quarter, 0))
		time.Sleep(2 * time.Minute)
		if box.DrawA(1) != 0 || !r.Now().Full {
			t.Errorf("the car draws %g A, and the status is %+v", box.DrawA(1), r.Now())
		}
	})
}

func TestC9ACarThatDrawsIsNotFull(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		stuck := wallbox.Raw{Edit: func(frame string) string { return strings.Replace(frame, `"Charging"`, `"SuspendedEV"`, 1) }}
		r.connect(wallbox.Options{Dial: r.piped(stuck), SampleEvery: sampleEvery})
		r.Set(until(10, quarter, 0))
		r.plug()
		time.Sleep(3 * time.Minute)
		if r.wantDraw(10); r.Now().Full {
			t.Error("the car is full")
		}
	})
}

func TestC10TheTimeOfASampleIsNotTheClock(t *testing.T) {
	for name, stamp := range map[string]func(began time.Time) time.Time{
		"frozen":  func(began time.Time) time.Time { return began.Add(-46 * time.Minute) },
		"lagging": func(time.Time) time.Time { return time.Now().Add(-46 * time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
				r, began := newPipedRig(t), time.Now()
				r.connect(wallbox.Options{V201: v201, SampleEvery: sampleEvery, Measure: func(v *types.MeterValue, _ float64) { v.Timestamp.Time = stamp(began) }})
				r.Set(until(0, quarter, 0))
				r.plug()
				time.Sleep(3 * time.Minute)
				r.Set(until(10, quarter, 6))
				time.Sleep(2 * time.Minute)
				r.wantLimit(1, quarter-125*time.Second, 10)
				r.wantLimit(1, quarter-2*time.Minute, 6)
				if name == "frozen" { // Its register shows that the samples are new.
					r.wantDraw(10)
				} else if draw := r.Now().Draw; draw != nil {
					t.Errorf("old samples give the draw %+v", draw)
				}
			})
		})
	}
}

func TestC10AClockThatIsSetBackShowsInSamples(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t)
		box := r.connect(wallbox.Options{V201: v201, SampleEvery: sampleEvery})
		r.Set(until(10, time.Hour, 6))
		r.plug()
		time.Sleep(time.Minute)
		box.SetClock(-5 * time.Minute)
		time.Sleep(2 * time.Minute)
		r.wantLimit(1, 57*time.Minute+2*time.Second, 6)
	})
}

func TestC11OnePhasesCurrentAndTheWholePower(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t)
		r.connect(wallbox.Options{V201: v201, SampleEvery: sampleEvery, Measure: func(v *types.MeterValue, a float64) {
			v.SampledValue = append(v.SampledValue[:2], sampled(types.MeasurandPowerActiveImport, 3*230*a, "", ""))
		}})
		r.Set(until(10, quarter, 0))
		r.plug()
		time.Sleep(time.Minute)
		r.wantDraw(10)
	})
}

func TestC11ADrawThatIsNotMeasuredIsNotZero(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t)
		r.connect(wallbox.Options{V201: v201, SampleEvery: sampleEvery, Measure: func(v *types.MeterValue, _ float64) { v.SampledValue = v.SampledValue[:1] }})
		r.Set(until(10, quarter, 0))
		r.plug()
		time.Sleep(time.Minute)
		if draw := r.Now().Draw; draw != nil {
			t.Errorf("the draw is %+v", draw)
		}
		r.Set(until(0, quarter, 0))
		time.Sleep(time.Minute)
		r.wantDraw(0)
	})
}

func TestC12ABadFrameEndsNothing(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		broken := wallbox.Raw{Edit: func(frame string) string {
			frame, _, _ = strings.Cut(frame, `,"unknownKey"`)
			return strings.NewReplacer("good-1", "good\xff", `"connectorId":1`, `"connectorId":"1"`).Replace(frame)
		}}
		box := r.connect(wallbox.Options{Dial: r.piped(broken), Units: "Power", Settings: map[string]string{"ChargingScheduleMaxPeriods": ""}})
		r.Set(until(10, quarter, 0))
		if s := r.plug(); s.Card != "good\u00ff" || box.DrawA(1) != 10 || len(box.Received("SetChargingProfile")) != 1 {
			t.Errorf("the status is %+v, after %s", s, box.Received("SetChargingProfile"))
		}
		r.wantOneSocket()
	})
}

func TestC13AnyFrameCountsAsLife(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		box := r.connect(wallbox.Options{Dial: r.piped(wallbox.Raw{NoPongs: true})})
		for range 5 {
			time.Sleep(time.Minute)
			<-box.Say("Heartbeat", "{}")
		}
		r.wantOneSocket()
		time.Sleep(4 * time.Minute)
		if box.Connects() == 1 {
			t.Error("the socket of a silent charger stays open")
		}
	})
}

func TestC14NothingIsChangedOrAssumedBeforeItIsRead(t *testing.T) {
	takes := func(most int, otherwise json.RawMessage) func(int, func() json.RawMessage) json.RawMessage {
		return func(keys int, usual func() json.RawMessage) json.RawMessage {
			if keys < 1 || keys > most {
				return otherwise
			}
			return usual()
		}
	}
	after := func(d time.Duration) func(int, func() json.RawMessage) json.RawMessage {
		return func(_ int, usual func() json.RawMessage) json.RawMessage {
			time.Sleep(d)
			return usual()
		}
	}
	const own = "Energy.Active.Import.Register,Voltage"
	for name, answer := range map[string]func(keys int, usual func() json.RawMessage) json.RawMessage{
		"four keys, or silence": takes(4, wallbox.Silence), "one key, or an error": takes(1, nil), "6 s": after(6 * time.Second), "58 s": after(58 * time.Second),
		"never": takes(0, nil),
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T) {
				r := newPipedRig(t)
				box := r.connect(wallbox.Options{Units: "Power", Settings: map[string]string{measurands: own}, Intercept: func(c wallbox.Call, usual func() json.RawMessage) json.RawMessage {
					var asked core.GetConfigurationRequest
					if c.Action != "GetConfiguration" || json.Unmarshal(c.Payload, &asked) != nil {
						return usual()
					}
					return answer(len(asked.Key), usual)
				}})
				r.Set(until(10, quarter, 0))
				r.plug()
				time.Sleep(time.Minute)
				r.wantDraw(10) // Where the interval cannot be read, samples are asked for.
				r.wantOneSocket()
				switch got, tries := box.Setting(measurands), len(box.Received("SetChargingProfile")); {
				case name == "never":
					if changes := box.Received("ChangeConfiguration"); len(changes) > 0 {
						t.Errorf("unread settings were changed: %s", changes)
					}
				case got != own+",Current.Import,Power.Active.Import" || tries != 1:
					t.Errorf("the measurands are %s, and the limit took %d tries", got, tries)
				}
			})
		})
	}
}

func TestC15AnOddHandshakeIsServed(t *testing.T) {
	for name, faults := range map[string]wallbox.Raw{"no subprotocol": {NoSubprotocol: true}, "a file as origin": {Origin: "file://"}} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T) {
				r := newPipedRig(t, func(o *Options) { o.Config.Password, o.Config.AllowUnauthenticated = "", true })
				if _, err := r.piped(wallbox.Raw{Origin: "https://pages.example"})(wallbox.Options{URL: "ws://agent", Identity: identity}, nil); err == nil {
					t.Fatal("a web page is let in")
				}
				r.connect(wallbox.Options{Dial: r.piped(faults)})
				r.Set(until(10, quarter, 0))
				r.wantLimit(1, 0, 10)
			})
		})
	}
}

func leftover(purpose string, connector, level int, limitA float64) wallbox.Profile {
	p := types.NewChargingProfile(1, level, types.ChargingProfilePurposeType(purpose), "Absolute", types.NewChargingSchedule("A", types.NewChargingSchedulePeriod(0, limitA)))
	p.ChargingSchedule.StartSchedule = types.NewDateTime(time.Now().Add(-time.Hour))
	return wallbox.Profile{ChargingProfile: *p, Connector: connector}
}

func TestC16AnotherSystemsPauseIsCleared(t *testing.T) {
	for _, c := range []struct {
		ours, theirs     string
		connector, level int
		theirsA, wantA   float64
	}{
		{station.PurposeMax, station.PurposeDefault, 1, 0, 0, 10},
		{station.PurposeMax, station.PurposeDefault, 0, wallbox.MaxStackLevel, 0, 10},
		{station.PurposeMax, station.PurposeMax, 0, wallbox.MaxStackLevel - 1, 0, 10},
		{station.PurposeMax, station.PurposeTx, 1, 2, 0, 10},
		{station.PurposeDefault, station.PurposeMax, 0, 1, 0, 10},
		{station.PurposeDefault, station.PurposeMax, 0, 1, 8, 8}, // That may be the installer's.
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
				r := newPipedRig(t, func(o *Options) { o.Config.Purpose = c.ours })
				box := r.connect(wallbox.Options{V201: v201, Profiles: []wallbox.Profile{leftover(c.theirs, c.connector, c.level, c.theirsA)}})
				r.Set(until(10, quarter, 6))
				r.plug()
				time.Sleep(time.Minute)
				wantLevel := wallbox.MaxStackLevel - 1
				if v201 && c.ours == c.theirs && c.level == wantLevel { // Ours is rejected there, with no reason.
					wantLevel = 1
				}
				if box.DrawA(1) != c.wantA || r.Now().Problem != "" || r.station.Facts().Form.StackLevel != wantLevel {
					t.Errorf("the car draws %g A, with the status %+v and the form %+v", box.DrawA(1), r.Now(), r.station.Facts().Form)
				}
				r.wantLimit(1, quarter, 6)
			})
		})
	}
}

func TestC16OursIsWrittenAgainIfTheChargerClearsEverything(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		var box atomic.Pointer[wallbox.Wallbox]
		box.Store(r.connect(wallbox.Options{Intercept: func(c wallbox.Call, usual func() json.RawMessage) json.RawMessage {
			if c.Action == "ClearChargingProfile" && string(c.Payload) != "{}" {
				return box.Load().Answer(c.Action, json.RawMessage("{}"))
			}
			return usual()
		}}))
		r.Set(until(10, quarter, 0))
		r.wantLimit(1, 0, 10)
	})
}

func TestC17OnlyRelativeProfiles(t *testing.T) {
	absolute := func(p wallbox.Profile) bool { return p.ChargingProfileKind != types.ChargingProfileKindRelative }
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t)
		box := r.connect(wallbox.Options{V201: v201, Rejects: absolute})
		r.Set(until(12, quarter, 6))
		time.Sleep(10 * time.Minute)
		r.plug()
		for range 3 { // The transaction grows older than a schedule is long.
			time.Sleep(10 * time.Minute)
			r.wantLimit(1, 5*time.Minute+2*time.Second, 6)
			r.Set(until(12, quarter, 6))
			r.wantLimit(1, 0, 12)
			r.wantLimit(1, quarter-10*time.Second, 12)
		}
		r.kill()
		box.Unplug(1)
		box.Plug(1, 16, "next")
		r.wantLimit(1, 0, 6)
	})
}

func TestC17WithNoSessionProfileTheFallbackIsAllThatIsSafe(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		r.connect(wallbox.Options{Rejects: func(p wallbox.Profile) bool {
			return p.ChargingProfileKind != types.ChargingProfileKindRelative || p.ChargingProfilePurpose == station.PurposeTx
		}})
		r.plug()
		r.Set(until(12, quarter, 6))
		r.wantLimit(1, 0, 6)
		if problem := r.Now().Problem; !strings.Contains(problem, "at most the fallback") {
			t.Errorf("the problem is %q", problem)
		}
	})
}

func TestC18TheInletIsNotTheCar(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t)
		r.connect(wallbox.Options{V201: v201, SampleEvery: sampleEvery, Measure: func(v *types.MeterValue, _ float64) {
			for _, phase := range []types.Phase{"L1", "L2", "L3"} {
				v.SampledValue = append(v.SampledValue, sampled(types.MeasurandCurrentImport, 45, phase, types.LocationInlet))
			}
			v.SampledValue = append(v.SampledValue, sampled(types.MeasurandEnergyActiveImportRegister, 5, "", types.LocationInlet))
		}})
		r.Set(until(10, quarter, 0))
		r.plug()
		time.Sleep(time.Minute)
		if r.wantDraw(10); r.Now().DeliveredKWh < 0.09 {
			t.Errorf("the status is %+v", r.Now())
		}
	})
}

func TestC19StationWideTriggersAndQuotedMeasurands(t *testing.T) {
	for name, answer := range map[string]json.RawMessage{"rejected": json.RawMessage(`{"status":"Rejected"}`), "accepted": json.RawMessage(`{"status":"Accepted"}`), "ignored": wallbox.Silence} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T) {
				r := newPipedRig(t)
				quoted := `"` + strings.ReplaceAll(allThree, ",", `", "`) + `"`
				box := r.connect(wallbox.Options{Settings: map[string]string{measurands: quoted}, Intercept: func(c wallbox.Call, usual func() json.RawMessage) json.RawMessage {
					if c.Action == "TriggerMessage" && strings.Contains(string(c.Payload), "connectorId") {
						return answer
					}
					return usual()
				}})
				box.Plug(1, 16, "")
				r.settle()
				r.kill()
				r.options.StateDir = t.TempDir()
				r.start()
				if s := r.Online(); s.Session == "" || box.Setting(measurands) != quoted {
					t.Errorf("the status is %+v, and the measurands %s", s, box.Setting(measurands))
				}
			})
		})
	}
}

func TestC21AFaultIsNamedAndHoldsNoShare(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t)
		box := r.connect(wallbox.Options{V201: v201})
		r.Set(until(10, quarter, 0))
		stay := r.plug().Session
		box.Report(1, core.ChargePointStatusFaulted)
		r.settle()
		if s := r.Now(); !s.Blocked || s.Full || !strings.Contains(s.Problem, "GroundFailure") {
			t.Errorf("in the fault the status is %+v", s)
		}
		box.Report(1, core.ChargePointStatusCharging)
		r.settle()
		if s := r.Now(); s.Blocked || s.Problem != "" || s.Session != stay {
			t.Errorf("after the fault the status is %+v", s)
		}
	})
}

func TestC21ARefusedCardIsNamedAndHoldsNoShare(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t, knownCards)
		box := r.connect(wallbox.Options{V201: v201})
		r.Set(until(10, quarter, 0))
		wantRefused := func(when string, want bool) {
			t.Helper()
			time.Sleep(time.Second)
			if s := r.Now(); s.Blocked != want || s.Full || strings.Contains(s.Problem, "card was refused") != want {
				t.Errorf("%s the status is %+v", when, s)
			}
		}
		box.Plug(1, 16, "")
		wantRefused("before any card", false)
		<-box.Authorize("stranger")
		wantRefused("after a stranger's card", true)
		<-box.Authorize("good-1")
		wantRefused("after a known card", false)
		box.Unplug(1)
		box.Plug(1, 16, "stranger")
		wantRefused("after a stranger's start", true)
	})
}

func TestC22ADCChargerIsLimitedInWatts(t *testing.T) {
	for name, c := range map[string]struct{ stated, actual float64 }{"as the manifest says": {0.9, 0.9}, "unannounced": {0, 1}} {
		t.Run(name, func(t *testing.T) {
			simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
				r := newPipedRig(t, func(o *Options) { o.Rating = config.Rating{Phases: 3, Volts: 230, MaxKW: 50, DCEfficiency: c.stated} })
				box := r.connect(wallbox.Options{V201: v201, Units: "Current,Power", MaxA: 72, DCEfficiency: c.actual, SampleEvery: sampleEvery})
				r.Set(until(60, quarter, 0))
				box.Plug(1, 72, "good-1")
				time.Sleep(time.Minute)
				r.wantDraw(60)
				s := box.Held()[0].ChargingSchedule
				if p := s.ChargingSchedulePeriod[0]; s.ChargingRateUnit != "W" || p.Limit != 41_400*c.actual || p.NumberPhases != nil || len(box.Held()) != 1 {
					t.Errorf("the limit is %+v %s, of %d profiles", p, s.ChargingRateUnit, len(box.Held()))
				}
				if problem := r.Now().Problem; strings.Contains(problem, "charger.dc") != (c.stated == 0) {
					t.Errorf("the problem is %q", problem)
				}
			})
		})
	}
}

func TestC26TheProfileOutlivesARebootThatLosesTheTopLevel(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		box := r.connect(wallbox.Options{ReloadsBelow: wallbox.MaxStackLevel})
		r.Set(until(10, quarter, 6))
		r.kill()
		box.Reboot(wallbox.Continues)
		if len(box.Held()) != 1 {
			t.Error("the profile is lost")
		}
	})
}

func TestC27ARejectedReplacementCountsAsALostLimit(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t)
		var rejecting atomic.Bool
		r.connect(wallbox.Options{V201: v201, ErasesOnReject: true, Rejects: func(p wallbox.Profile) bool { return rejecting.Load() || p.StackLevel > 1 }})
		before := r.Now().Resets
		r.Set(until(10, quarter, 6))
		if r.Now().Resets != before {
			t.Error("a search that ended well counts as a loss")
		}
		rejecting.Store(true)
		for range 2 {
			if err := r.Try(until(8, quarter, 6)); !errors.Is(err, station.ErrRefused) || r.Now().Resets != before+1 {
				t.Errorf("the write gives %v, and %d resets", err, r.Now().Resets-before)
			}
		}
	})
}

func TestC29NoSessionProfileWithoutATransaction(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t, defaultProfile)
		box := r.connect(wallbox.Options{V201: v201, NoTriggers: true})
		r.kill()
		r.start()
		r.Online()
		r.Set(until(10, quarter, 6))
		if sent := box.Received("SetChargingProfile"); len(sent) != 1 || strings.Contains(string(sent[0].Payload), `"TxProfile"`) {
			t.Errorf("the charger was sent %s", sent)
		}
	})
}

func TestARestartedAgentLeavesTheProfilesAloneAndMeasures(t *testing.T) {
	simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
		r := newPipedRig(t, defaultProfile)
		box := r.connect(wallbox.Options{V201: v201})
		stay := r.plug().Session
		r.Set(until(10, quarter, 6))
		r.settle()
		r.kill()
		before := len(box.Received("SetChargingProfile", "ClearChargingProfile"))
		r.start()
		r.Online()
		for range 10 {
			time.Sleep(time.Second)
			r.wantDraw(10)
			time.Sleep(29 * time.Second)
		}
		if calls, s := box.Received("SetChargingProfile", "ClearChargingProfile"), r.Now(); len(calls) != before || s.Resets != 0 || s.Session != stay {
			t.Errorf("the charger was sent %s, and the status is %+v", calls[before:], s)
		}
	})
}

func TestTheLastStatusOfAStayHasItsLastReading(t *testing.T) {
	for _, availableFirst := range []bool{false, true} {
		t.Run(fmt.Sprint("available first ", availableFirst), func(t *testing.T) {
			simulatedInBothVersions(t, func(t *testing.T, v201 bool) {
				r := newPipedRig(t)
				box := r.connect(wallbox.Options{V201: v201, AvailableFirst: availableFirst, NoTriggers: true})
				r.plug()
				time.Sleep(3 * time.Minute)
				box.Unplug(1)
				r.settle()
				want := device.Register{Known: true, StartWh: 16_000_000, NowWh: math.Floor(box.RegisterWh(1))}
				if last := r.LastOfSession(); r.Now().Session != "" || last.Meter != want || last.Card != "good-1" || math.Abs(last.DeliveredKWh-0.552) > 0.002 {
					t.Errorf("the stay ended with %+v, want %+v; the status is %+v", last, want, r.Now())
				}
			})
		})
	}
}

func TestAStayEndsThoughItsTransactionNeverDoes(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		lossy := wallbox.Raw{Edit: func(frame string) string { return strings.Replace(frame, "StopTransaction", "Heartbeat", 1) }}
		box := r.connect(wallbox.Options{Dial: r.piped(lossy)})
		r.plug()
		box.Unplug(1)
		r.settle()
		waiting := r.Now()
		time.Sleep(12 * time.Second)
		if !waiting.Blocked || r.Now().Session != "" {
			t.Errorf("the status is %+v, and then %+v", waiting, r.Now())
		}
	})
}

// No one write has the time to try every form of a session profile here.
func TestASlowChargersSearchGoesOnFromWriteToWrite(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t, defaultProfile)
		r.connect(wallbox.Options{Rejects: rejectsPurposes(station.PurposeTx), Intercept: func(_ wallbox.Call, usual func() json.RawMessage) json.RawMessage {
			time.Sleep(1200 * time.Millisecond)
			return usual()
		}})
		r.plug()
		r.Set(until(10, quarter, 6))
		r.wantLimit(1, 0, 10)
	})
}

func TestC21AFaultOfTheWholeChargerBlocksOnlyWhileItShows(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		box := r.connect(wallbox.Options{})
		r.Set(until(0, quarter, 0))
		r.plug()
		box.Report(0, core.ChargePointStatusFaulted)
		r.settle()
		faulted := r.Now()
		box.Unplug(1)
		r.plug()
		if r.settle(); !faulted.Blocked || !strings.Contains(faulted.Problem, "GroundFailure") || r.Now().Blocked {
			t.Errorf("the status is %+v, and with the next car %+v", faulted, r.Now())
		}
	})
}

func TestC9ACarThatIsResumingKeepsItsShare(t *testing.T) {
	simulated(t, func(t *testing.T) {
		r := newPipedRig(t)
		slow := wallbox.Raw{Edit: func(frame string) string { // It has yet to say that the car charges.
			if strings.Contains(frame, `"Charging"`) {
				return strings.Replace(frame, "StatusNotification", "Heartbeat", 1)
			}
			return frame
		}}
		box := r.connect(wallbox.Options{Dial: r.piped(slow), EndsAtZero: core.ReasonOther, NoTriggers: true})
		r.Set(until(0, quarter, 0))
		r.plug()
		time.Sleep(time.Minute)
		r.Set(until(10, quarter, 0))
		time.Sleep(5 * time.Second)
		if box.DrawA(1) != 10 || r.Now().Blocked {
			t.Errorf("the car draws %g A, and the status is %+v", box.DrawA(1), r.Now())
		}
	})
}
