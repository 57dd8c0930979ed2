package messages

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

const commandHead = `{"version":1,"id":"a","at":"2026-01-01T12:00:00Z",`

var commandErrors = map[string]string{
	commandHead + `"action":"Start","card":"04AB"}`:             "<nil>",
	commandHead + `"action":"start"}`:                           `"action"`,
	commandHead + `"action":"Stop","card":"04AB"}`:              `"card"`,
	commandHead + `"action":"Start","card":"a\n"}`:              `"card"`,
	commandHead + `"action":"Reset","hard":true}`:               `"hard"`,
	`{"version":1,"id":"a","action":"Reset"}`:                   `"at"`,
	`{"version":1,"at":"2026-01-01T12:00:00Z","action":"Stop"}`: `"id"`,
}

func TestABadCommandIsRefusedByField(t *testing.T) {
	t.Parallel()
	for payload, want := range commandErrors {
		if _, err := ParseCommand([]byte(payload)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v, want %s", payload, err, want)
		}
	}
}

// FuzzCommand checks that a command that is taken means the same when it is written out again.
func FuzzCommand(f *testing.F) {
	for payload := range commandErrors {
		f.Add([]byte(payload))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		c, err := ParseCommand(payload)
		if len(c.ID) > maxCommandIDBytes {
			t.Errorf("the id to answer has %d bytes", len(c.ID))
		}
		text, failure := json.Marshal(c)
		if err != nil || failure != nil {
			return
		}
		if again, err := ParseCommand(text); err != nil || again.Command != c.Command || again.ID != c.ID || !again.At.Equal(c.At) {
			t.Errorf("%s is written as %s: %v", payload, text, err)
		}
	})
}
