package sim

import (
	"slices"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/site"
)

// Index returns the number by which the World knows an agent. It follows the first manifest's order, and outlasts edits.
func (w *World) Index(name string) int { return w.byName[name].index }

// add installs a charger that is switched off, and an agent that has not been started.
func (w *World) add(spec *v1alpha1.Agent, cfg *config.Agent) *charger {
	i, outlet := len(w.agents), cfg.Site.Seat.Outlet()
	a := &agent{world: w, index: i, cfg: cfg, connected: true}
	c := &charger{Charger: simulated.NewCharger(w.now, outlet), world: w, index: i, outlet: outlet, off: true, outOfService: true}
	c.UnlimitedA, c.limitLossKnown = 0, true
	if spec.Charger != nil {
		c.outOfService, c.unlimitedA = spec.Charger.OutOfService, min(outlet.MaxA, ptr.Deref(spec.Charger.OfflineA, outlet.MaxA))
	} else {
		c.inverter = w.addInverter(c, cfg.Site)
	}
	w.agents, w.chargers, w.byName[cfg.Name] = append(w.agents, a), append(w.chargers, c), a
	for _, m := range w.meters {
		m.listeners = append(m.listeners, listener{})
	}
	for name := spec.Circuit(); name != ""; name = w.meter(name).circuit.Parent {
		m := w.meter(name)
		m.below, c.measured = append(m.below, i), c.measured || m.total()
		if c.inverter != nil {
			m.inverters = append(m.inverters, c.inverter)
		}
	}
	return c
}

func (c *charger) switchOn() {
	if c.off && !c.outOfService {
		c.Advance(c.world.now)
		c.off, c.online, c.UnlimitedA = false, true, c.unlimitedA
		c.tellChecker()
	}
}

// Edit changes the manifest, before any agent knows of it. The circuits and their meters must stay.
// A charger that has left is switched off, and its agent stopped. One that has joined is switched on
// when its agent is started. A lower limit holds from when the first running agent below it has the edit.
func (w *World) Edit(gn *v1alpha1.GameNetwork, configs []config.Agent) {
	w.Logf("the manifest is edited")
	for _, a := range w.agents {
		a.configOutdated = true
		if !a.gone && !slices.ContainsFunc(gn.Spec.Agents, func(kept v1alpha1.Agent) bool { return kept.Name == a.cfg.Name }) {
			w.remove(a)
		}
	}
	for k := range configs {
		if w.byName[configs[k].Name] == nil {
			w.Logf("%s joins", configs[k].Name)
			w.Count(ChargerJoins)
			w.checker.AddCharger(&gn.Spec, &gn.Spec.Agents[k])
			w.add(&gn.Spec.Agents[k], &configs[k])
		}
	}
	w.spec, w.edit, w.hindrances.wiring = &gn.Spec, &gn.Spec, configs[0].Site.Seat.Hash
	w.findReaders()
	w.reviewReach()
}

func (w *World) remove(a *agent) {
	w.Count(ChargerLeaves)
	c := w.chargers[a.index]
	a.gone, a.core, c.off, c.online = true, nil, true, false
	if c.inverter != nil {
		w.SetOutput(a.index, 0)
	}
	w.Alter(a.index, "it leaves the manifest, and is switched off", func(c *simulated.Charger) {
		c.Unplug()
		c.UnlimitedA, c.IgnoredA = 0, 0
		c.Forget()
	})
}

// Reconfigure gives an agent its config of the latest manifest. One that is down has it when it starts.
func (w *World) Reconfigure(i int, cfg *config.Agent) {
	a := w.agents[i]
	w.Logf("%s gets config %s", cfg.Name, cfg.Hash)
	if !slices.Equal(reads(a.cfg), reads(cfg)) {
		a.readsSince = w.elapsed
	}
	if a.cfg.Site.Seat.Hash != cfg.Site.Seat.Hash {
		w.hindrances.knownLimit(w.now, voteTakes)
	}
	a.cfg, a.configOutdated = cfg, false
	for _, other := range w.agents {
		other.links = nil
	}
	w.findReaders()
	if a.core != nil {
		a.startCore(site.Options{Previous: a.core})
	}
}
