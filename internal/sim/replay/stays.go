package replay

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/data/safecsv"
	"gamenet.dev/gamenet/internal/data/sessionfile"
)

// A car is short if it lacks both this part of its energy and this many kWh.
const shortPart, shortKWh = 0.01, 0.1

// Stay is how one session fared.
type Stay struct {
	sessionfile.Record
	DeliveredKWh, Cost float64
}

// Share returns the part of its energy that the car got.
func (s *Stay) Share() float64 {
	if s.EnergyKWh == 0 {
		return 1
	}
	return s.DeliveredKWh / s.EnergyKWh
}

// Short returns the stays whose cars left short, the worst served first.
func (r *Result) Short() []Stay {
	short := slices.DeleteFunc(slices.Clone(r.Stays), func(s Stay) bool { return s.EnergyKWh-s.DeliveredKWh < max(shortKWh, shortPart*s.EnergyKWh) })
	slices.SortStableFunc(short, func(a, b Stay) int { return cmp.Compare(a.Share(), b.Share()) })
	return short
}

// Verdict says what the policy saved against equal sharing, if that was replayed too, and who fell short.
func (r *Result) Verdict() []string {
	var lines []string
	equal := slices.IndexFunc(r.Rules, func(rule *Result) bool { return rule.Policy == EqualShare })
	if equal >= 0 && r.PricesGrid {
		lines = append(lines, r.billSaving(r.Rules[equal]))
	} else if equal >= 0 {
		lines = append(lines, r.saving(r.Rules[equal]))
	}
	short := r.Short()
	line := "No car left short"
	if len(short) > 0 {
		line = fmt.Sprintf("%d of %d cars left short, by %.1f kWh in all", len(short), r.Sessions, r.RequestedKWh-r.DeliveredKWh)
	}
	if equal >= 0 {
		line += fmt.Sprintf(" (under %s, %d)", EqualShare, len(r.Rules[equal].Short()))
	}
	var worst []string
	for _, s := range short[:min(len(short), 3)] {
		worst = append(worst, fmt.Sprintf("%s from %s got %.1f of %.1f kWh in %.1f hours", text.Printable(s.Charger),
			s.Arrival.In(r.From.Location()).Format("Mon 2 Jan 15:04"), s.DeliveredKWh, s.EnergyKWh, s.Departure.Sub(s.Arrival).Hours()))
	}
	if len(worst) > 0 {
		line += ". The worst served: " + strings.Join(worst, "; ")
	}
	return append(lines, line+".")
}

// saving compares the prices of a kWh. The sums would count energy that was not delivered as saved.
func (r *Result) saving(rule *Result) string {
	saved := (rule.MeanPrice() - r.MeanPrice()) * r.DeliveredKWh
	line := fmt.Sprintf("The %s saved %.2f against %s", r.Policy, saved, rule.Policy)
	if saved < 0 {
		line = fmt.Sprintf("The %s saved nothing, and paid %.2f more than %s", r.Policy, -saved, rule.Policy)
	}
	return line + fmt.Sprintf(": %.4f for a kWh instead of %.4f, with %.1f%% of the energy delivered instead of %.1f%%.",
		r.MeanPrice(), rule.MeanPrice(), 100*r.DeliveredShare(), 100*rule.DeliveredShare())
}

// WriteStays writes CSV with a row for each stay under each policy.
func (r *Result) WriteStays(w io.Writer) error {
	out := safecsv.NewWriter(w, "policy", "line", "charger", "card", "arrival", "departure", "requestedKWh", "deliveredKWh", "share", "energyCost")
	clock := func(t time.Time) safecsv.Cell { return safecsv.Text(t.In(r.From.Location()).Format(time.RFC3339)) }
	for _, p := range r.All() {
		for _, s := range p.Stays {
			out.Row(safecsv.Text(string(p.Policy)), safecsv.Number(float64(s.Line)), safecsv.Text(s.Charger), safecsv.Text(s.Card), clock(s.Arrival), clock(s.Departure),
				safecsv.Number(s.EnergyKWh), safecsv.Number(s.DeliveredKWh), safecsv.Number(s.Share()), safecsv.Number(s.Cost))
		}
	}
	return out.Flush()
}
