package scaffold

import (
	"strings"
	"testing"
)

func TestParseContact(t *testing.T) {
	for text, want := range map[string]Contact{
		"box.invalid":               {Address: "box.invalid"},
		"[2001:db8::1]:1502/7":      {Address: "[2001:db8::1]:1502", Input: 7},
		"mqtts://box.invalid/a/b/0": {BrokerURL: "mqtts://box.invalid", Topic: "a/b/0"},
	} {
		if got, err := ParseContact(text); err != nil || *got != want {
			t.Errorf("%s gives %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "/1", "box/", "box/65536", "box/-1", "mqtt://box", "http://box/a"} {
		if got, err := ParseContact(text); err == nil {
			t.Errorf("%s gives %+v", text, got)
		}
	}
}

func FuzzParseContact(f *testing.F) {
	f.Add("box:502/1")
	f.Add("mqtt://box/a/b")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := ParseContact(text)
		if err == nil && ((c.Address == "") == (c.Topic == "") || !strings.HasPrefix(text, c.Address+c.BrokerURL) || !strings.HasSuffix(text, c.Topic)) {
			t.Errorf("%q gives %+v", text, c)
		}
	})
}
