package protocol_test

import (
	"strings"
	"testing"

	"gamenet.dev/gamenet/pkg/protocol"
)

func TestTopics(t *testing.T) {
	garage := protocol.Network{Namespace: "sites", Name: "garage"}
	a, b := garage.Identity("bay-1"), garage.Identity("bay-2")
	garage.Cluster = "north"
	for got, want := range map[string]string{
		a.EdgeTopic(b):                         "gamenet/v1/sites_garage_bay-1/edge/sites_garage_bay-2",
		a.EchoTopic():                          "gamenet/v1/sites_garage_bay-1/edge/sites_garage_bay-1",
		garage.Identity("bay-1").StatusTopic(): "gamenet/v1/north_sites_garage_bay-1/status",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestNamesCannotReachIntoOtherTopics(t *testing.T) {
	for _, name := range []string{"", "a/b", "a_b", "+", "#", "A", "-a", "a\n", strings.Repeat("a", 64)} {
		if protocol.CheckName(name) == nil || (protocol.Network{Namespace: "default", Name: name}).Check() == nil {
			t.Errorf("%q passes", name)
		}
	}
	if err := protocol.CheckName(strings.Repeat("a", 63)); err != nil {
		t.Error(err)
	}
}
