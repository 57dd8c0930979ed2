package v1alpha1

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/randfill"
)

// ocppSite returns a live site whose agents a0, a1 and so on have the given device.ocpp.
func ocppSite(t *testing.T, site string, chargers ...string) *GameNetwork {
	t.Helper()
	spec := "charging: {circuits: [{name: site, limitKW: 22}], ocpp: " + site + "}\nagents:\n"
	for i, charger := range chargers {
		spec += fmt.Sprintf("- {name: a%d, charger: {circuit: site, maxKW: 11, device: {ocpp: %s}}}\n", i, charger)
	}
	return network(t, spec)
}

func TestChargersTakeWhatTheyLeaveOutFromTheSite(t *testing.T) {
	gn := ocppSite(t, "{port: 9000, passwordSecret: chargers, idTags: [card]}", "{}", "{identity: CP-1, allowUnauthenticated: true}", "{port: 9001, idTags: [own]}")
	if errs := gn.Validate(); len(errs) > 0 {
		t.Fatal(errs)
	}
	for i, want := range []OCPP{
		{Port: 9000, Password: &SecretRef{"chargers", "a0"}, IDTags: []string{"card"}},
		{Port: 9000, Identity: "CP-1", AllowUnauthenticated: true, IDTags: []string{"card"}},
		{Port: 9001, Password: &SecretRef{"chargers", "a2"}, IDTags: []string{"own"}},
	} {
		if diff := cmp.Diff(&want, gn.Spec.Agents[i].Charger.Device.OCPP); diff != "" {
			t.Errorf("agent %d: %s", i, diff)
		}
	}
}

func TestTheSiteHasADefaultForEveryFieldButAChargersNames(t *testing.T) {
	filled := map[string]bool{}
	filler := randfill.NewWithSeed(1)
	for range 50 {
		var site SiteOCPP
		var charger OCPP
		filler.Fill(&site)
		site.fillIn(&charger, "a")
		for field, value := range reflect.ValueOf(charger).Fields() {
			filled[field.Name] = filled[field.Name] || !value.IsZero()
		}
	}
	for name, isFilled := range filled {
		if isFilled == slices.Contains([]string{"Identity", "CommonName"}, name) {
			t.Errorf("SiteOCPP fills in %s: %t", name, isFilled)
		}
	}
}

func TestEachSlipAtTheSitesAddressGivesOneFault(t *testing.T) {
	const open = "{port: 9000, allowUnauthenticated: true"
	for _, c := range []struct{ site, second, want string }{
		{"{port: 80, allowUnauthenticated: true}", "{}", "spec.charging.ocpp.port: Invalid value: 80"},
		{open + ", passwordSecret: s}", "{}", "spec.charging.ocpp: Forbidden: give only one of"},
		{"{port: 9000, passwordSecret: ../s}", "{}", "spec.charging.ocpp.passwordSecret: Invalid value"},
		{"{port: 9000, clientCA: {name: s, key: k}}", "{}", "spec.charging.ocpp.tlsSecret: Required"},
		{open + ", idTags: ['']}", "{}", "spec.charging.ocpp.idTags[0]: Required"},
		{open + ", backend: {url: 'ws://b', identity: X}}", "{}", "spec.charging.ocpp.backend.identity: Forbidden"},
		{open + "}", "{identity: a0}", `is already the identity of agent "a0"`},
		{open + "}", "{tlsSecret: own}", "needs a port of its own"},
		{open + "}", "{commonName: SN-1}", "agents[1].charger.device.ocpp.clientCA: Required"},
	} {
		if errs := ocppSite(t, c.site, "{}", c.second).Validate(); len(errs) != 1 || !strings.Contains(errs[0].Error(), c.want) {
			t.Errorf("%+v gives %v", c, errs)
		}
	}
}
