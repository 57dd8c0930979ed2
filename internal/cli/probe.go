package cli

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/probe"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/mqtt"
)

// trial holds the flags that say how a device is probed.
type trial struct {
	probe.Charger
	batteryKW float64

	// files stands in for Secrets, where a device is given by flags.
	files map[config.Secret]string
}

func newProbe() *cobra.Command {
	var t trial
	var flags gameFlags
	var agent, circuit, broker string
	cmd := &cobra.Command{
		Use:   "probe",
		Short: "Commission one charger, solar plant, battery or meter",
		Long: `Report what a device supports. For a charger, set a limit and watch it take effect and expire.
For a solar plant or a battery, do so with set points, and then put back what was found.
Name the device with a subcommand, which also prints its manifest lines, or take it from a manifest.
Stop the device's agent first.`,
		Example: `  gamenet probe ocpp --port 9001 --identity CP-1 --password-file cp-1.txt
  gamenet probe modbus --address 192.168.1.20 --preset ShellyPro3EM
  gamenet probe sunspec --kind solar --address 192.168.1.30
  gamenet probe -f site.yaml --agent bay-1 --secrets-dir secrets`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			doc, err := flags.read(cmd)
			if err != nil {
				return err
			}
			spec := &doc.Network.Spec
			if circuit != "" {
				return t.probeCircuit(cmd, spec, circuit, broker)
			}
			return t.probeAgent(cmd, spec.Agents, agent, broker)
		},
	}
	flags.addFile(cmd)
	cmd.Flags().StringVar(&agent, "agent", "", "probe the device of the agent with this `name`")
	cmd.Flags().StringVar(&circuit, "circuit", "", "probe the meter of the circuit with this `name`")
	cmd.Flags().StringVar(&broker, "broker", "", "`URL` of the broker, for an MQTT device that names none")
	cmd.Flags().StringVar(&t.Env.SecretsDir, "secrets-dir", "", "`folder` that holds each Secret's keys as NAME/KEY")
	cmd.Flags().StringVar(&t.Env.StateDir, "state-dir", "", "the agent's state `folder`, for a charger with a back end")
	cmd.MarkFlagsOneRequired("agent", "circuit")
	cmd.MarkFlagsMutuallyExclusive("agent", "circuit")
	t.addChargerFlags(cmd)
	t.addBatteryFlag(cmd)
	t.addListenFlag(cmd)
	cmd.AddCommand(newProbeSunSpec(), newProbeOCPP(), newProbeOpenEVSE(), newProbeEVerest(), newProbeModbus(), newProbeShelly())
	return cmd
}

func (t *trial) addWaitFlag(cmd *cobra.Command, wait time.Duration) {
	cmd.Flags().DurationVar(&t.Wait, "wait", wait, "how long to wait for the device")
}

func (t *trial) addListenFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&t.Env.ListenHost, "ocpp-host", "", "the `host` on which to wait for an OCPP charger (default: every interface)")
}

func (t *trial) addChargerFlags(cmd *cobra.Command) {
	t.addWaitFlag(cmd, 5*time.Minute)
	cmd.Flags().Float64Var(&t.LimitA, "limit", 10, "the limit to set, in `amperes`")
	cmd.Flags().Float64Var(&t.FallbackA, "fallback", device.MinimumA, "the limit that follows it and stays, in `amperes`")
	cmd.Flags().DurationVar(&t.Hold, "hold", time.Minute, "how long the first limit lasts")
}

func (t *trial) env(cmd *cobra.Command) driver.Env {
	env := t.Env
	env.ClientID = "gamenet-probe"
	env.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	return env
}

// useFiles points secrets at the files that flags have named.
func (t *trial) useFiles(secrets ...*config.Secret) {
	for _, s := range secrets {
		if file, ok := t.files[*s]; ok {
			*s = config.Secret(file)
		}
	}
}

// ownBroker gives an MQTT device a broker, since a probe has no agents' broker to share.
func (t *trial) ownBroker(b **config.DeviceBroker, url string) error {
	if *b == nil && url == "" {
		return errors.New("the device uses the agents' broker: give its URL with --broker")
	}
	if *b == nil {
		*b = &config.DeviceBroker{URL: url}
	}
	t.useFiles(&(*b).Password, &(*b).CA)
	return nil
}

func (t *trial) probeAgent(cmd *cobra.Command, agents []v1alpha1.Agent, name, broker string) error {
	switch i := slices.IndexFunc(agents, func(a v1alpha1.Agent) bool { return a.Name == name }); {
	case i < 0:
	case agents[i].Charger != nil && agents[i].Charger.Device != nil:
		return t.probeCharger(cmd, agents, i, broker)
	case agents[i].Inverter() != nil && agents[i].Inverter().Device != nil:
		return t.probeListedInverter(cmd, &agents[i], broker)
	}
	return fmt.Errorf("the manifest has no agent %q with a device", name)
}

// probeCharger notes in the agent's spec what it learns.
func (t *trial) probeCharger(cmd *cobra.Command, agents []v1alpha1.Agent, i int, broker string) error {
	for name, amps := range map[string]float64{"limit": t.LimitA, "fallback": t.FallbackA} {
		if amps != 0 && (amps < device.MinimumA || amps > 1000 || amps != float64(int(amps))) {
			return fmt.Errorf("--%s is %g, and must be 0 or a whole number from 6 to 1000", name, amps)
		}
	}
	if t.Hold < time.Second {
		return fmt.Errorf("--hold is %v, and must be at least 1s", t.Hold)
	}
	d, spec := compile.Device(agents, i, func(name string) string { return name }), agents[i].Charger.Device
	t.Device, t.Env = d, t.env(cmd)
	switch {
	case d.Relayed != nil:
		return fmt.Errorf("agent %q holds this charger's connection: probe that one", spec.OCPPConnector.Agent)
	case d.OCPP != nil:
		t.Env.Bus = driver.NewBus(func(mqtt.Message) {}) // No agent drives the other connectors meanwhile.
		t.useFiles(&d.OCPP.Password, &d.OCPP.TLSCert, &d.OCPP.TLSKey)
		fmt.Fprintf(cmd.ErrOrStderr(), "waiting on port %d for the charger %s\n", d.OCPP.Port, d.OCPP.Identity)
	default:
		if err := t.ownBroker(&d.MQTT.Broker, broker); err != nil {
			return err
		}
	}
	form, err := t.Run(cmd.Context(), cmd.OutOrStdout())
	if err == nil && spec.OCPP != nil {
		// A purpose is named only where the usual one failed, since that one rules out further connectors.
		spec.OCPP.Unit = v1alpha1.RateUnit(form.Unit)
		if form.Purpose == string(v1alpha1.TxDefaultProfile) {
			spec.OCPP.Profile = v1alpha1.TxDefaultProfile
		}
	}
	return err
}

func (t *trial) probeCircuit(cmd *cobra.Command, spec *v1alpha1.GameNetworkSpec, name, broker string) error {
	var circuits []v1alpha1.Circuit
	if spec.Charging != nil {
		circuits = spec.Charging.Circuits
	}
	i := slices.IndexFunc(circuits, func(c v1alpha1.Circuit) bool { return c.Name == name && c.Meter != nil })
	if i < 0 {
		return fmt.Errorf("the manifest has no circuit %q with a meter", name)
	}
	m := compile.MeterDevice(circuits[i].Meter)
	if m.MQTT != nil {
		if err := t.ownBroker(&m.MQTT.Broker, broker); err != nil {
			return err
		}
	}
	meter, err := driver.NewMeter(m, t.env(cmd))
	if err != nil {
		return err
	}
	return probe.Meter(cmd.Context(), meter, t.Wait, cmd.OutOrStdout())
}
