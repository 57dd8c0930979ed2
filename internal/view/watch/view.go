// Package watch follows the statuses of a running network, and puts them into words and tables.
package watch

import (
	"fmt"
	"strings"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/status"
)

// View is what is known of a network at one time.
type View struct {
	Network *v1alpha1.GameNetwork
	// At is on the site's clock.
	At time.Time
	// Agents are in the order of spec.agents.
	Agents []Agent
	// Trouble is the viewer's own, with the broker. While it is Blind, nothing is known of the agents.
	Trouble string
	Blind   bool
}

// Agent is the latest status of one agent.
type Agent struct {
	Name string
	// IsPlant is true for a solar plant or a battery.
	IsPlant bool
	// Status is nil if there is none, and Unreadable then says why a message was no status.
	Status     *status.Status
	Unreadable error
}

func unheard(spec *v1alpha1.Agent) Agent {
	return Agent{Name: spec.Name, IsPlant: spec.Inverter() != nil}
}

// NewView returns a view of a defaulted network in which no agent has been heard.
func NewView(gn *v1alpha1.GameNetwork, now time.Time) *View {
	v := &View{Network: gn, At: now.UTC(), Agents: make([]Agent, len(gn.Spec.Agents))}
	if gn.Spec.Charging != nil {
		v.At = now.In(compile.Horizon(gn.Spec.Charging).Zone)
	}
	for i := range v.Agents {
		v.Agents[i] = unheard(&gn.Spec.Agents[i])
	}
	return v
}

// IsSite reports whether the network is a live charging site.
func (v *View) IsSite() bool { return v.Network.Spec.Charging != nil && v.Network.Spec.Charging.Live() }

// whySilent says why the agent has no current status, and is empty if it has one.
func (a *Agent) whySilent() string {
	switch {
	case a.Unreadable != nil:
		return "has a status that cannot be read: " + a.Unreadable.Error()
	case a.Status == nil:
		return "has no status at the broker"
	case a.Status.State == status.Offline:
		return "is offline"
	}
	return ""
}

// Site returns the state of the agent's charger or plant, or nil if that is unknown.
func (a *Agent) Site() *status.Site {
	if a.whySilent() != "" {
		return nil
	}
	return a.Status.Site
}

// faults lists what is wrong at the agent.
func (a *Agent) faults() (faults []string) {
	if silence := a.whySilent(); silence != "" {
		return []string{silence}
	}
	if site := a.Site(); site != nil && site.Reason == status.WaitingOnFault && !a.IsPlant {
		faults = append(faults, "has a car that waits on a fault"+because(site))
	}
	return append(faults, a.findings()...)
}

// findings lists the conditions, missing neighbours and bad state of an agent that is heard.
func (a *Agent) findings() (faults []string) {
	for _, c := range a.Status.Conditions {
		faults = append(faults, fmt.Sprintf("reports %s: %s", c.Type, c.Message))
	}
	for _, m := range a.Status.Missing {
		faults = append(faults, fmt.Sprintf("finds that %s %s", m.Name, m.Reason))
	}
	if state := a.Status.State; state == status.Exhausted || state == status.Diverged {
		faults = append(faults, fmt.Sprintf("has not converged (%s)", state))
	}
	return faults
}

// Problems lists what needs a person: circuits over their headroom, silent agents, and then other faults.
// Agents with the same problem share a line.
func (v *View) Problems() []string {
	if v.Blind {
		return []string{text.Printable(v.Trouble)}
	}
	var order []string
	who := map[string][]string{}
	for _, silent := range []bool{true, false} {
		for i := range v.Agents {
			a := &v.Agents[i]
			if (a.whySilent() != "") != silent {
				continue
			}
			for _, fault := range a.faults() {
				if who[fault] == nil {
					order = append(order, fault)
				}
				who[fault] = append(who[fault], a.Name)
			}
		}
	}
	var lines []string
	if v.Trouble != "" {
		lines = append(lines, text.Printable(v.Trouble))
	}
	for _, r := range v.rails() {
		if r.over() {
			lines = append(lines, text.Printable(r.excess()))
		}
	}
	for _, fault := range order {
		lines = append(lines, text.Printable(subject(who[fault])+" "+fault))
	}
	return lines
}

func subject(names []string) string {
	const mostNames = 5
	switch {
	case len(names) == 1:
		return names[0]
	case len(names) > mostNames:
		return fmt.Sprintf("each of %s and %d more", strings.Join(names[:mostNames], ", "), len(names)-mostNames)
	}
	return "each of " + strings.Join(names, ", ")
}

// Summary says in a line how the network stands.
func (v *View) Summary() string {
	var heard, cars, charging int
	for i := range v.Agents {
		if v.Agents[i].whySilent() == "" {
			heard++
		}
		if site := v.Agents[i].Site(); site != nil && site.Car != nil {
			cars++
			if site.LimitA > 0 {
				charging++
			}
		}
	}
	zone, _ := v.At.Zone()
	if strings.ContainsAny(zone, "+-") { // The zone has no letters of its own.
		zone = v.At.Format("UTC-07:00")
	}
	text := fmt.Sprintf("%s %s: %d of %d agents are heard", v.At.Format("Mon 2 Jan 15:04:05"), zone, heard, len(v.Agents))
	if v.IsSite() && heard > 0 {
		text += fmt.Sprintf(", and %d of %d cars may charge", charging, cars)
	}
	return text + "."
}

// clock writes a time on the site's clock, with its day unless that is today.
func (v *View) clock(t time.Time) string {
	t = t.In(v.At.Location())
	if t.Format(time.DateOnly) == v.At.Format(time.DateOnly) {
		return t.Format("15:04")
	}
	return t.Format("Mon 15:04")
}

// Plan returns an agent's plan from the present slot on.
func (v *View) Plan(a *Agent) (plan Plan) {
	site := a.Site()
	if site == nil || site.SlotMinutes <= 0 || site.PlanStart.IsZero() {
		return plan
	}
	plan.Slot = time.Duration(min(site.SlotMinutes, 24*60)) * time.Minute
	past := min(max(0, int(v.At.Sub(site.PlanStart)/plan.Slot)), len(a.Status.Decision))
	plan.Start, plan.KW = site.PlanStart.Add(time.Duration(past)*plan.Slot), a.Status.Decision[past:]
	plan.Prices = site.Prices[min(past, len(site.Prices)):]
	return plan
}

// Plan is what is left of an agent's plan. It has no slots where there is none.
type Plan struct {
	Start time.Time
	Slot  time.Duration
	// Prices are the expected ones, of a kWh.
	KW, Prices []float64
}

func (p *Plan) end() time.Time { return p.Start.Add(time.Duration(len(p.KW)) * p.Slot) }
