package notation

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"
)

func TestNumbers(t *testing.T) {
	for cell, want := range map[string]float64{
		"-12.5": -12.5, "1.022,27": 1022.27, "1,234,567": 1234567, "1\u202f234,5": 1234.5, "1’234.5": 1234.5, "0,123": 0.123, "1,5E+03": 1500,
		"(3)": -3, "3-": -3, "−3": -3, "-$3": -3, "€ -3": -3, "+.5": 0.5, "１２": 12, "12 kW": 12, "25,3 ct/kWh": 25.3,
	} {
		n, ok := ScanNumber(cell)
		if got, _ := n.Value(cmp.Or(n.Only, Point)); !ok || got != want || n.Doubt() != 0 {
			t.Errorf("%q is %g, %v", cell, got, ok)
		}
	}
	for _, cell := range []string{"", "-", ".", "NaN", "Inf", "0x10", "1_000", "1.2.3", "12,34,5", "1 2", "<5", "about 4", "13.01.2024", "10:30", "--3", "1e", "A1"} {
		if _, ok := ScanNumber(cell); ok {
			t.Errorf("%q was taken for a number", cell)
		}
	}
}

func TestWrittenTimes(t *testing.T) {
	show := func(s Stamp) string {
		r, _ := s.Reading(Orders([]Stamp{s})[0])
		if s.Zoned {
			return fmt.Sprint(r, " ", time.Duration(s.Offset)*time.Second)
		}
		return r.String()
	}
	for want, cells := range map[string][]string{
		"2024-01-13 14:30": {
			"2024-01-13T14:30", "2024/1/13 2:30 pm", "13.01.24, 14:30 Uhr", "01/13/2024 14:29:59.999", "13 janvier 2024 14h30", "13JAN2024:14:30:00",
			"202401131430", "20240113:1430", "2024年1月13日 14:30", "Sa., 13. Januar 2024 um 14:30", "2024-01-13 14:30 CST",
		},
		"2024-01-13 00:00":         {"20240113", "Jan 13, 2024", "1/13/2024 12:00 AM", "2024-01-12 24:00"},
		"2024-01-13 14:30 1h0m0s":  {"2024-01-13 14:30+01", "2024-01-13 14:30 (CET)", "2024-01-13 14:30 GMT+1", "2024-01-13T14:30:00.000+01:00[Europe/Berlin]"},
		"2024-01-13 14:30 -7h0m0s": {"2024-01-13 14:30-07:00", "2024-01-13 14:30:00 -0700 MST"},
	} {
		for _, cell := range cells {
			if span, ok := Written.Parse(cell); !ok || show(span.Start) != want || span.End != (Stamp{}) {
				t.Errorf("%q is %s, %v", cell, show(span.Start), ok)
			}
		}
	}
	for _, cell := range []string{"12", "12.5", "1.234.567", "2024-01-13 25:00", "2024-01-13 13:00 PM", "2024-01-13 14:30 sharp", "1705136400", "AG-1F13"} {
		if _, ok := Written.Parse(cell); ok {
			t.Errorf("%q was taken for a time", cell)
		}
	}
}

func TestOrders(t *testing.T) {
	for _, c := range []struct {
		cells []string
		want  []Order
	}{
		{[]string{"03/04/2024"}, []Order{DMY, MDY}},
		{[]string{"03/04/2024", "03/14/2024"}, []Order{MDY}},
		{[]string{"03/03/2024"}, []Order{DMY}},
		{[]string{"03.04.2024"}, []Order{DMY}},
		{[]string{"24-01-13"}, []Order{DMY, YMD}},
	} {
		var stamps []Stamp
		for _, cell := range c.cells {
			span, _ := Written.Parse(cell)
			stamps = append(stamps, span.Start)
		}
		if got := Orders(stamps); !slices.Equal(got, c.want) {
			t.Errorf("%v fit %v, want %v", c.cells, got, c.want)
		}
	}
}

func TestUnitsAndZonesInTitles(t *testing.T) {
	for title, want := range map[string]string{
		"LBMP ($/MWHr)": "$/MWh", "price_eur_mwh": "EUR/MWh", "Øre pro kWh": "øre/kWh", "c€/kWh": "ct/kWh", "kWhDelivered": "kWh", "P_W": "W", "Phase C kWh": "kWh",
		"Price per kWh": "", "CO2 g/kWh": "", "W West": "", "Irradiance W/m2": "", "Size (kWp)": "", "Power (mW)": "", "energy_mWh": "",
	} {
		if got, _ := FindUnit(title); got.Name != want {
			t.Errorf("%q has the unit %q, want %q", title, got.Name, want)
		}
	}
	for title, want := range map[string]string{
		"HourUTC": "UTC", "MTU (CET/CEST)": "Europe/Brussels", "Time (UTC+10)": "UTC+10", "Zone: America/New_York": "America/New_York", "HE (EST)": "UTC-05:00",
		"Local time": "", "West": "", "Forecast": "",
	} {
		if zone, ok := FindZone(title); ok != (want != "") || ok && zone.String() != want {
			t.Errorf("%q has the zone %v, want %q", title, zone, want)
		}
	}
}
