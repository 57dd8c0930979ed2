package v201

import (
	"encoding/json"
	"testing"

	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

func TestOnlyADuplicateIsAReasonToClear(t *testing.T) {
	for reason, want := range map[string]bool{"DuplicateProfile": true, "UnsupportedRateUnit": false} {
		var answer setProfileAnswer
		if err := json.Unmarshal([]byte(`{"status":"Rejected","statusInfo":{"reasonCode":"`+reason+`"}}`), &answer); err != nil {
			t.Fatal(err)
		}
		for _, lastResort := range []bool{false, true} {
			if p := (station.Profile{Form: station.Form{Purpose: station.PurposeMax}, LastResort: lastResort}); answer.allowsClearing(p) != want {
				t.Errorf("%s clears for %+v: %t", reason, p, !want)
			}
		}
	}
}
