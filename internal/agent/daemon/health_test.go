package daemon

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/status"
)

func TestProbes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		monitor := new(Monitor)
		other, h := &monitor.Watch(new(agent.Options)).health, &monitor.Watch(new(agent.Options)).health
		other.observeStatus(status.Status{State: status.Running})
		expect := func(when, path string, want bool) {
			t.Helper()
			reply := httptest.NewRecorder()
			monitor.handler().ServeHTTP(reply, httptest.NewRequest(http.MethodGet, path, nil))
			if (reply.Code == http.StatusOK) != want {
				t.Errorf("%s, %s gives %d", when, path, reply.Code)
			}
		}
		alone := status.Status{State: status.Converged, Conditions: []status.Condition{{Type: "NoBroker"}}}
		h.markAlive()
		h.observeStatus(alone)
		expect("before the broker", "/healthz", true)
		expect("before the broker", "/readyz", false)
		h.observeStatus(status.Status{State: status.Running})
		h.observeStatus(alone)
		expect("after losing it", "/readyz", true)
		time.Sleep(2 * stuckAfter)
		expect("with the loop stuck", "/healthz", false)
		h.markIdle()
		expect("with no agent to run", "/healthz", true)
	})
}
