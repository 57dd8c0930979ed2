package mqttdevice

import (
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/config"
)

// FuzzContact wants only the stated texts to count as a state, since either state may lift a cap.
func FuzzContact(f *testing.F) {
	for _, payload := range []string{"ON", `"off"`, "", "null", "unavailable", "0n"} {
		f.Add(payload)
	}
	f.Fuzz(func(t *testing.T, payload string) {
		closed, err := isClosed(config.MQTTContact{Closed: []string{"on"}, Open: []string{"off"}}, []byte(payload))
		word := strings.ToLower(strings.Trim(payload, "\" \t\r\n"))
		if len(payload) <= MaxPayloadBytes && ((err == nil) != (word == "on" || word == "off") || closed != (word == "on")) {
			t.Errorf("%q gives %t, %v", payload, closed, err)
		}
	})
}
