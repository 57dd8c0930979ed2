package watch

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// A plan below idleKW, or a shortfall below enoughKWh, is only rounding and counts as 0.
	idleKW    = 0.05
	enoughKWh = 0.25
)

// Explain says in a few paragraphs why agent i's charger has its limit, and what will come of its car.
// It does the like for a solar plant or a battery.
func (v *View) Explain(i int) []string {
	a := &v.Agents[i]
	site := a.Site()
	var lines []string
	switch {
	case site != nil:
		lines = v.explainDevice(a)
		if faults := a.findings(); len(faults) > 0 {
			lines = append(lines, "Its agent "+strings.Join(faults, ". It ")+".")
		}
	case a.whySilent() != "" && a.IsPlant:
		lines = append(lines, fmt.Sprintf("The agent of %s %s. An inverter without an agent goes to its fallback if it reverts, and otherwise keeps its set point.", a.Name, a.whySilent()))
	case a.whySilent() != "":
		lines = append(lines, fmt.Sprintf("The agent of %s %s, so nothing is known of its car. A charger without an agent goes to its fallback "+
			"if its limits expire, and otherwise keeps the last one. `gamenet watch` shows what the others count for it.", a.Name, a.whySilent()))
	default:
		lines = append(lines, fmt.Sprintf("The agent of %s runs a config with no live charger. Is this the manifest that the site runs?", a.Name))
	}
	for k := range lines {
		lines[k] = text.Printable(lines[k])
	}
	return lines
}

func (v *View) explainDevice(a *Agent) (lines []string) {
	site := a.Site()
	plant := site.Solar != nil || site.Battery != nil
	if plant {
		lines = v.explainPlant(a)
	} else {
		lines = append(lines, v.now(a)+" "+v.why(a)+cause(site))
	}
	if site.Car != nil {
		lines = append(lines, v.outlook(site, v.Plan(a)))
	}
	aboutGrid := plant || site.Reason == status.PeakHeld || site.Car != nil && (site.Car.SurplusOnly || site.Car.RaisesPeakKW > 0)
	if flow := v.Flow(); aboutGrid && flow != nil {
		lines = append(lines, strings.Join(flow, " "))
	}
	return lines
}

func (v *View) now(a *Agent) string {
	site := a.Site()
	text := fmt.Sprintf("%s has a limit of %s", a.Name, amount(site.LimitA, "A"))
	if site.LimitA > 0 {
		text += fmt.Sprintf(" (%s)", amount(site.LimitA*site.KWPerA, "kW"))
	}
	if site.DrawA != nil && (site.LimitA > 0 || *site.DrawA > 0) {
		text += ", and draws " + amount(*site.DrawA, "A")
	}
	return text + "."
}

func (v *View) why(a *Agent) string {
	site := a.Site()
	switch site.Reason {
	case status.ChargerOffline:
		return "The charger is not connected to its agent, so its limit cannot be changed."
	case status.OutOfService:
		return "The manifest says that the charger is out of service."
	case status.Closed:
		return "The site's owner has closed the bay."
	case status.Starting:
		return "Its agent does not yet know its share of the circuits, or whether the charger obeys."
	case status.Disobeying:
		return "The charger ignores its limit, and the other cars get that much less."
	case status.NoCar:
		return "No car is plugged in."
	case status.CarFull:
		return "The car takes no more."
	case status.Blocked:
		return "The charger will not charge the car: it has a fault, has refused the card, or was told to stop."
	case status.NeedMet:
		return "The car has what was asked for it."
	case status.Planning:
		return "The agents are making a plan that includes the car."
	case status.CheaperLater:
		return "There is room, but the car does better to wait." + v.resumes(a)
	case status.OthersFirst:
		return "Other cars need the power more just now." + bottleneck(site) + v.resumes(a)
	case status.WaitingItsTurn:
		return "Its plan is under the least current that a car can take, so it charges in turns, and waits for its next" + v.at(site.Car) + "." + bottleneck(site)
	case status.MinimumPause:
		return "The car stopped a short while ago, and rests before it starts again" + v.at(site.Car) + "."
	case status.ShortOfShare:
		return "It should have more now, but other chargers still hold that part of the circuits." + bottleneck(site)
	case status.WaitingOnFault:
		return "It has less than its plan because of a fault" + because(site) + "." + bottleneck(site)
	case status.CarTakesLess:
		return "The car took less than it was offered, so the rest is left to others."
	case status.PeakHeld:
		return "It has less than the circuits would allow, so that the site's peak does not rise."
	case status.NoSurplus:
		return "The site has too little surplus just now."
	case status.AsPlanned:
		return asPlanned(site)
	default:
		return fmt.Sprintf("The reason is %s.", site.Reason)
	}
}

// because ends a sentence about a fault with its cause, where the agent names one.
func because(site *status.Site) string {
	if site.Cause == "" {
		return ""
	}
	return ": " + site.Cause
}

// cause names what holds the car back, where its reason has not done so.
func cause(site *status.Site) string {
	if site.Cause == "" || site.Reason == status.WaitingOnFault {
		return ""
	}
	return " The cause is that " + site.Cause + "."
}

func asPlanned(site *status.Site) string {
	switch {
	case site.LimitA > site.PlanA+1:
		return fmt.Sprintf("Its plan asks for %s on average, and the car has more for now.", amount(site.PlanA, "A")) + bottleneck(site)
	case site.LimitA > site.MaxA-1:
		return "That is the charger's full current, as planned."
	case site.Bottleneck != "":
		return "That is its planned part of what there is." + bottleneck(site)
	}
	return "That is as planned: the plan spreads the energy over the hours in which it costs least."
}

func bottleneck(site *status.Site) string {
	k := slices.IndexFunc(site.Rails, func(r status.Rail) bool { return r.Name == site.Bottleneck })
	if k < 0 {
		return ""
	}
	r := &site.Rails[k]
	text := fmt.Sprintf(" The bottleneck is %s, which leaves all its chargers %s of %s", r.Name, amount(r.Headroom, r.Unit), amount(r.Limit, r.Unit))
	if r.Silent > 0 {
		text += fmt.Sprintf("; chargers whose agents are silent may take %s of that", amount(r.Silent, r.Unit))
	}
	if r.CapKW != nil {
		text += fmt.Sprintf("; the grid operator caps them at %s", amount(*r.CapKW, "kW"))
	}
	if r.WorstCase {
		text += "; with no meter reading, the worst other load is assumed"
	}
	return text + "."
}

// at ends a sentence with when a waiting car starts, if that is known.
func (v *View) at(car *status.Car) string {
	if car == nil || car.StartsAt.IsZero() {
		return ""
	}
	return " at " + v.clock(car.StartsAt)
}

// resumes says when a waiting car's plan begins, and at what price.
func (v *View) resumes(a *Agent) string {
	plan := v.Plan(a)
	t := slices.IndexFunc(plan.KW, func(kW float64) bool { return kW > idleKW })
	if t <= 0 {
		return ""
	}
	start := plan.Start.Add(time.Duration(t) * plan.Slot)
	// A car that charges in turns may begin later in the slot.
	if car := a.Site().Car; car != nil && !car.StartsAt.IsZero() {
		start = car.StartsAt
	}
	text := " Its plan starts at " + v.clock(start)
	if t < len(plan.Prices) && plan.Prices[t] < plan.Prices[0] {
		text += fmt.Sprintf(", when a kWh should cost %.3g instead of %.3g", plan.Prices[t], plan.Prices[0])
	}
	return text + "."
}

func (v *View) outlook(site *status.Site, plan Plan) string {
	car := site.Car
	text := fmt.Sprintf("The car has %s of the %s that it wants (%s), and leaves at %s (%s).", amount(car.DeliveredKWh, "kWh"),
		amount(car.NeedKWh, "kWh"), origin(car.NeedSource), v.clock(car.Departure), origin(car.DepartureSource))
	if car.AtOnce {
		text += " Its driver asked for it to charge at once."
	} else if car.AtOnceByRule {
		text += " By a standing rule it charges at once."
	}
	if car.Firm {
		text += " That is a promise."
	}
	if car.RaisesPeakKW > 0 {
		text += fmt.Sprintf(" Its firm request raises the site's peak by %s, on which the demand charge is paid.", amount(car.RaisesPeakKW, "kW"))
	}
	if car.SurplusOnly {
		text += " By a standing rule it charges from surplus only."
	}
	text += v.doubt(car)
	switch {
	case site.Reason == status.CarFull, car.DeliveredKWh >= car.NeedKWh:
	case site.Reason == status.Planning, site.Reason == status.Starting:
		text += " It is too early to say when it will be full."
	case car.Guess == nil && len(plan.KW) > 0 && plan.end().Before(car.Departure) && car.PlannedKWh < car.NeedKWh-enoughKWh:
		text += fmt.Sprintf(" Its plan does not reach that far yet, and gives it %s by %s.", amount(car.PlannedKWh, "kWh"), v.clock(plan.end()))
		if car.ShortKWh > 0 {
			text += fmt.Sprintf(" It will be at least %s short.", amount(car.ShortKWh, "kWh"))
		}
	case car.DoneAt.IsZero():
		text += " Its plan gives it no more."
	case car.Guess != nil:
		text += fmt.Sprintf(" If it stays and takes that much, by its plan it will have %s at %s.", amount(car.PlannedKWh, "kWh"), v.clock(car.DoneAt))
	case car.PlannedKWh < car.NeedKWh-enoughKWh:
		text += fmt.Sprintf(" By its plan it will have %s at %s, which is %s short.", amount(car.PlannedKWh, "kWh"), v.clock(car.DoneAt), amount(car.NeedKWh-car.PlannedKWh, "kWh"))
	default:
		text += fmt.Sprintf(" By its plan it will be full at %s.", v.clock(car.DoneAt))
	}
	return text
}

// doubt says how sure the agent is of what it has guessed.
func (v *View) doubt(car *status.Car) string {
	g := car.Guess
	if g == nil {
		return ""
	}
	var ranges []string
	if !g.EarliestDeparture.Equal(g.LatestDeparture) {
		ranges = append(ranges, fmt.Sprintf("leaves between %s and %s", v.clock(g.EarliestDeparture), v.clock(g.LatestDeparture)))
	}
	if g.LeastKWh != g.MostKWh {
		ranges = append(ranges, fmt.Sprintf("wants between %s and %s", amount(g.LeastKWh, "kWh"), amount(g.MostKWh, "kWh")))
	}
	if len(ranges) == 0 {
		return ""
	}
	basis := "With no past stay like it to go by"
	if g.Stays == 1 {
		basis = "Going by one past stay"
	} else if g.Stays > 1 {
		basis = fmt.Sprintf("Going by about %d past stays", g.Stays)
	}
	return fmt.Sprintf(" %s, the agent is 80%% sure that it %s.", basis, strings.Join(ranges, ", and as sure that it "))
}

func origin(source status.Source) string {
	switch source {
	case status.FromCharger:
		return "says the charger"
	case status.FromDriver:
		return "says the driver"
	case status.FromRule:
		return "says a standing rule"
	case status.FromEstimate:
		return "a guess from the driver's estimate"
	case status.FromHistory:
		return "a guess from earlier sessions"
	case status.FromDefault:
		return "the site's default"
	}
	return string(source)
}
