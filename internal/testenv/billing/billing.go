// Package billing is a made-up OCPP back end for tests.
package billing

import (
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// FirstID is the id of the first transaction.
const FirstID = 41

// Books records what a charger tells its back end, and answers it. It accepts the tags that begin with "good".
type Books struct {
	mu     sync.Mutex
	calls  []wallbox.Call
	starts []string
}

// Answer handles a charger's call.
func (b *Books) Answer(action string, payload json.RawMessage) json.RawMessage {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.calls = append(b.calls, wallbox.Call{Action: action, Payload: payload})
	info := `"idTagInfo":{"status":"Blocked"}`
	if strings.Contains(string(payload), `"idTag":"good`) {
		info = `"idTagInfo":{"status":"Accepted"}`
	}
	tokenInfo := `"idTokenInfo":{"status":"Blocked"}`
	if strings.Contains(string(payload), `"idToken":"good`) {
		tokenInfo = `"idTokenInfo":{"status":"Accepted"}`
	}
	if strings.Contains(string(payload), `"idToken"`) { // It is OCPP 2.0.1.
		return json.RawMessage(`{` + tokenInfo + `}`)
	}
	now := `"currentTime":"` + time.Now().UTC().Format(time.RFC3339) + `"`
	switch action {
	case "BootNotification":
		return json.RawMessage(`{"status":"Accepted","interval":1,` + now + `}`)
	case "Heartbeat":
		return json.RawMessage(`{` + now + `}`)
	case "Authorize":
		return json.RawMessage(`{` + info + `}`)
	case "DataTransfer":
		return json.RawMessage(`{"status":"Accepted"}`)
	case "StartTransaction":
		if !slices.Contains(b.starts, string(payload)) { // As real ones do, it knows a repeated start.
			b.starts = append(b.starts, string(payload))
		}
		id, _ := json.Marshal(FirstID + slices.Index(b.starts, string(payload)))
		return json.RawMessage(`{"transactionId":` + string(id) + `,` + info + `}`)
	}
	return json.RawMessage(`{}`)
}

// Calls returns the calls so far with any of the actions.
func (b *Books) Calls(actions ...string) []wallbox.Call {
	b.mu.Lock()
	defer b.mu.Unlock()
	return wallbox.Only(b.calls, actions...)
}

// Billable are the actions that must never be lost.
var Billable = []string{"StartTransaction", "MeterValues", "StopTransaction"}

// Expected restates the billable calls of a charger with one connector as its back end
// must see them: in order, under the back end's ids, and otherwise unchanged.
func Expected(tb testing.TB, sent []wallbox.Call) []string {
	tb.Helper()
	id := FirstID - 1
	return lines(tb, sent, func(action string, fields map[string]any) {
		if action == "StartTransaction" {
			id++
		} else if _, has := fields["transactionId"]; has {
			fields["transactionId"] = id
		}
	})
}

// Billed returns the billable calls so far, in the form of Expected.
func (b *Books) Billed(tb testing.TB) []string {
	tb.Helper()
	return lines(tb, b.Calls(Billable...), func(string, map[string]any) {})
}

func lines(tb testing.TB, calls []wallbox.Call, edit func(action string, fields map[string]any)) []string {
	tb.Helper()
	var lines []string
	for _, call := range calls {
		var fields map[string]any
		if err := json.Unmarshal(call.Payload, &fields); err != nil {
			tb.Fatal(err)
		}
		edit(call.Action, fields)
		sorted, _ := json.Marshal(fields)
		lines = append(lines, call.Action+" "+string(sorted))
	}
	return slices.Compact(lines) // Delivery is at least once.
}
