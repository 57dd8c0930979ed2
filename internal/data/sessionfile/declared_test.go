package sessionfile_test

import (
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/data/sessionfile"
)

const declaredTitles = "charger,arrival,departure,energyKWh,declaredDeparture,declaredKWh,card\n"

func TestDeclarationsAndCardsAreReadWhereGiven(t *testing.T) {
	log, err := sessionfile.Read(declaredTitles+
		"a,2024-10-14T08:00+02:00,2024-10-14T16:00+02:00,18,2024-10-14T12:00+02:00,30,007\n"+
		"b,2024-10-14T09:00+02:00,2024-10-14T15:00+02:00,9,,,\n", sessionfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	a, b := log.Records[0], log.Records[1]
	if !log.Declares || a.EnergyKWh != 18 || a.Departure.Sub(a.Arrival) != 8*time.Hour || a.DeclaredDeparture.Sub(a.Arrival) != 4*time.Hour || a.DeclaredKWh != 30 || a.Card != "007" {
		t.Errorf("the first is %+v", a)
	}
	if !b.DeclaredDeparture.IsZero() || b.DeclaredKWh != 0 || b.Card != "" {
		t.Errorf("the second is %+v", b)
	}
}

func TestABadDeclarationNamesItsLineAndColumn(t *testing.T) {
	for cells, column := range map[string]string{"soon,5,": "declaredDeparture", ",-5,": "declaredKWh", ",lots,": "declaredKWh"} {
		_, err := sessionfile.Read(declaredTitles+"a,2024-10-14T08:00Z,2024-10-14T16:00Z,18,,,\nb,2024-10-14T08:00Z,2024-10-14T16:00Z,18,"+cells+"\n", sessionfile.Options{})
		if err == nil || !strings.Contains(err.Error(), "line 3") || !strings.Contains(err.Error(), column) {
			t.Errorf("%s: got %v", cells, err)
		}
	}
}
