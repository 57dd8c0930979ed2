package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/probe"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/device/modbus"
	"gamenet.dev/gamenet/internal/device/sunspec"
)

// trialPart is the part of its full power at which a battery is tried.
const trialPart = 0.2

func (t *trial) addBatteryFlag(cmd *cobra.Command) {
	cmd.Flags().Float64Var(&t.batteryKW, "battery-kw", 0, "the `power` at which to charge and discharge a battery (default: a fifth of its full power)")
}

// probeInverter notes in the agent's spec whether its timer works.
func (t *trial) probeInverter(cmd *cobra.Command, agent *v1alpha1.Agent, broker string) (err error) {
	d := compile.Inverter(agent)
	switch {
	case t.Hold < probe.MinInverterHold:
		return fmt.Errorf("--hold is %v, and must be at least %v", t.Hold, probe.MinInverterHold)
	case !(t.batteryKW >= 0 && t.batteryKW <= d.MaxKW):
		return fmt.Errorf("--battery-kw is %g, and must be above 0 and at most the full power of %g", t.batteryKW, d.MaxKW)
	case d.MQTT != nil:
		if err := t.ownBroker(&d.MQTT.Broker, broker); err != nil {
			return err
		}
	}
	p := probe.Inverter{Device: d, Env: t.env(cmd), BatteryKW: cmp.Or(t.batteryKW, trialPart*d.MaxKW), Hold: t.Hold, Wait: t.Wait}
	reverts, err := p.Run(cmd.Context(), cmd.OutOrStdout())
	agent.Inverter().Device.Reverts = reverts
	return err
}

// probeListedInverter probes an agent of a manifest.
func (t *trial) probeListedInverter(cmd *cobra.Command, agent *v1alpha1.Agent, broker string) error {
	device := agent.Inverter().Device
	trusted := device.Reverts
	err := t.probeInverter(cmd, agent, broker)
	if err == nil && device.Reverts && !trusted {
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "\n# Add this line to the agent's device.\nreverts: true")
	}
	return err
}

func newProbeSunSpec() *cobra.Command {
	var t trial
	var kind string
	var maxKW, capacityKWh float64
	device := v1alpha1.InverterDevice{SunSpec: &v1alpha1.SunSpec{UnitID: new(int32)}}
	cmd := &cobra.Command{
		Use:     "sunspec",
		Short:   "Try a solar plant or a battery over Modbus TCP, and leave it as it was",
		Example: "  gamenet probe sunspec --kind battery --address 192.168.1.31",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			agent, err := sunSpecAgent(kind, &device, cmp.Or(maxKW, 1), cmp.Or(capacityKWh, 1))
			if err != nil {
				return err
			}
			c := compile.Inverter(agent)
			if err := modbus.WithSunSpec(cmd.Context(), *c, func(d *sunspec.Device) error {
				maxKW, capacityKWh = cmp.Or(maxKW, d.FullKW), cmp.Or(capacityKWh, d.CapacityKWh)
				return nil
			}); err != nil {
				return fmt.Errorf("the inverter at %s cannot be read: %w", c.SunSpec.Address, err)
			}
			switch {
			case maxKW == 0:
				return errors.New("the device does not state its full power: give --max-kw")
			case capacityKWh == 0 && c.Battery:
				return errors.New("the battery does not state its capacity: give --capacity-kwh")
			}
			*agent.Inverter().MaxKW = maxKW
			if err := t.probeInverter(cmd, agent, ""); err != nil {
				return err
			}
			if agent.Solar != nil {
				return t.printLines(cmd, "agent", kind, agent.Solar)
			}
			agent.Battery.CapacityKWh = &capacityKWh
			return t.printLines(cmd, "agent", kind, agent.Battery)
		},
	}
	addChoice(cmd, &kind, "kind", "", "what the device is", "solar", "battery")
	cmd.Flags().StringVar(&device.SunSpec.Address, "address", "", "the inverter's or its gateway's `host[:port]`")
	cmd.Flags().Int32Var(device.SunSpec.UnitID, "unit-id", 1, "the inverter's Modbus address")
	cmd.Flags().BoolVar(&device.MeasureOnly, "measure-only", false, "only read a solar plant, and write nothing")
	cmd.Flags().Float64Var(&maxKW, "max-kw", 0, "its full power (default: what it states)")
	cmd.Flags().Float64Var(&capacityKWh, "capacity-kwh", 0, "a battery's capacity (default: what it states)")
	cmd.Flags().DurationVar(&t.Hold, "hold", 30*time.Second, "how long a set point gets to take effect, and then the time of its timer")
	t.addBatteryFlag(cmd)
	t.addWaitFlag(cmd, 30*time.Second)
	return requiring(cmd, "kind", "address")
}

// sunSpecAgent returns an agent that has met the checks that a manifest's would.
func sunSpecAgent(kind string, device *v1alpha1.InverterDevice, maxKW, capacityKWh float64) (*v1alpha1.Agent, error) {
	inverter := v1alpha1.Inverter{Circuit: "my-circuit", MaxKW: &maxKW, Device: device}
	agent := v1alpha1.Agent{Name: "probe", Solar: &v1alpha1.Solar{Inverter: inverter}}
	if kind == "battery" {
		agent.Solar, agent.Battery = nil, &v1alpha1.Battery{Inverter: inverter, CapacityKWh: &capacityKWh}
	}
	gn := (&v1alpha1.GameNetwork{Spec: v1alpha1.GameNetworkSpec{
		Charging: &v1alpha1.Charging{Circuits: []v1alpha1.Circuit{{Name: inverter.Circuit, LimitKW: &maxKW}}},
		Agents:   []v1alpha1.Agent{agent},
	}}).DeepCopy() // The defaults stay out of the lines that are printed.
	gn.Default()
	var errs []error
	for _, err := range gn.Validate() {
		if field, ok := strings.CutPrefix(err.Field, "spec.agents[0]."+kind+"."); ok {
			errs = append(errs, fmt.Errorf("%s: %s", field, err.ErrorBody()))
		}
	}
	return &agent, errors.Join(errs...)
}
