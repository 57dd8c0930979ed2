package safety

import (
	"testing"
	"time"
)

func TestANewOfferOfSpareShareIsPassedOnOnlyIfItLasts(t *testing.T) {
	site := newTriangle()
	x, a := site.guards[0].shares, &newLedger(0, 1, 2).accounts[0]
	a.edges[1].theirCost = [tiers]cost{costFree, costFree, costFree, costFree}
	for _, step := range []struct {
		after time.Duration
		tier  Tier
		want  cost
	}{
		{0, Planned, costFree + 1},
		{0, Spare, costNever},
		{holdDown / 2, Spare, costNever},
		{holdDown, Spare, costFree + 1},
	} {
		towards := x.chooseNextHop(site.now.Add(step.after), a, &x.seat.Routes[0], step.tier, costNever, false)
		if towards != 1 || a.cost[step.tier] != step.want {
			t.Errorf("after %s, in tier %d, the agent asks neighbour %d and says the cost %d, not %d", step.after, step.tier, towards, a.cost[step.tier], step.want)
		}
	}
}
