package ocpp

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

func billedRig(t *testing.T, edits ...func(*Options)) (*rig, *billing.Server) {
	t.Helper()
	books := billing.Start(t)
	r := newRig(t, append([]func(*Options){withBackend(books)}, edits...)...)
	r.connect(wallbox.Options{})
	r.awaitBackend(books)
	return r, books
}

// awaitBackend waits until the back end has accepted the charger, and nothing waits for it.
func (r *rig) awaitBackend(books *billing.Server) {
	r.t.Helper()
	beats := len(books.Calls("Heartbeat"))
	testenv.Eventually(r.t, "the back end is up to date", func() bool { return len(books.Calls("Heartbeat")) > beats })
}

func (r *rig) cutOff(books *billing.Server) {
	r.t.Helper()
	books.SetDown(true)
	testenv.Eventually(r.t, "the outage is noticed", func() bool { return strings.Contains(r.Now().Problem, "back end") })
}

func (r *rig) wantAllBilled(books *billing.Server) {
	r.t.Helper()
	r.settle()
	r.awaitBackend(books)
	want := billing.Expected(r.t, r.box.Delivered(billing.Billable...))
	if diff := cmp.Diff(want, books.Billed(r.t)); diff != "" || len(want) < 3 {
		r.t.Errorf("of %d messages, the back end's differ from the charger's (-want +got):\n%s", len(want), diff)
	}
}

func TestTheBackEndSeesTheCharger(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	if got := <-r.box.Authorize("good-9") + " " + <-r.box.Authorize("stolen"); got != "Accepted Blocked" {
		t.Errorf("the verdicts are %s", got)
	}
	r.plug()
	r.box.Sample(1, 16_000.1)
	if got := books.Command("RemoteStopTransaction", fmt.Sprintf(`{"transactionId":%d}`, billing.FirstID)); !strings.Contains(got, "Accepted") {
		t.Errorf("a stop under the back end's id gets %s", got)
	}
	r.wantAllBilled(books)
	calls := books.Calls("BootNotification", "StatusNotification")
	if calls[0].Action != "BootNotification" || !strings.Contains(string(calls[len(calls)-1].Payload), "Finishing") {
		t.Errorf("the back end heard %s", calls)
	}
}

func TestTheBackEndCannotLiftALimit(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t, defaultProfile, func(o *Options) { o.Config.Authorize = "All" })
	r.Set(until(7, quarter, 0))
	r.box.Plug(1, 16, "")
	const full = `{"chargingProfileId":702,"stackLevel":8,"chargingProfilePurpose":"TxProfile","chargingProfileKind":"Relative",` +
		`"chargingSchedule":{"chargingRateUnit":"A","chargingSchedulePeriod":[{"startPeriod":0,"limit":32}]}}`
	for _, c := range [][3]string{
		{"RemoteStartTransaction", `{"connectorId":1,"idTag":"good-1","chargingProfile":` + full + `,"ChargingProfile":` + full + `}`, "Accepted"},
		{"SetChargingProfile", `{"connectorId":1,"csChargingProfiles":` + full + `}`, "Rejected"},
		{"setChargingProfile", `{"connectorId":1,"csChargingProfiles":` + full + `}`, "NotImplemented"},
		{"ClearChargingProfile", `{}`, "Unknown"},
		{"ClearChargingProfile", `{"id":702}`, "Unknown"},
		{"DataTransfer", `{"vendorId":"v","messageId":"SetMaxCurrent","data":"32"}`, "Rejected"},
		{"ChangeConfiguration", `{"key":"SmartChargingEnabled","value":"false"}`, "Rejected"},
		{"ChangeConfiguration", `{"key":"AuthorizationKey","value":"00"}`, "Rejected"},
		{"ChangeConfiguration", `{"key":"MeterValueSampleInterval","value":"900"}`, "Rejected"},
		{"ChangeConfiguration", `{"key":" MeterValueSampleInterval","value":"900"}`, "Rejected"},
		{"ChangeConfiguration", `{"key":"SmartChargingEnabled","KEY":"LightIntensity","value":"50"}`, "Accepted"},
		{"ClearCache", `{}`, "Accepted"},
		{"GetLocalListVersion", `{}`, "NotImplemented"},
	} {
		if got := books.Command(c[0], c[1]); !strings.Contains(got, c[2]) {
			t.Errorf("%s %s gets %s, want %s", c[0], c[1], got, c[2])
		}
		r.wantLimit(1, 0, 7)
	}
	r.awaitDraw(7)
	if got := fmt.Sprintf("%s", r.box.Received("RemoteStartTransaction", "ChangeConfiguration", "DataTransfer")); strings.Contains(got, "32") || strings.Contains(got, "Smart") {
		t.Errorf("the charger received %s", got)
	}
}

func TestTheBackEndCannotHideTheDraw(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	books.Command("ChangeConfiguration", `{"key":"MeterValuesSampledData","value":"Voltage"}`)
	testenv.Eventually(t, "the charger measures for both", func() bool {
		return r.box.Setting("MeterValuesSampledData") == "Voltage,Energy.Active.Import.Register,Current.Import,Power.Active.Import"
	})
}

func TestABootThatWasAskedForIsNoReset(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	resets := r.Now().Resets
	books.Command("TriggerMessage", `{"requestedMessage":"BootNotification"}`)
	testenv.Eventually(t, "the boot is passed on", func() bool { return len(books.Calls("BootNotification")) == 2 })
	if r.Now().Resets != resets || !r.Now().Online {
		t.Errorf("the status is %+v", r.Now())
	}
}

func TestVendorCommandsCanBeAllowed(t *testing.T) {
	t.Parallel()
	_, books := billedRig(t, func(o *Options) { o.Config.Backend.AllowVendorCommands = true })
	got := books.Command("DataTransfer", `{"vendorId":"v"}`) + books.Command("ChangeConfiguration", `{"key":"Colour","value":"red"}`)
	if strings.Count(got, "Accepted") != 2 || !strings.Contains(books.Command("ChangeConfiguration", `{"key":"authorizationkey","value":"00"}`), "Rejected") {
		t.Errorf("the answers are %s, or the password can be changed", got)
	}
}

func TestAnOutageAndRestartsLoseNothing(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	r.plug()
	r.cutOff(books)
	if got := <-r.box.Authorize("good-1") + " " + <-r.box.Authorize("good-2"); got != "Accepted Invalid" {
		t.Errorf("in an outage, a known and an unknown tag get %s", got)
	}
	for i := range 3 {
		r.Set(until(float64(8+i), quarter, 0))
		r.box.Sample(1, 16_000.1+float64(i))
		r.box.Unplug(1)
		r.box.Plug(1, 16, "good-1")
		r.kill() // With messages on their way.
		r.box.Sample(1, 16_000.2+float64(i))
		r.start()
		r.Online()
		r.settle()
	}
	r.box.Unplug(1)
	books.SetDown(false)
	r.wantAllBilled(books)
	if stops := fmt.Sprintf("%s", books.Calls("StopTransaction")); strings.Count(stops, "EVDisconnected") != 4 {
		t.Errorf("the stops are %s", stops)
	}
	if left, _ := filepath.Glob(filepath.Join(r.options.StateDir, "*", "outbox", "*")); len(left) > 0 {
		t.Errorf("the queue still holds %s", left)
	}
}

func TestATransactionThatTheBackEndLaterRefusesIsStopped(t *testing.T) {
	t.Parallel()
	for _, restart := range []bool{false, true} {
		t.Run(fmt.Sprint("restart ", restart), func(t *testing.T) {
			t.Parallel()
			r, books := billedRig(t, func(o *Options) { o.Config.Authorize = "All" })
			r.cutOff(books)
			r.box.Plug(1, 16, "stolen")
			r.settle()
			r.awaitDraw(16)
			if restart {
				r.kill()
				r.start()
			}
			books.SetDown(false)
			r.awaitDraw(0)
			r.wantAllBilled(books)
		})
	}
}

func TestAMessageThatTheBackEndRefusesIsKeptAndBlocksNothing(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	r.plug()
	books.Override("MeterValues", `[4,ID,"FormationViolation","",{}]`)
	r.box.Sample(1, 16_000.1)
	r.box.Unplug(1)
	testenv.Eventually(t, "the stop gets through", func() bool { return len(books.Calls("StopTransaction")) == 1 })
	if kept, _ := filepath.Glob(filepath.Join(r.options.StateDir, "*", "outbox", "refused", "*")); len(kept) != 1 {
		t.Errorf("the refused messages are %s", kept)
	}
}

func TestABackEndThatFailsForAWhileLosesNothing(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	r.plug()
	books.Override("MeterValues", `[4,ID,"InternalError","",{}]`)
	r.box.Sample(1, 16_000.1)
	testenv.Eventually(t, "the failure is reported", func() bool { return strings.Contains(r.Now().Problem, "InternalError") })
	books.Override("MeterValues", "")
	r.wantAllBilled(books)
}

func TestAPendingBootHoldsTransactionsButNotLimits(t *testing.T) {
	t.Parallel()
	books := billing.Start(t)
	books.Override("BootNotification", `[3,ID,{"status":"Pending","interval":1,"currentTime":"2026-01-01T00:00:00Z"}]`)
	r := newRig(t, withBackend(books), func(o *Options) { o.Config.Authorize = "All" })
	r.connect(wallbox.Options{})
	testenv.Eventually(t, "the boot is pending", func() bool { return strings.Contains(r.Now().Problem, "Pending") })
	r.plug()
	r.Set(until(9, quarter, 0))
	r.box.Unplug(1)
	if got := books.Command("GetConfiguration", `{}`); !strings.Contains(got, "ChargingScheduleAllowedChargingRateUnit") || len(books.Calls("StartTransaction")) > 0 {
		t.Errorf("while pending, a command gets %s and the back end has %s", got, books.Calls("StartTransaction"))
	}
	books.Override("BootNotification", "")
	r.wantAllBilled(books)
}

func TestWithoutADiskTheChargerKeepsItsMessages(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	r.plug()
	r.cutOff(books)
	if err := os.RemoveAll(r.options.StateDir); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(r.options.StateDir, nil, 0o600); err != nil { // Not even root can write below a file.
		t.Fatal(err)
	}
	r.box.Unplug(1)
	testenv.Eventually(t, "the stop is refused", func() bool { return len(r.box.Failed("StopTransaction")) > 0 })
	r.Set(until(6, time.Hour, 0))
	if len(r.box.Delivered("StopTransaction")) > 0 {
		t.Error("a message that is not safe was acknowledged")
	}
	books.SetDown(false)
	r.wantAllBilled(books)
}

func TestC23ACardThatTheBackEndVouchedForChargesWithoutIt(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t, func(o *Options) { o.Config.Authorize = "None" })
	list := func(kind, entries string) {
		books.Command("SendLocalList", `{"listVersion":1,"updateType":"`+kind+`","localAuthorizationList":[`+entries+`]}`)
	}
	const accepted = `"idTagInfo":{"status":"Accepted"}`
	list("Full", `{"idTag":"dropped",`+accepted+`}`)
	list("Full", `{"idTag":"listed",`+accepted+`},{"idTag":"removed",`+accepted+`}`)
	list("Differential", `{"idTag":"removed"}`)

	books.Override("StartTransaction", `[3,"unanswered",{}]`)
	r.box.Plug(1, 16, "")
	books.Command("RemoteStartTransaction", `{"connectorId":1,"idTag":"app-user"}`)
	r.settle()
	if r.box.DrawA(1) != 16 || r.Now().Card != "app-user" {
		t.Errorf("with a slow back end, a car that it started draws %g A", r.box.DrawA(1))
	}
	books.SetDown(true)
	r.kill()
	r.start()
	if got := <-r.box.Authorize("LISTED") + <-r.box.Authorize("removed") + <-r.box.Authorize("dropped"); got != "AcceptedInvalidInvalid" {
		t.Errorf("in an outage the verdicts are %s", got)
	}
}

func TestC24AHeartbeatPassesAndTheChargersTrustStays(t *testing.T) {
	t.Parallel()
	books := billing.Start(t)
	books.Override("BootNotification", `[3,ID,{"status":"Accepted","interval":3600,"currentTime":"2026-01-01T00:00:00Z"}]`)
	r := newRig(t, withBackend(books))
	r.connect(wallbox.Options{Dial: wallbox.Raw{}.Dial})
	books.Command("TriggerMessage", `{"requestedMessage":"Heartbeat"}`)
	testenv.Eventually(t, "the heartbeat arrives", func() bool { return len(books.Calls("Heartbeat")) == 1 })
	got := books.Command("DeleteCertificate", `{"certificateHashData":{}}`) +
		books.Command("InstallCertificate", `{"certificateType":"CentralSystemRootCertificate","certificate":"x"}`)
	if passed := r.box.Received("DeleteCertificate", "InstallCertificate"); len(passed) > 0 || !strings.Contains(got, "Failed") {
		t.Errorf("the answers are %s, and the charger received %s", got, passed)
	}
}
