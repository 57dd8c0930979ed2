package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/sim/sizing"
)

// twoBays is a made-up site, with the root's limit and other agents left open.
func twoBays(limit, others string) string {
	return `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: yard}, spec: {
  charging: {slots: 24, price: {mean: 0.3}, circuits: [{name: c, ` + limit + `}]},
  agents: [{name: a, charger: {circuit: c, maxA: 16}}, {name: b, charger: {circuit: c, maxA: 16}}` + others + `]}}`
}

func size(t *testing.T, manifest string, args ...string) (r sizing.Result) {
	t.Helper()
	stdout, stderr, code := typed(t, manifest, "", append([]string{"size", "-f", "FILE", "--from", "2025-03-10T06:00", "--to", "2025-03-10T11:00", "-o", "json"}, args...)...)
	if err := json.Unmarshal([]byte(stdout), &r); code != 0 || err != nil {
		t.Fatalf("it ended with %d, and said %s%s", code, stdout, stderr)
	}
	return r
}

func TestSizeFindsTheLimitThatArithmeticGives(t *testing.T) {
	page := filepath.Join(t.TempDir(), "size.html")
	// 27 kWh in 4 hours take 9.8 A on three phases.
	r := size(t, twoBays("limitA: 100", ""), "--shift", "2x27@07:00-11:00", "--share", "100", "--report", page)
	for _, c := range r.Curves {
		// The other rules fill one car first, and lose what is left below 6 A.
		shares := c.Policy == "game" || c.Policy == "equal-share"
		if r.Unit != sizing.Amperes || c.Smallest == nil || c.Smallest.Limit < 20 || (shares && c.Smallest.Limit > 21) {
			t.Errorf("%s needs %+v %s, where 20 A are enough", c.Policy, c.Smallest, r.Unit)
		}
	}
	if html, err := os.ReadFile(page); err != nil || len(r.Curves) != 4 || !strings.Contains(string(html), "least-laxity") {
		t.Errorf("there are %d curves, and the page lacks one: %v", len(r.Curves), err)
	}
}

func TestSizeAsksNoMoreForACarThanItsChargerCanGive(t *testing.T) {
	r := size(t, twoBays("limitKW: 100", ""), "--shift", "1x90@07:00-09:00", "--policy", "equal-share")
	if smallest := r.Curves[0].Smallest; r.ShortAnyway != 1 || smallest == nil || smallest.Limit != 12 {
		t.Errorf("a charger of 11.04 kW needs %+v, and %d cars are short anyway", smallest, r.ShortAnyway)
	}
}

func TestSizeFindsNoLimitWhereAnotherIsInTheWay(t *testing.T) {
	for _, circuits := range []string{"limitKW: 11, limitA: 16", "parent: root, limitA: 16}, {name: root, limitKW: 100"} {
		r := size(t, twoBays(circuits, ""), "--shift", "2x40@07:00-11:00", "--policy", "first-come")
		if r.Curves[0].Smallest != nil || !strings.Contains(r.Summary(), "Another limit") {
			t.Errorf("with %s, 80 kWh in 4 hours need %+v. %s", circuits, r.Curves[0].Smallest, r.Summary())
		}
	}
}

func TestSizeWarnsOfAnAnswerBelowTheWorstLoad(t *testing.T) {
	r := size(t, twoBays("limitKW: 100, worstLoadKW: 40, baseLoad: {mean: 10}, meter: {measures: OtherLoad, modbus: {address: meter.invalid, preset: EastronSDM630}}", ""),
		"--shift", "1x20@07:00-11:00", "--policy", "equal-share")
	if !strings.Contains(r.Summary(), "other load of 40 kW") {
		t.Errorf("it needs %+v. %s", r.Curves[0].Smallest, r.Summary())
	}
}

func TestSizeVariesTheBattery(t *testing.T) {
	battery := ", {name: store, battery: {circuit: c, maxKW: 10, capacityKWh: 5}}"
	circuit := "limitKW: 100, baseLoad: {mean: 1}, meter: {measures: Total, modbus: {address: meter.invalid, preset: EastronSDM630}}"
	r := size(t, twoBays(circuit, battery), "--shift", "1x10@09:00-10:00", "--policy", "game", "--battery", "8")
	// With the manifest's 5 kWh it would need over 6 kW.
	if c := r.Curves[0]; *c.BatteryKWh != 8 || c.Smallest == nil || c.Smallest.Limit > 6 {
		t.Errorf("with %g kWh it needs %+v", *c.BatteryKWh, c.Smallest)
	}
}

func TestSizeNamesWhatIsWrong(t *testing.T) {
	for args, want := range map[string]string{
		"--shift 3x":                                                      `--shift "3x": it is not like`,
		"--shift 1x5@1:00-2:00 --share 0.9":                               "--share is 0.9",
		"--shift 1x5@1:00-2:00 --charger-power NaN":                       "--charger-power is NaN",
		"--shift 1x5@1:00-2:00 --battery 10":                              "must have exactly one, and it has 0",
		"--shift 1x5@1:00-2:00 --charger-power 3.7":                       "--charger-power is 3.7",
		"--shift 1001x5@1:00-2:00":                                        "--shift needs 1001 chargers",
		"--sessions FILE":                                                 "--sessions needs the site's manifest",
		"--shift 3x5@1:00-2:00 -f FILE --from 2025-03-10 --to 2025-03-11": "the shifts need 3 chargers",
		"--shift 1x5@1:00-2:00 -f FILE --from 2025-03-10 --to 9025-03-11": "more than 400 days",
	} {
		if _, stderr, code := typed(t, twoBays("limitKW: 100", ""), "", strings.Fields("size "+args)...); code == 0 || !strings.Contains(stderr, want) {
			t.Errorf("%s ends with %d, and says %s", args, code, stderr)
		}
	}
}
