package acl

import (
	"strings"
	"testing"

	"gamenet.dev/gamenet/pkg/protocol"
)

func TestCheckKeepsNetworksApart(t *testing.T) {
	mine := protocol.Network{Namespace: "farm", Name: "depot"}
	all := Grants{
		Prefix(mine):   {{Identity: "farm_depot_a", Reads: []string{"evse/1/amp"}}},
		"farm_depot2_": {{Identity: "farm_depot2_a", Writes: []string{"evse/2/set"}}},
	}
	for topic, want := range map[string]string{
		"evse/1/amp":                      "",
		"my garage/evse":                  "",
		"gamenet/v1/farm_depot_b/site/#":  "",
		"evse/2/set":                      "in use by another network",
		"evse/+/set":                      "wildcard",
		"#":                               "wildcard",
		"gamenet/v1/farm_depot_+/status":  "wildcard",
		"gamenet/v1/farm_depot2_a/status": "belongs to another network",
		"gamenet/v1/operator/parcel/x":    "belongs to another network",
		"$SYS/broker/uptime":              "belongs to another network",
		"a\ntopic readwrite b":            "cannot stand",
		" evse/2/set":                     "cannot stand",
		strings.Repeat("a/", 201):         "cannot stand",
	} {
		err := all.Check(mine, []Grant{{Identity: "farm_depot_a", Writes: []string{topic}}})
		if (err == nil) != (want == "") || (err != nil && !strings.Contains(err.Error(), want)) {
			t.Errorf("%q gave %v, want %q", topic, err, want)
		}
	}
}
