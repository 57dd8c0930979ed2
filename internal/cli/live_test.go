package cli

import (
	"context"
	"strings"
	"testing"
	"time"
)

// firstLine stops a command once it has printed something.
type firstLine struct {
	text strings.Builder
	stop context.CancelFunc
}

func (w *firstLine) Write(p []byte) (int, error) {
	w.stop()
	return w.text.Write(p)
}

func TestALiveSitePrintsTimesOnItsOwnClock(t *testing.T) {
	site, _, _ := typed(t, "", "", "init", "--chargers", "1", "--limit-a", "32", "--time-zone", "Asia/Kathmandu")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var errs strings.Builder
	out, before := &firstLine{stop: stop}, time.Now()
	Main(ctx, []string{"run", "-f", "-"}, strings.NewReader(site), out, &errs)
	for at := before.Truncate(time.Second); at.Before(time.Now()); at = at.Add(time.Second) {
		if strings.HasPrefix(out.text.String(), at.In(time.FixedZone("", (5*60+45)*60)).Format(time.DateTime)) {
			return
		}
	}
	t.Errorf("at %s it printed %s%s", before.UTC(), &out.text, &errs)
}
