package driver_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

// The chargers here are made up, after what OpenEVSE's source and EVerest's API definitions say.

func say(client *mqtt.Client, topic, payload string) {
	client.Publish(mqtt.Message{Topic: topic, Payload: []byte(payload)})
}

// openEVSE merges each claim into the last, and publishes the result, retained.
type openEVSE struct {
	client *mqtt.Client

	mu    sync.Mutex
	claim map[string]any
}

func startOpenEVSE(t *testing.T, url string) *openEVSE {
	t.Helper()
	o := &openEVSE{client: connect(t, url, "openevse", "evse/claim/set"), claim: map[string]any{"auto_release": true}}
	serve(t, o.client, func(m mqtt.Message) {
		o.mu.Lock()
		defer o.mu.Unlock()
		if err := json.Unmarshal(m.Payload, &o.claim); err != nil {
			t.Errorf("the claim %s: %v", m.Payload, err)
		}
		o.claim["priority"] = 500
		echo, _ := json.Marshal(o.claim)
		o.client.Publish(mqtt.Message{Topic: "evse/claim", Payload: echo, Retain: true})
	})
	return o
}

func (o *openEVSE) holds() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return fmt.Sprintln(o.claim["state"], o.claim["charge_current"], o.claim["max_current"], o.claim["auto_release"])
}

func (o *openEVSE) reboot() {
	o.mu.Lock()
	defer o.mu.Unlock()
	clear(o.claim)
	say(o.client, "evse/claim", `{"state":"null"}`)
}

func TestOpenEVSE(t *testing.T) {
	t.Parallel()
	url, stateDir := mosquitto.Start(t, mosquitto.Options{}).URL(), t.TempDir()
	d := compiled(t, "{mqtt: {openEVSE: {topic: evse}}}")[0]
	if d.Traits.Expires {
		t.Error("a claim is said to expire")
	}
	evse, layer := startOpenEVSE(t, url), agent(t, url, "agent", d, stateDir)
	for _, message := range [][2]string{{"vehicle", "1"}, {"session_energy", "0"}, {"session_energy", "512.5"}, {"amp", "9870"}} {
		say(evse.client, "evse/"+message[0], message[1])
	}
	before := layer.Await("the car is reported", func(s device.Status) bool { return s.Draw != nil })
	if !before.Online || before.Session == "" || math.Abs(before.Draw.CurrentA[0]-9.87)+math.Abs(before.DeliveredKWh-0.5125) > 1e-9 {
		t.Errorf("the status is %+v, with %+v", before, before.Draw)
	}
	for _, c := range []struct {
		limitA float64
		want   string
	}{{0, "disabled 0 0 false\n"}, {10, "active 10 10 false\n"}} {
		layer.Set(until(c.limitA, quarter, 6))
		if evse.holds() != c.want {
			t.Errorf("the claim is %s, want %s", evse.holds(), c.want)
		}
	}

	evse.reboot()
	layer.Await("the lost claim is reported", func(s device.Status) bool { return s.Resets != before.Resets })
	testenv.Eventually(t, "the claim is back", func() bool { return evse.holds() == "active 10 10 false\n" })

	// OpenEVSE does not repeat that a car is there.
	layer.Stop()
	layer = agent(t, url, "restarted", d, stateDir)
	layer.Await("the session is remembered", func(s device.Status) bool { return s.Session == before.Session })
	say(evse.client, "evse/vehicle", "0")
	layer.Await("the car has left", func(s device.Status) bool { return s.Online && s.Session == "" })
}

// everest acknowledges nothing. It reports the limit in force, by a clock that is a minute behind.
type everest struct {
	mu        sync.Mutex
	schedule  []everestEntry
	heartbeat int
	checked   map[string]bool
}

type everestEntry struct {
	Timestamp time.Time    `json:"timestamp"`
	Root      everestLimit `json:"limits_to_root"`
	Leaves    everestLimit `json:"limits_to_leaves"`
}

type everestLimit struct {
	Current struct {
		Value  float64 `json:"value"`
		Source string  `json:"source"`
	} `json:"ac_max_current_A"`
}

func (e *everest) locked(f func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	f()
}

func (e *everest) limitA(in time.Duration) (limitA float64) {
	limitA = 32
	e.locked(func() {
		for i, entry := range e.schedule {
			if i == 0 || !entry.Timestamp.After(time.Now().Add(in-time.Minute)) {
				limitA = entry.Root.Current.Value
			}
		}
	})
	return limitA
}

func startEVerest(t *testing.T, url string) *everest {
	t.Helper()
	const limits, evse = "everest_api/1/external_energy_limits_consumer/limits_1/", "everest_api/1/evse_manager_consumer/evse_1/e2m/"
	e, client := &everest{checked: map[string]bool{}}, connect(t, url, "everest", "everest_api/1/+/+/m2e/#")
	serve(t, client, func(m mqtt.Message) {
		if strings.HasSuffix(m.Topic, "/m2e/communication_check") && string(m.Payload) == "true" {
			e.locked(func() { e.checked[m.Topic] = true })
			return
		}
		var lists map[string][]everestEntry
		err := json.Unmarshal(m.Payload, &lists)
		if entries := lists["schedule_import"]; err != nil || m.Topic != limits+"m2e/set_external_limits" || lists["schedule_export"] == nil ||
			lists["schedule_setpoints"] == nil || len(entries) == 0 || entries[0].Root != entries[0].Leaves || entries[0].Root.Current.Source == "" {
			t.Errorf("EVerest cannot take %s on %s: %v", m.Payload, m.Topic, err)
		}
		e.locked(func() { e.schedule = lists["schedule_import"] })
	})
	devicetest.Go(t, func(ctx context.Context) error {
		for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
			now := time.Now().Add(-time.Minute).UTC().Format("2006-01-02T15:04:05.000Z")
			say(client, evse+"session_info", `{"state":"Charging","charged_energy_wh":0,"timestamp":"`+now+`"}`)
			say(client, evse+"ev_info", `{"remaining_energy_needed":21000,"departure_time":"2031-01-01T07:00:00Z"}`)
			say(client, evse+"powermeter", `{"energy_Wh_import":{"total":5},"current_A":{"L1":9.5,"L2":9.4,"L3":0}}`)
			say(client, evse+"enforced_limits", fmt.Sprintf(`{"valid_for":10,"limits_root_side":{"ac_max_current_A":{"value":%g,"source":"x"}}}`, e.limitA(0)))
			e.locked(func() {
				e.heartbeat++
				say(client, limits+"e2m/heartbeat", fmt.Sprint(e.heartbeat))
			})
		}
		return nil
	})
	return e
}

func TestEVerestOnItsOwnBroker(t *testing.T) {
	t.Parallel()
	own := mosquitto.Start(t, mosquitto.Options{}).URL()
	d := compiled(t, "{mqtt: {broker: {url: '"+own+"'}, everest: {limitsModule: limits_1, evseModule: evse_1}}}")[0]
	e, layer := startEVerest(t, own), agent(t, mosquitto.Start(t, mosquitto.Options{}).URL(), "agent", d, "")
	before := layer.Await("the car is reported", func(s device.Status) bool { return s.Draw != nil && s.NeedKWh != nil })
	if !d.Traits.Expires || before.Draw.CurrentA != (device.Amps{9.5, 9.4, 0}) || *before.NeedKWh != 21 || before.Departure.Year() != 2031 {
		t.Errorf("the status is %+v, with %+v", before, before.Draw)
	}
	layer.Set(until(10, quarter, 6))
	if got := [3]float64{e.limitA(0), e.limitA(quarter - 5*time.Second), e.limitA(quarter + 2*time.Second)}; got != [3]float64{10, 10, 6} {
		t.Errorf("the limits now, before the step and after it are %v", got)
	}
	e.locked(func() { e.schedule, e.heartbeat = nil, 0 })
	layer.Await("the restart is reported", func(s device.Status) bool { return s.Resets != before.Resets })
	testenv.Eventually(t, "the limit is back, and the link is checked", func() (checked bool) {
		e.locked(func() { checked = len(e.checked) == 2 })
		return checked && e.limitA(0) == 10
	})
}

func TestACustomChargerMustShowItsLimit(t *testing.T) {
	t.Parallel()
	url := mosquitto.Start(t, mosquitto.Options{}).URL()
	box := connect(t, url, "box", "box/set")
	if err := box.PublishConfirmed(t.Context(), mqtt.Message{Topic: "box/state", Payload: []byte(`{"mA":[10000],"car":"B"}`), Retain: true}); err != nil {
		t.Fatal(err)
	}
	layer := agent(t, url, "agent", compiled(t, `{mqtt: {custom: {set: {topic: box/set, payload: '${limitMilliA} ${limitW} $x'},
      limitA: {topic: box/state, path: mA.0, scale: 0.001}, plugged: {topic: box/state, path: car, values: [B, C]}}}}`)[0], "")
	answer := layer.Send(until(10, quarter, 0))
	if m := testenv.Receive(t, "the limit", box.Inbox()); string(m.Payload) != "10000 6900 $x" {
		t.Errorf("the message is %q", m.Payload)
	}
	for _, wrong := range []string{`{"mA":[16000]}`, `{"mA":[6000]}`, `{"mA":[10000]`, `{"mA":["NaN"]}`} {
		say(box, "box/state", wrong)
	}
	if err := testenv.Receive(t, "the answer", answer); err == nil || layer.Now().Session == "" {
		t.Fatalf("a retained, wrong or broken report gives %v and %+v", err, layer.Now())
	}
	answer = layer.Send(until(10, quarter, 0))
	testenv.Receive(t, "the limit again", box.Inbox())
	say(box, "box/state", `{"mA":[10000],"car":"C"}`)
	if err := testenv.Receive(t, "the answer", answer); err != nil {
		t.Error(err)
	}
}

func TestC25AnEVerestStayOutlastsItsPauses(t *testing.T) {
	t.Parallel()
	const evse = "everest_api/1/evse_manager_consumer/evse_1/e2m/"
	url := mosquitto.Start(t, mosquitto.Options{}).URL()
	layer := agent(t, url, "agent", compiled(t, "{mqtt: {everest: {limitsModule: limits_1, evseModule: evse_1}}}")[0], "")
	client := connect(t, url, "everest")
	report := func(state string, wh int) {
		say(client, evse+"session_info", fmt.Sprintf(`{"state":%q,"charged_energy_wh":%d}`, state, wh))
	}
	report("Charging", 0)
	say(client, evse+"ev_info", `{"remaining_energy_needed":21000}`)
	before := layer.Await("the car is reported", func(s device.Status) bool { return s.NeedKWh != nil })
	report("FinishedEV", 300)
	report("ChargingPausedEVSE", 300)
	report("Charging", 500)
	report("Unplugged", 700)
	layer.Await("the car has left", func(s device.Status) bool { return s.Session == "" && layer.LastOfSession().Meter.NowWh >= 500 })
	if last := layer.LastOfSession(); last.Session != before.Session || last.NeedKWh == nil || last.Meter != (device.Register{Known: true, NowWh: 700}) {
		t.Errorf("the stay began as %+v, and ended as %+v", before, last)
	}
}
