package soak

import (
	"fmt"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/pkg/solver"
)

// FirstPlantSeed is the lowest seed whose site has solar plants or batteries beside its chargers.
const FirstPlantSeed = 1_000_001

// slowestBattery is the longest that a made-up battery takes to follow a set point.
const slowestBattery = 15 * time.Second

// The faults and features that only the sites with plants have.
const (
	cloud          sim.Fault = "cloud"
	fullBattery    sim.Fault = "full battery"
	emptyBattery   sim.Fault = "empty battery"
	slowBattery    sim.Fault = "slow battery"
	lastingPlant   sim.Fault = "set point that lasts"
	measuredOnly   sim.Fault = "solar only measured"
	exportLimit    sim.Fault = "export limit"
	demandCharge   sim.Fault = "demand charge"
	negativeExport sim.Fault = "negative export price"
)

func plantKinds() []sim.Fault {
	return []sim.Fault{cloud, fullBattery, emptyBattery, slowBattery, sim.InverterGone, lastingPlant, measuredOnly, exportLimit, demandCharge, negativeExport}
}

// addPlants gives a site one to three plants, of about the power that its chargers get.
func addPlants(d dice.Dice, gn *v1alpha1.GameNetwork) {
	spec, site := &gn.Spec, gn.Spec.Charging
	sizeKW := 4 * float64(len(spec.Agents))
	spec.Solver.Algorithm = ""
	site.ExportPrice = &v1alpha1.Value{Mean: new(dice.Pick(d, 0.0, 0.05, 0.05, -0.06))}
	root := &site.Circuits[0]
	if d.Chance(0.7) {
		root.Meter = &v1alpha1.Meter{Measures: v1alpha1.MeterTotal, Modbus: &v1alpha1.ModbusMeter{Address: "meter.invalid", Preset: v1alpha1.EastronSDM630}}
	}
	if root.Meter != nil && d.Chance(0.4) {
		site.DemandCharge = &v1alpha1.DemandCharge{PricePerKW: new(d.Between(0.5, 10)), TargetKW: new(sizeKW * d.Between(0, 2))}
	}
	limited := d.Chance(0.6)
	for k, battery := range dice.Pick(d, []bool{false}, []bool{true}, []bool{false, true}, []bool{false, true}, []bool{false, false, true}, []bool{true, false, true}) {
		circuit := dice.Pick(d, root, root, &site.Circuits[d.IntN(len(site.Circuits))])
		inverter := v1alpha1.Inverter{
			Circuit: circuit.Name, MaxKW: new(sizeKW * d.Between(0.5, 3)),
			Device: &v1alpha1.InverterDevice{SunSpec: &v1alpha1.SunSpec{Address: fmt.Sprintf("plant-%d.invalid", k)}, Reverts: d.Chance(0.75)},
		}
		if d.Chance(0.15) {
			inverter.Wiring = []v1alpha1.Phase{dice.Pick(d, v1alpha1.Phases()...)}
			*inverter.MaxKW /= 3
		}
		if battery && slices.ContainsFunc(site.Circuits, func(c v1alpha1.Circuit) bool { return c.LimitA != nil }) {
			// On one phase it would mostly be refused.
			inverter.Wiring = nil
		}
		if limited {
			dice.Pick(d, root, circuit).ExportLimitKW = new(*inverter.MaxKW * dice.Pick(d, 0, 0.3, 0.7))
		}
		agent := v1alpha1.Agent{Name: fmt.Sprintf("plant-%d", k)}
		if battery {
			capacityKWh := *inverter.MaxKW * dice.Pick(d, 0.2, 1, 2)
			agent.Battery = &v1alpha1.Battery{Inverter: inverter, CapacityKWh: &capacityKWh, ReserveKWh: capacityKWh * dice.Pick(d, 0, 0.2)}
		} else {
			if !limited && d.Chance(0.4) {
				inverter.Device.MeasureOnly, inverter.Device.Reverts = true, false
			}
			agent.Solar = &v1alpha1.Solar{Inverter: inverter}
		}
		spec.Agents = slices.Insert(spec.Agents, d.IntN(len(spec.Agents)+1), agent)
	}
	gn.Default()
}

// plants books the weather, and what is wrong with each plant.
func (s *faultPlan) plants() {
	w, spec := s.world, &s.network.Spec
	for kind, has := range map[sim.Fault]bool{
		demandCharge: spec.Charging.DemandCharge != nil, negativeExport: *spec.Charging.ExportPrice.Mean < 0,
		exportLimit: slices.ContainsFunc(spec.Charging.Circuits, func(c v1alpha1.Circuit) bool { return c.ExportLimitKW != nil }),
	} {
		if has {
			w.Count(kind)
		}
	}
	for i := range spec.Agents {
		agent := &spec.Agents[i]
		switch inverter := agent.Inverter(); {
		case inverter == nil:
			continue
		case inverter.Device.MeasureOnly:
			w.Count(measuredOnly)
		case !inverter.Device.Reverts:
			w.Count(lastingPlant)
		}
		w.Logf("%s on %s has %.4g kW; %+v", agent.Name, agent.Circuit(), agent.MaxKW(), *s.configs[i].Site.Seat.Plant)
		if agent.Battery != nil {
			s.battery(i, agent.Battery)
		} else {
			s.clouds(i, agent.MaxKW())
		}
		for range dice.Pick(s.dice, 0, 0, 2) {
			w.At(s.randomTime(), func() {
				w.SetOnline(i, false)
				s.later(s.dice.Span(time.Second, 20*time.Minute), func() { w.SetOnline(i, true) })
			})
		}
	}
}

// clouds pass for seconds or for minutes, and take most of the sun at once.
func (s *faultPlan) clouds(i int, maxKW float64) {
	d, w := s.dice, s.world
	clearKW := maxKW * d.Between(0.5, 1)
	w.SetSun(i, clearKW)
	for range dice.Pick(d, 0, 3, 10, 30) {
		w.At(s.randomTime(), func() {
			w.Count(cloud)
			w.SetSun(i, clearKW*d.Between(0, 0.6))
			s.later(d.Span(time.Second, 5*time.Minute), func() { w.SetSun(i, clearKW) })
		})
	}
}

func (s *faultPlan) battery(i int, spec *v1alpha1.Battery) {
	d, w := s.dice, s.world
	part, lag := dice.Pick(d, 0, 0, 0.25, 0.5, 0.97, 1, 1), time.Duration(0)
	switch part {
	case 0:
		w.Count(emptyBattery)
	case 1:
		w.Count(fullBattery)
	}
	if d.Chance(0.4) {
		w.Count(slowBattery)
		lag = dice.Pick(d, slowestBattery, d.Span(time.Second, slowestBattery))
	}
	w.AlterInverter(i, fmt.Sprintf("it is %.0f%% full, and follows a set point after %s", 100*part, lag), func(v *simulated.Inverter) {
		v.StoredKWh, v.Lag = *spec.CapacityKWh*part, lag
	})
}

// plansAgain runs until the agents are in touch again, and have converged in one plan. It has no twin to compare that with,
// since the plan depends on what the batteries hold and on the peak, and the faults have changed both.
func (t *trial) plansAgain() error {
	recovered := func() error {
		plan := t.world.Core(t.agents()[0]).Progress().Plan
		for k, i := range t.agents() {
			if p := t.world.Core(i).Progress(); p.Outcome != solver.Converged || p.Plan != plan {
				return fmt.Errorf("%s is %s in round %d of plan %v", t.configs[k].Name, p.Outcome, p.Agent.Round(), p.Plan)
			}
		}
		return t.checkConnected()
	}
	t.world.Run(firstLook)
	for recovered() != nil && t.world.Now().Before(t.faultsEnd.Add(recoveryBudget)) {
		t.world.Run(lookEvery)
	}
	t.recovery = t.world.Now().Sub(t.faultsEnd)
	return recovered()
}
