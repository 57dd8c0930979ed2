package watch

import (
	"fmt"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/status"
)

// Grid returns the newest word of any agent on the site's connection, or nil.
func (v *View) Grid() (newest *status.Grid) {
	for i := range v.Agents {
		if site := v.Agents[i].Site(); site != nil && site.Grid != nil && (newest == nil || site.Grid.At.After(newest.At)) {
			newest = site.Grid
		}
	}
	return newest
}

// Flow says where the site's power comes from and goes to, and how its peak stands. It is empty while no agent knows.
func (v *View) Flow() (sentences []string) {
	g := v.Grid()
	if g == nil {
		return nil
	}
	text := "The site imports " + amount(g.ImportKW, "kW")
	if g.ImportKW < 0 {
		text = "The site exports " + amount(-g.ImportKW, "kW")
	}
	text += fmt.Sprintf(": the building takes %s and the cars %s", amount(g.BuildingKW, "kW"), amount(g.CarsKW, "kW"))
	if g.SolarKW != 0 {
		text += ", the sun gives " + amount(g.SolarKW, "kW")
	}
	if g.BatteryKW != 0 {
		text += ", the battery " + batteryVerb(g.BatteryKW)
	}
	sentences = append(sentences, text+".")
	if p := g.Peak; p != nil {
		zone, when := v.At.Location(), ""
		if !p.At.IsZero() {
			when = ", on " + p.At.In(zone).Format("2 Jan at 15:04")
		}
		held := "not held"
		if p.HeldKW != nil {
			held = "held within " + amount(*p.HeldKW, "kW")
		}
		sentences = append(sentences, fmt.Sprintf("Its peak since %s is %s%s. This quarter-hour is at %s, and is %s.",
			p.Since.In(zone).Format("2 Jan"), amount(p.KW, "kW"), when, amount(p.QuarterKW, "kW"), held))
	}
	return sentences
}

func batteryVerb(outputKW float64) string {
	switch {
	case outputKW <= -idleKW:
		return "takes " + amount(-outputKW, "kW")
	case outputKW >= idleKW:
		return "gives " + amount(outputKW, "kW")
	}
	return "rests"
}

// Plants has a row for each solar plant and battery. A battery's powers are negative while it charges.
func (v *View) Plants() Table {
	t := Table{Titles: []string{"Plant", "Why", "Output", "Set point", "Stored"}}
	for i := range v.Agents {
		a := &v.Agents[i]
		switch site := a.Site(); {
		case !a.IsPlant || !v.IsSite():
		case site == nil:
			t.add(a.Name, "SILENT")
		case site.Solar != nil:
			t.add(a.Name, string(site.Reason), kWIfKnown(site.Solar.OutputKW), kWIfKnown(site.Solar.LimitKW))
		case site.Battery != nil:
			b, stored := site.Battery, unknown
			if b.StoredKWh != nil {
				stored = fmt.Sprintf("%.1f/%s", *b.StoredKWh, amount(b.CapacityKWh, "kWh"))
			}
			t.add(a.Name, string(site.Reason), kWIfKnown(b.OutputKW), kWIfKnown(b.SetPointKW), stored)
		default: // It runs another manifest.
			t.add(a.Name, string(site.Reason))
		}
	}
	return t
}

func kWIfKnown(kW *float64) string {
	if kW == nil {
		return unknown
	}
	return amount(*kW, "kW")
}

// explainPlant says what a solar plant or a battery does and why, and what it means to do.
func (v *View) explainPlant(a *Agent) []string {
	site := a.Site()
	now := a.Name + " is not measured just now."
	var outlook string
	if s := site.Solar; s != nil {
		if s.OutputKW != nil {
			now = fmt.Sprintf("%s gives %s of its full %s.", a.Name, amount(*s.OutputKW, "kW"), amount(s.MaxKW, "kW"))
		}
		outlook = v.solarOutlook(a)
	} else {
		if b := site.Battery; b.OutputKW != nil {
			now = fmt.Sprintf("%s %s.", a.Name, batteryVerb(*b.OutputKW))
		}
		outlook = v.batteryOutlook(a)
	}
	return slices.DeleteFunc([]string{now + " " + WhyPlant(site) + cause(site), outlook}, func(line string) bool { return line == "" })
}

// WhyPlant puts the reason of a solar plant or a battery into a sentence.
func WhyPlant(site *status.Site) string {
	switch site.Reason {
	case status.InverterOffline:
		return "Its agent cannot reach the inverter."
	case status.Starting:
		return "Its agent does not yet know what the circuits allow, or whether the inverter obeys."
	case status.Disobeying:
		return "The inverter does not keep to its set point."
	case status.Planning:
		return "The agents are making a plan that includes it."
	case status.MeasuredOnly:
		return "It is only measured, and takes no limit."
	case status.FullOutput:
		return "It may give all that the sun allows."
	case status.ExportLimit:
		if site.Bottleneck == "" {
			return "An export limit holds it back."
		}
		return "The export limit of " + site.Bottleneck + " holds it back."
	case status.NegativePrice:
		return "It is held back, since its power would cost money at the present price."
	case status.StoringSurplus:
		return "It stores what the site would export."
	case status.CoveringImport:
		return "It gives what the site would import."
	case status.HoldingPeak:
		return "It keeps the site's peak from rising."
	case status.PeakHeld:
		return "It charges less than it would, so that the site's peak does not rise."
	case status.ShortOfShare:
		return "It would charge more, but cars come first on the circuits."
	case status.WaitingOnFault:
		return "It does less than its plan because of a fault" + because(site) + "."
	case status.BatteryFull:
		return "It is full."
	case status.AtReserve:
		return "It has no more than its reserve."
	case status.AsPlanned:
		return "That is as planned, by the prices to come."
	default:
		return fmt.Sprintf("The reason is %s.", site.Reason)
	}
}

func (v *View) solarOutlook(a *Agent) string {
	plan, forecastKW := v.Plan(a), a.Site().Solar.ForecastKW
	past := len(a.Status.Decision) - len(plan.KW)
	if len(plan.KW) == 0 || past >= len(forecastKW) {
		return ""
	}
	var kWh float64
	for _, kW := range forecastKW[past:] {
		kWh += kW * plan.Slot.Hours()
	}
	return fmt.Sprintf("It expects sun for %s until %s.", amount(kWh, "kWh"), v.clock(plan.Start.Add(time.Duration(len(forecastKW)-past)*plan.Slot)))
}

func (v *View) batteryOutlook(a *Agent) string {
	b, plan := a.Site().Battery, v.Plan(a)
	if b.StoredKWh == nil {
		return "Its state of charge is not known."
	}
	text := fmt.Sprintf("It holds %s of %s", amount(*b.StoredKWh, "kWh"), amount(b.CapacityKWh, "kWh"))
	if b.ReserveKWh > 0 {
		text += ", of which " + amount(b.ReserveKWh, "kWh") + " is its reserve"
	}
	text += "."
	// Less than this is what the plan's tolerance leaves.
	leastKW := max(idleKW, 0.02*b.MaxKW)
	for _, way := range []struct {
		verb string
		sign float64
	}{{"charges", -1}, {"discharges", 1}} {
		if t := slices.IndexFunc(plan.KW, func(kW float64) bool { return way.sign*kW > leastKW }); t > 0 {
			text += fmt.Sprintf(" By its plan it next %s at %s.", way.verb, v.clock(plan.Start.Add(time.Duration(t)*plan.Slot)))
		}
	}
	return text
}
