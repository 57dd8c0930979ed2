package replay

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/internal/sim/checker"
)

const (
	// pollEvery is how often a new car is looked at until it has its planned current, and pollFor for how long.
	pollEvery = 100 * time.Millisecond
	pollFor   = 2 * time.Minute
)

// tally measures a run.
type tally struct {
	*run
	end      time.Time
	present  []*visit // the latest at each charger
	chargers []Charger

	// kW is each charger's power, and siteKW their sum, as they have been since at.
	kW      []float64
	siteKW  float64
	at      time.Time
	cost    float64
	peakKW  float64
	slotKWh []float64 // by slot of the truth

	grid gridTally

	pauses, writes int
	starts, rounds []float64
}

func newTally(r *run, end time.Time) *tally {
	t := &tally{
		run: r, end: end, at: r.world.Now(), present: make([]*visit, len(r.Configs)), chargers: make([]Charger, len(r.Configs)),
		kW: make([]float64, len(r.Configs)), slotKWh: make([]float64, r.data.truth.Slots), grid: newGridTally(r),
	}
	r.world.OnChange = t.changed
	r.world.OnPlan = func(rounds int) {
		if r.world.Now().After(r.From) && t.siteHasCars() {
			t.rounds = append(t.rounds, float64(rounds))
		}
	}
	return t
}

func (t *tally) siteHasCars() bool {
	return slices.ContainsFunc(t.present, func(v *visit) bool { return v != nil && v.Departure.After(t.world.Now()) })
}

func (t *tally) changed(i int) {
	t.advance()
	if inverter := t.world.Inverter(i); inverter != nil {
		t.grid.setOutput(i, inverter.OutputKW())
		return
	}
	charger := t.world.Charger(i)
	kW := charger.PowerKW()
	switch {
	case kW == t.kW[i]:
		return
	case kW == 0 && charger.Car() != nil && !charger.Full():
		t.pauses++
	case kW == 0 && charger.Full():
		t.onChange()
	}
	if len(t.data.plants) > 0 {
		t.onChange()
	}
	t.siteKW, t.kW[i] = t.siteKW+kW-t.kW[i], kW
	t.chargers[i].changes = append(t.chargers[i].changes, change{t.world.Now(), kW})
}

func (t *tally) advance() {
	d := t.data
	for now := t.world.Now(); t.at.Before(now); {
		slot := d.slot(t.at)
		until := d.truth.SlotStart(slot + 1)
		if until.After(now) || !until.After(t.at) {
			until = now
		}
		kWh := t.siteKW * until.Sub(t.at).Hours()
		importKW, price := t.grid.add(t.at, until, slot, t.siteKW)
		t.cost += kWh * price
		t.slotKWh[slot] += kWh
		for i, kW := range t.kW {
			if v := t.present[i]; v != nil {
				v.Cost += kW * until.Sub(t.at).Hours() * price
			}
		}
		// The seconds in which the limits follow a new load are judged by the checker.
		if until.Sub(d.truth.SlotStart(slot)) > checker.Grace {
			t.peakKW = max(t.peakKW, importKW)
		}
		t.at = until
	}
}

// arrived times a new car until it has its planned current, if its first plan is to charge and there is room for that.
func (t *tally) arrived(v *visit) {
	w, core := t.world, t.world.Core(v.charger)
	if core == nil {
		return
	}
	counts := false
	var poll func()
	poll = func() {
		wantsA, planned := core.WantsA()
		if planned && (wantsA == 0 || (!counts && !t.hasRoom(v.charger, wantsA))) {
			return
		}
		counts = counts || planned
		switch waited := w.Now().Sub(v.Arrival); {
		case !w.Now().Before(v.Departure), w.Charger(v.charger).Full():
		case waited >= pollFor, planned && w.Charger(v.charger).LimitA() >= wantsA-t.Configs[0].Site.DeadBandA:
			t.starts = append(t.starts, waited.Seconds())
		default:
			w.After(pollEvery, poll)
		}
	}
	w.After(pollEvery, poll)
}

// hasRoom reports whether a current fits beside what the other chargers have, or are about to get.
func (t *tally) hasRoom(charger int, currentA float64) bool {
	site := t.Configs[charger].Site.Seat.Site
	for _, r := range site.Outlets[charger].Rails {
		left := t.headroom(&site.Rails[r])
		for i := range site.Outlets {
			wantsA, _ := t.world.Core(i).WantsA()
			usesA := max(wantsA, t.world.Charger(i).LimitA())
			if i == charger {
				usesA = currentA
			}
			if o := &site.Outlets[i]; slices.Contains(o.Rails, r) {
				left -= usesA * o.Load(&site.Rails[r], len(o.Phases))
			}
		}
		if left < 0 {
			return false
		}
	}
	return true
}

func (t *tally) result(policy Policy) *Result {
	t.advance()
	report, zone := t.world.Report(), t.data.truth.Zone
	r := &Result{
		Version: Version, Name: t.Network.Name, Policy: policy, From: t.From.In(zone), To: t.To.In(zone), Sessions: len(t.visits), Undeclared: t.Undeclared,
		Declared:   t.Declared && !t.Undeclared,
		EnergyCost: t.cost, PeakKW: t.peakKW, OverloadSeconds: report.Overload.Seconds(), FirstOverload: report.First,
		Bill: t.grid.biller.Bill(), PricesGrid: t.Network.Spec.PricesGrid(), Timeline: t.timeline(),
	}
	var shares, sheds []float64
	for _, v := range t.visits {
		r.RequestedKWh += v.EnergyKWh
		r.DeliveredKWh += v.DeliveredKWh
		r.Stays = append(r.Stays, v.Stay)
		if v.EnergyKWh > 0 {
			shares = append(shares, v.DeliveredKWh/v.EnergyKWh)
		}
	}
	for _, shed := range report.Sheds {
		sheds = append(sheds, shed.Seconds())
	}
	r.ShortCars = len(r.Short())
	r.WorstCarShare, r.FifthPercentileShare = quantile(shares, 0), quantile(shares, 0.05)
	r.Sheds, r.MedianShedSeconds, r.SlowestShedSeconds = len(sheds), quantile(sheds, 0.5), quantile(sheds, 1)
	r.Starts, r.MedianStartSeconds, r.SlowestStartSeconds = len(t.starts), quantile(t.starts, 0.5), quantile(t.starts, 1)
	r.Plans, r.MedianRounds = len(t.rounds), quantile(t.rounds, 0.5)

	days, busiest := t.end.Sub(t.From).Hours()/24, 0
	for i := range t.Configs {
		if policy == Game && t.Network.Spec.Agents[i].Charger != nil {
			writes := int(t.world.Status(i).Site.Writes)
			t.writes, busiest = t.writes+writes, max(busiest, writes)
		}
	}
	chargerDays := days * float64(len(t.Configs)-len(t.data.plants))
	r.PausesPerChargerDay, r.WritesPerChargerDay = float64(t.pauses)/chargerDays, float64(t.writes)/chargerDays
	r.MostWritesPerDay = float64(busiest) / days
	return r
}

// quantile is 0 of nothing. It sorts values.
func quantile(values []float64, p float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return stat.Quantile(p, stat.Empirical, values, nil)
}
