package v1alpha1

import (
	"strings"
	"testing"
)

func TestSignalFaults(t *testing.T) {
	live := strings.NewReplacer("  start: 2025-03-01T00:00:00Z\n", "", ", session: {arrival: 2025-03-01T01:00:00Z, departure: 2025-03-01T02:00:00Z, energyKWh: 5}", "").Replace(chargingSpec)
	for _, c := range []struct{ spec, signal, field string }{
		{live, `http: {service: ENTSOE, area: 10YFR-RTE------C, token: {name: a, key: b}, historyDays: 28, readBy: [a]}`, ""},
		{live, `file: {path: a, timeZone: UTC+10}, fees: {periods: [{from: "22:00", to: "6:00", days: [Sat], perKWh: 0}]}`, ""},
		{cournotSpec, `mqtt: {topic: a/b, windowHours: 1}`, ""},
		{live, `file: {path: a}, mqtt: {topic: a}`, "signals[0]"},
		{live, `file: {path: a, unit: kWp}`, "file.unit"},
		{live, `file: {path: a, windowHours: 1}`, "file.windowHours"},
		{live, `file: {path: a, historyDays: 400}`, "file.historyDays"},
		{live, `mqtt: {topic: a, readBy: [nobody]}`, "mqtt.readBy[0]"},
		{live, `mqtt: {topic: "a/#"}`, "mqtt.topic"},
		{live, `http: {}`, "http.url"},
		{live, `http: {url: "ftp://example.com"}`, "http.url"},
		{live, `http: {url: "https://me:pw@example.com"}`, "http.url"},
		{live, `http: {url: "https://example.com/{today}"}`, "http.url"},
		{live, `http: {service: Awattar, area: FR}`, "http.area"},
		{live, `http: {service: Awattar, area: DE, everyMinutes: 5}`, "http.everyMinutes"},
		{live, `http: {service: Awattar, area: DE, unit: ct/kWh}`, "http"},
		{live, `http: {service: ENTSOE, area: 10YFR-RTE------C}`, "http.token"},
		{live, `tariff: {}`, "tariff.perKWh"},
		{live, `tariff: {perKWh: 1, periods: [{from: "25:00", perKWh: 1}]}`, "periods[0]"},
		{live, `tariff: {perKWh: 1, periods: [{months: [13], perKWh: 1}]}`, "months[0]"},
		{chargingSpec, `mqtt: {topic: a}`, "mqtt"},
		{cournotSpec, `mqtt: {topic: a}`, "mqtt.windowHours"},
		{customSpec, `file: {path: a, windowHours: 1}`, "file"},
	} {
		errs := network(t, c.spec+"signals: [{name: s, "+c.signal+"}]").Validate()
		if len(errs) != min(1, len(c.field)) || c.field != "" && !strings.Contains(errs[0].Field, c.field) {
			t.Errorf("%s: got %v, want a fault in %q", c.signal, errs, c.field)
		}
	}
}
