package cli

import (
	"strings"
	"testing"
	"time"
)

func TestALiveSitePrintsTimesOnItsOwnClock(t *testing.T) {
	site, _, _ := typed(t, "", "", "init", "--chargers", "1", "--limit-a", "32", "--time-zone", "Asia/Kathmandu")
	before := time.Now()
	out, errs, _ := typed(t, site, "", "run", "-f", "FILE", "--for", "3s")
	for at := before.Truncate(time.Second); at.Before(time.Now()); at = at.Add(time.Second) {
		if strings.HasPrefix(out, at.In(time.FixedZone("", (5*60+45)*60)).Format(time.TimeOnly)) {
			return
		}
	}
	t.Errorf("at %s it printed %s%s", before.UTC(), out, errs)
}
