package v1alpha1

import (
	"cmp"
	"time"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

func defaultCharging(spec *GameNetworkSpec) {
	site := spec.Charging
	site.TimeZone = cmp.Or(site.TimeZone, "UTC")
	setDefault(&site.SlotMinutes, DefaultSlotMinutes)
	setDefault(&site.Slots, DefaultSlots)
	if site.Live() {
		defaultLive(site)
	}
	for i := range site.Circuits {
		setDefault(&site.Circuits[i].Risk, DefaultRisk)
	}
	for _, agent := range spec.Agents {
		if charger := agent.Charger; charger != nil {
			setDefault(&charger.Phases, DefaultPhases)
			setDefault(&charger.Volts, DefaultVolts)
			if site.OCPP != nil && charger.Device != nil && charger.Device.OCPP != nil {
				site.OCPP.fillIn(charger.Device.OCPP, agent.Name)
			}
			charger.defaultRating()
		}
	}
	defaultPower(spec)
	defaultGridCap(spec)
}

func (c *checker) charging(path *field.Path) {
	site := c.spec.Charging
	c.timeZone(path.Child("timeZone"), site.TimeZone)
	c.between(path.Child("slotMinutes"), site.SlotMinutes, 1, 24*60)
	c.between(path.Child("slots"), site.Slots, 1, MaxSlots)
	c.value(path.Child("price"), site.Price)
	c.optional(path.Child("congestionPrice"), site.CongestionPrice, nonNegative)
	c.optional(path.Child("smoothingPrice"), site.SmoothingPrice, nonNegative)
	c.optional(path.Child("shortfallPrice"), site.ShortfallPrice, nonNegative)

	path = path.Child("circuits")
	if !c.count(path, len(site.Circuits), 1, MaxCircuits) {
		return
	}
	circuits := indexNames(c, path, site.Circuits, func(k *Circuit) string { return k.Name })
	for i := range site.Circuits {
		c.circuit(path.Index(i), &site.Circuits[i])
	}
	c.tree(path, site.Circuits, circuits)
	for i, agent := range c.spec.Agents {
		if agent.Charger != nil {
			c.charger(agentsPath.Index(i).Child("charger"), agent.Charger, circuits, named("agent", agent.Name))
		}
	}
	c.power(specPath.Child("charging"), circuits)
	c.devices()
	c.drivers(specPath.Child("charging"))
	c.live(specPath.Child("charging"), circuits)
}

func (c *checker) circuit(path *field.Path, circuit *Circuit) {
	if circuit.LimitA == nil {
		c.required(path.Child("limitKW"), circuit.LimitKW, nonNegative, named("circuit", circuit.Name))
	} else {
		c.optional(path.Child("limitKW"), circuit.LimitKW, nonNegative)
	}
	c.optional(path.Child("exportLimitKW"), circuit.ExportLimitKW, nonNegative)
	c.value(path.Child("baseLoad"), circuit.BaseLoad)
	c.optional(path.Child("risk"), circuit.Risk, bound{func(v float64) bool { return v >= 0 && v < 1 }, "must be at least 0 and below 1"})
}

// tree checks that the circuits have one root and no cycle.
func (c *checker) tree(path *field.Path, list []Circuit, circuits index) {
	const none = -1
	root, parent := none, make([]int, len(list))
	for i, circuit := range list {
		parent[i] = none
		at := path.Index(i).Child("parent")
		switch {
		case circuit.Parent != "":
			if p, ok := c.refer(at, circuit.Parent, circuits); ok {
				parent[i] = p
			}
		case root == none:
			root = i
		default:
			c.add(field.Required(at, named("circuit", circuit.Name)+" needs one, as "+named("circuit", list[root].Name)+" is already the root"))
		}
	}
	// Each walk marks its trail with its own number; meeting that number again is a cycle.
	trail := make([]int, len(list))
	for start := range list {
		i := start
		for ; i != none && trail[i] == 0; i = parent[i] {
			trail[i] = start + 1
		}
		if i == none || trail[i] != start+1 {
			continue
		}
		cycle := []string{list[i].Name}
		for k := parent[i]; k != i; k = parent[k] {
			cycle = append(cycle, list[k].Name)
		}
		c.invalid(path.Index(i).Child("parent"), list[i].Parent, "makes a cycle of circuits: %s", quoteSome(cycle))
	}
}

func (c *checker) charger(path *field.Path, charger *Charger, circuits index, owner string) {
	c.refer(path.Child("circuit"), charger.Circuit, circuits)
	c.rating(path, charger, owner)
	c.between(path.Child("phases"), charger.Phases, 1, 3)
	c.optional(path.Child("volts"), charger.Volts, positive)
	if charger.Session != nil {
		c.session(path.Child("session"), charger.Session, owner)
	}
}

func (c *checker) session(path *field.Path, s *Session, owner string) {
	c.required(path.Child("energyKWh"), s.EnergyKWh, nonNegative, owner)
	switch {
	case s.Arrival.IsZero():
		c.add(field.Required(path.Child("arrival"), owner+" must state it"))
	case s.Departure.IsZero():
		c.add(field.Required(path.Child("departure"), owner+" must state it"))
	case !s.Departure.After(s.Arrival.Time):
		c.invalid(path.Child("departure"), s.Departure.Format(time.RFC3339), "must be after the arrival at %s, %s", owner, s.Arrival.Format(time.RFC3339))
	}
}
