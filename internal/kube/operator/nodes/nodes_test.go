package nodes

import (
	"testing"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestANodeIsDownSoonAfterItFreezesAndNeverBefore(t *testing.T) {
	start := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	const s, freeze = time.Second, 100 * time.Second
	for _, c := range []struct{ clockAhead, watchedFrom, downBy time.Duration }{
		{0, 0, freeze + 33*s},
		{-time.Hour, 0, freeze + 33*s},
		{time.Hour, 0, freeze + 33*s},
		// An operator that has just taken over.
		{0, freeze + 30*s, freeze + 46*s},
	} {
		var n node
		for at := c.watchedFrom; at <= c.downBy; at += pollInterval {
			renewed := start.Add(min(at, freeze).Truncate(10*s) + c.clockAhead)
			n = n.after(&coordinationv1.LeaseSpec{RenewTime: &metav1.MicroTime{Time: renewed}, LeaseDurationSeconds: new(int32(40))}, start.Add(at))
			if n.state == Down && at < freeze+25*s {
				t.Errorf("%+v: down at %s", c, at)
			}
		}
		if n.state != Down {
			t.Errorf("%+v: not down", c)
		}
	}
}
