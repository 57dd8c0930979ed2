package compile

import (
	"cmp"
	"math"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/validation/field"
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/site/wiring"
	"gamenet.dev/gamenet/pkg/solver"
)

// The clients that a live site listens to where its manifest names none.
const (
	DefaultDriver       = "drivers"
	DefaultGridOperator = "grid"
)

// A plan that does not settle must make way for the next. Its last round serves as well as any,
// since only the safety layer decides what a charger gets.
const liveMaxRounds = 2_000

// liveSite compiles a game whose horizon rolls with the clock.
func (c *compiler) liveSite(circuits []*circuit, h series.Horizon) {
	spec := c.spec.Charging
	price, loads := c.forecast(spec.Price, signals.PricePerKWh), map[*circuit]forecast{}
	for _, circuit := range circuits {
		loads[circuit] = c.forecast(circuit.BaseLoad, signals.PowerKW)
	}
	devices, outlets := make([]*config.Device, len(c.agents)), make([]wiring.Outlet, len(c.agents))
	plants := c.plants(circuits)
	for i := range c.agents {
		if plants[i] != nil {
			outlets[i] = plantOutlet(&c.spec.Agents[i], plants[i])
			continue
		}
		devices[i] = Device(c.spec.Agents, i, func(agent string) string { return string(c.network.Identity(agent)) })
		outlets[i] = outlet(&c.spec.Agents[i], devices[i])
	}
	rails := c.bindingRails(circuits, outlets)
	seats := c.seats(rails, outlets, devices, plants)
	if len(c.errs) > 0 {
		return
	}
	root := circuits[0]
	rootKW := ptr.Deref(root.LimitKW, 3*ptr.Deref(root.LimitA, 0)*outlets[0].Volts/1000)
	typicalPrice := price.typical(h)
	relative := typicalPrice == 0 && ptr.Deref(spec.ShortfallPrice, 0) == 0 && ptr.Deref(spec.CongestionPrice, 0) == 0
	for i, weights := range c.costWeights(typicalPrice, rootKW) {
		c.agents[i].Site = &config.Site{
			Seat: seats[i], CostWeights: weights, TimeZone: spec.TimeZone, SlotMinutes: int(*spec.SlotMinutes),
			Price: price.assignTo(i), RelativePrices: relative,
			DefaultEnergyKWh: *spec.DefaultSession.EnergyKWh, DefaultStayHours: *spec.DefaultSession.StayHours,
			MinOnMinutes: *spec.Switching.MinOnMinutes, MinOffMinutes: *spec.Switching.MinOffMinutes, DeadBandA: *spec.Switching.DeadBandA,
			Drivers: c.driversOf(i), GridOperators: Clients(c.spec, v1alpha1.RoleGridOperator),
			ChargerOperators: c.spec.ClientsWith(v1alpha1.RoleChargerOperator),
			Device:           devices[i], Simulated: simulated(c.spec.Agents[i].Charger), Inverter: Inverter(&c.spec.Agents[i]),
		}
	}
	c.history(h.Zone)
	c.contact()
	c.server()
	c.drivers()
	c.addRailConstraints(rails, outlets, loads, h.Slots)
	c.livePower(root, loads[root], h.Slots)
	for _, circuit := range circuits {
		c.meter(circuit)
	}
	// With no car on the site there is no decision to measure the error against.
	first := &outlets[max(0, slices.Index(plants, nil))]
	c.constants.Floor = first.MaxA * first.KWPerA(len(first.Phases))
	c.live = true
	if !c.accelerated() {
		// The plain iteration then stops sooner. An error too slow to show in one plan is worked off in the next.
		c.constants.Monotonicity, c.constants.Leverage = 0, 0
	}
}

// Clients returns the clients whose messages a live site accepts in a role.
func Clients(spec *v1alpha1.GameNetworkSpec, role v1alpha1.Role) []string {
	named := spec.ClientsWith(role)
	switch {
	case role == v1alpha1.RoleGridOperator && spec.Charging.GridCap == nil:
		return nil
	case role == v1alpha1.RoleChargerOperator && len(named) == 0:
		return []string{config.DefaultChargerOperator}
	case len(named) > 0, role == v1alpha1.RoleGridOperator && spec.Charging.GridCap.Contact != nil:
		return named
	}
	name := DefaultDriver
	if role == v1alpha1.RoleGridOperator {
		name = DefaultGridOperator
	}
	// Whoever has that name has not been given the role.
	if slices.ContainsFunc(spec.Agents, func(a v1alpha1.Agent) bool { return a.Name == name }) ||
		slices.ContainsFunc(spec.Clients, func(c v1alpha1.Client) bool { return c.Name == name }) {
		return nil
	}
	return []string{name}
}

// forecast is a v1alpha1.Value of a live site, with its feed, if it has one, loaded.
type forecast struct {
	config.Forecast
	feed *feed
}

// assignTo returns the forecast for an agent's config, and records that the agent needs the feed.
func (f forecast) assignTo(agent int) config.Forecast {
	if f.feed != nil {
		f.Feed = f.feed.assignTo(agent)
	}
	return f.Forecast
}

// typical returns the usual size of a price, or 0 if nothing is known of it yet.
func (f forecast) typical(h series.Horizon) float64 {
	if f.feed == nil {
		return cmp.Or(meanMagnitude(slices.Concat(f.Days...)), math.Abs(f.Constant))
	}
	// Compiling has no clock, and any week will do.
	week := series.Horizon{Start: time.Date(2024, time.January, 1, 0, 0, 0, 0, time.UTC), Slot: time.Hour, Slots: 7 * 24, Zone: h.Zone}
	prices, full := f.feed.Series.Values(), f.feed.Fees.On(week)
	if f.feed.Tariff != nil {
		prices = f.feed.Tariff.Slots(week)
	}
	for t, price := range prices {
		prices[t] = full(t%week.Slots, price)
	}
	return meanMagnitude(prices)
}

func (c *compiler) forecast(v *v1alpha1.Value, quantity signals.Quantity) forecast {
	switch {
	case v == nil:
		return forecast{}
	case v.Signal == "":
		return forecast{Forecast: config.Forecast{Constant: ptr.Deref(v.Mean, 0)}}
	}
	if path, source := c.source(v.Signal); source.Samples != nil {
		return forecast{Forecast: config.Forecast{Days: c.days(path, source, quantity)}}
	}
	return forecast{feed: c.feed(v.Signal, quantity)}
}

// days returns a signal's samples as scenarios of a day, fees included.
func (c *compiler) days(path *field.Path, source v1alpha1.Signal, quantity signals.Quantity) [][]float64 {
	if source.Fees != nil && len(source.Fees.Periods) > 0 {
		c.refuse(path.Child("fees", "periods"), field.OmitValueType{}, "on a live site, samples stand for any day: add these fees to the samples themselves")
		return nil
	}
	return c.scenarios(path, source, quantity, series.Horizon{Slots: len(source.Samples[0])})
}

// addRailConstraints gives the solver a block for each rail. The agents fill in its shares before each plan.
func (c *compiler) addRailConstraints(rails []rail, outlets []wiring.Outlet, loads map[*circuit]forecast, slots int) {
	// A car on one phase and a car on all load the rails differently, so each has a norm of its own.
	norms := make([][2]float64, len(outlets))
	for k, r := range rails {
		plan := config.Rail{Root: r.Phase == 0 && r.circuit.parent == nil, Risk: *r.circuit.Risk}
		perKW := func(i, phases int) float64 { return outlets[i].Load(&r.Rail, phases) / outlets[i].KWPerA(phases) }
		for _, i := range r.members {
			plan.Scale = max(plan.Scale, perKW(i, 1), perKW(i, len(outlets[i].Phases)))
		}
		byBaseLoad := c.forecastByBaseLoad(&r)
		var gain float64
		if c.accelerated() && slices.ContainsFunc(outlets[r.members[0]].Rails, func(outer int) bool { return outer > k && rails[outer].circuit != r.circuit }) {
			gain = innerGain
		}
		c.addConstraintBlock(k+1, r.members, func(i int, member bool, block *solver.Constraint) {
			block.Share, block.Gain = make([]float64, slots), gain
			own := plan
			if member && byBaseLoad {
				own.Load = loads[r.circuit].assignTo(i)
			}
			c.agents[i].Site.Rails = append(c.agents[i].Site.Rails, own)
			for n, phases := range []int{1, len(outlets[i].Phases)} {
				if coefficient := perKW(i, phases) / plan.Scale; member {
					norms[i][n] += cmp.Or(gain, 1) * coefficient * coefficient
					if n == 1 || !c.accelerated() { // There, a car on one phase looks after its own step.
						c.constants.Usage = max(c.constants.Usage, norms[i][n])
					}
					if coefficient > 0 {
						c.constants.Leverage = min(cmp.Or(c.constants.Leverage, 1), coefficient)
					}
				}
			}
		})
	}
}

// forecastByBaseLoad reports whether a circuit's baseLoad forecasts a rail's other load. It leaves the sun out,
// so where the meter sees that, the agents go by their own readings.
func (c *compiler) forecastByBaseLoad(r *rail) bool {
	sunny := r.circuit.MetersPlants() && slices.ContainsFunc(r.circuit.members, func(i int) bool { return c.spec.Agents[i].Solar != nil })
	return r.Phase == 0 && r.Metered && !sunny
}

// meter tells the agents below a metered circuit who reads it, and tells those how.
func (c *compiler) meter(circuit *circuit) {
	spec := circuit.Meter
	if spec == nil || len(circuit.members) == 0 {
		return
	}
	// The site's import is the sum of such a meter's reading and of what the agents say.
	summed := spec.Measures == v1alpha1.MeterOtherLoad && circuit.parent == nil && c.spec.PricesGrid()
	m := config.Meter{Circuit: circuit.Name, Readers: spec.ReadBy, OtherLoadOnly: summed}
	for _, i := range circuit.members {
		if len(spec.ReadBy) == 0 && len(m.Readers) < 2 {
			m.Readers = append(m.Readers, c.agents[i].Name)
		}
		if spec.Measures == v1alpha1.MeterTotal || summed {
			m.Below = append(m.Below, c.agents[i].Name)
		}
	}
	for i := range c.agents {
		a, own := &c.agents[i], m
		_, member := slices.BinarySearch(circuit.members, i)
		switch {
		case slices.Contains(m.Readers, a.Name):
			own.Device = new(MeterDevice(spec))
		case !member:
			continue
		case len(m.Below) > 0:
			own.Below = []string{a.Name}
		}
		a.Site.Meters = append(a.Site.Meters, own)
	}
}

func simulated(charger *v1alpha1.Charger) *config.Simulated {
	if charger == nil || charger.Simulated == nil {
		return nil
	}
	car := charger.Simulated.Car
	if car == nil {
		return &config.Simulated{}
	}
	return &config.Simulated{AfterSeconds: int(car.AfterSeconds), StayHours: *car.StayHours, EnergyKWh: *car.EnergyKWh, Phases: int(ptr.Deref(car.Phases, 0))}
}
