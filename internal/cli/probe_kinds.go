package cli

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"sigs.k8s.io/yaml"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
)

// The subcommands of probe each turn flags into a part of a manifest, probe that, and print it.

func newProbeOCPP() *cobra.Command {
	var t trial
	var spec v1alpha1.OCPP
	var passwordFile, certFile, keyFile string
	cmd := t.chargerCommand("ocpp", "Wait for an OCPP 1.6J or 2.0.1 charger, as its central system", "--port 9001 --identity CP-1 --password-file cp-1.txt", func() v1alpha1.Device {
		spec.Password = t.secret("password", passwordFile)
		if certFile != "" {
			spec.TLSSecret = t.secret("tls.crt", certFile).Name
			t.secret("tls.key", keyFile)
		}
		return v1alpha1.Device{OCPP: &spec}
	})
	t.addListenFlag(cmd)
	cmd.Flags().Int32Var(&spec.Port, "port", 9000, "the port that the charger connects to")
	cmd.Flags().StringVar(&spec.Identity, "identity", "", "the charger's `identity`, with which its URL ends")
	cmd.Flags().StringVar(&passwordFile, "password-file", "", "`file` that holds the charger's password")
	cmd.Flags().BoolVar(&spec.AllowUnauthenticated, "allow-unauthenticated", false, "ask for no password")
	cmd.Flags().StringVar(&certFile, "cert-file", "", "PEM `file` of a certificate, to serve wss://")
	cmd.Flags().StringVar(&keyFile, "key-file", "", "PEM `file` of its key")
	addChoice(cmd, &spec.Unit, "unit", "", "the unit to try first", v1alpha1.RateAmperes, v1alpha1.RateWatts)
	addChoice(cmd, &spec.Profile, "profile", "", "the purpose to try first", v1alpha1.ChargePointMaxProfile, v1alpha1.TxDefaultProfile)
	cmd.MarkFlagsOneRequired("password-file", "allow-unauthenticated")
	cmd.MarkFlagsMutuallyExclusive("password-file", "allow-unauthenticated")
	cmd.MarkFlagsRequiredTogether("cert-file", "key-file")
	return requiring(cmd, "identity")
}

func newProbeOpenEVSE() *cobra.Command {
	var t trial
	var base v1alpha1.BaseTopic
	var broker func() *v1alpha1.DeviceBroker
	cmd := t.chargerCommand("openevse", "Try an OpenEVSE charger over MQTT", "--broker mqtt://localhost --topic openevse-1a2b", func() v1alpha1.Device {
		return v1alpha1.Device{MQTT: &v1alpha1.MQTTCharger{Broker: broker(), OpenEVSE: &base}}
	})
	broker = t.addBrokerFlags(cmd)
	cmd.Flags().StringVar(&base.Topic, "topic", "", "the charger's base `topic`")
	return requiring(cmd, "broker", "topic")
}

func newProbeEVerest() *cobra.Command {
	var t trial
	var modules v1alpha1.EVerest
	var broker func() *v1alpha1.DeviceBroker
	cmd := t.chargerCommand("everest", "Try an EVerest charger over MQTT", "--broker mqtt://localhost --limits-module limits_api --evse-module evse_api", func() v1alpha1.Device {
		return v1alpha1.Device{MQTT: &v1alpha1.MQTTCharger{Broker: broker(), EVerest: &modules}}
	})
	broker = t.addBrokerFlags(cmd)
	cmd.Flags().StringVar(&modules.LimitsModule, "limits-module", "", "`id` of its external_energy_limits_consumer_API module")
	cmd.Flags().StringVar(&modules.EVSEModule, "evse-module", "", "`id` of its evse_manager_consumer_API module")
	return requiring(cmd, "broker", "limits-module", "evse-module")
}

func newProbeModbus() *cobra.Command {
	var t trial
	spec := v1alpha1.ModbusMeter{UnitID: new(int32)}
	cmd := t.meterCommand("modbus", "Read a meter over Modbus TCP", "--address 192.168.1.20 --preset ShellyPro3EM", func() v1alpha1.Meter { return v1alpha1.Meter{Modbus: &spec} })
	cmd.Flags().StringVar(&spec.Address, "address", "", "the meter's or its gateway's `host[:port]`")
	cmd.Flags().Int32Var(spec.UnitID, "unit-id", 1, "the meter's Modbus address")
	addChoice(cmd, &spec.Preset, "preset", "", "the register map", v1alpha1.ModbusPresets()...)
	return requiring(cmd, "address", "preset")
}

func newProbeShelly() *cobra.Command {
	var t trial
	var base v1alpha1.BaseTopic
	var broker func() *v1alpha1.DeviceBroker
	cmd := t.meterCommand("shelly", "Read a Shelly Pro 3EM over MQTT", "--broker mqtt://localhost --topic shellypro3em-1a2b", func() v1alpha1.Meter {
		return v1alpha1.Meter{MQTT: &v1alpha1.MQTTMeter{Broker: broker(), ShellyPro3EM: &base}}
	})
	broker = t.addBrokerFlags(cmd)
	cmd.Flags().StringVar(&base.Topic, "topic", "", "the meter's `topic` prefix")
	return requiring(cmd, "broker", "topic")
}

func requiring(cmd *cobra.Command, flags ...string) *cobra.Command {
	for _, name := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return cmd
}

// secret returns a reference that stands for a file, or nil for no file.
func (t *trial) secret(key, file string) *v1alpha1.SecretRef {
	if file == "" {
		return nil
	}
	if t.files == nil {
		t.files = map[config.Secret]string{}
	}
	ref := &v1alpha1.SecretRef{Name: "my-secret", Key: key}
	t.files[config.Secret(ref.Name+"/"+key)] = file
	return ref
}

func (t *trial) addBrokerFlags(cmd *cobra.Command) func() *v1alpha1.DeviceBroker {
	var b v1alpha1.DeviceBroker
	var passwordFile, caFile string
	cmd.Flags().StringVar(&b.URL, "broker", "", "`URL` of the broker that the device uses")
	cmd.Flags().StringVar(&b.Username, "username", "", "user `name` at the broker")
	cmd.Flags().StringVar(&passwordFile, "password-file", "", "`file` that holds the password for the broker")
	cmd.Flags().StringVar(&caFile, "ca-file", "", "PEM `file` of the authorities that sign the broker's certificate")
	return func() *v1alpha1.DeviceBroker {
		b.Password, b.CA = t.secret("password", passwordFile), t.secret("ca.crt", caFile)
		return &b
	}
}

func (t *trial) chargerCommand(use, short, flags string, build func() v1alpha1.Device) *cobra.Command {
	charger := v1alpha1.Charger{MaxKW: new(float64), Phases: new(int32), Volts: new(float64)}
	cmd := &cobra.Command{Use: use, Short: short, Example: "  gamenet probe " + use + " " + flags, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		charger.Device = new(build())
		spec, err := siteAround(&charger, nil)
		if err == nil {
			err = t.probeCharger(cmd, spec.Agents, 0, "")
		}
		if err != nil {
			return err
		}
		charger.Circuit = "my-circuit"
		return t.printLines(cmd, "agent", "charger", charger)
	}}
	t.addChargerFlags(cmd)
	cmd.Flags().Float64Var(charger.MaxKW, "max-kw", 11, "the charger's full power")
	cmd.Flags().Int32Var(charger.Phases, "phases", v1alpha1.DefaultPhases, "how many phases it uses")
	cmd.Flags().Float64Var(charger.Volts, "volts", v1alpha1.DefaultVolts, "the voltage across each")
	return cmd
}

func (t *trial) meterCommand(use, short, flags string, build func() v1alpha1.Meter) *cobra.Command {
	measures := v1alpha1.MeterTotal
	cmd := &cobra.Command{Use: use, Short: short, Example: "  gamenet probe " + use + " " + flags, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		meter := build()
		meter.Measures = measures
		spec, err := siteAround(&v1alpha1.Charger{MaxKW: new(1.0)}, &meter)
		if err == nil {
			err = t.probeCircuit(cmd, spec, "probe", "")
		}
		if err != nil {
			return err
		}
		return t.printLines(cmd, "circuit", "meter", meter)
	}}
	t.addWaitFlag(cmd, 30*time.Second)
	addChoice(cmd, &measures, "measures", "", "what flows through the meter", v1alpha1.MeterTotal, v1alpha1.MeterOtherLoad)
	return cmd
}

// siteAround puts a device into a network, so that it meets the checks that a manifest would.
func siteAround(charger *v1alpha1.Charger, meter *v1alpha1.Meter) (*v1alpha1.GameNetworkSpec, error) {
	gn := &v1alpha1.GameNetwork{Spec: v1alpha1.GameNetworkSpec{
		Charging: &v1alpha1.Charging{Circuits: []v1alpha1.Circuit{{Name: "probe", LimitKW: charger.MaxKW, Meter: meter}}},
		Agents:   []v1alpha1.Agent{{Name: "probe", Charger: charger}},
	}}
	gn.Name, charger.Circuit = "probe", "probe"
	gn.Default()
	var errs []error
	for _, err := range gn.Validate() {
		for _, part := range []string{"spec.agents[0].charger.", "spec.charging.circuits[0].meter."} {
			if field, ok := strings.CutPrefix(err.Field, part); ok && (meter != nil) == strings.Contains(part, "meter") {
				errs = append(errs, fmt.Errorf("%s: %s", field, err.ErrorBody()))
			}
		}
	}
	return &gn.Spec, errors.Join(errs...)
}

func (t *trial) printLines(cmd *cobra.Command, owner, key string, part any) error {
	lines, err := yaml.Marshal(map[string]any{key: part})
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "\n# Add these lines to the %s, with your own names for those that begin with my-.\n%s", owner, lines)
	return err
}
