package mqtt

import "github.com/spf13/pflag"

// ExtraBrokersVariable lists an agent's extra brokers in its environment, joined by commas. Unlike a flag, it
// does not keep an older program from starting.
const ExtraBrokersVariable = "GAMENET_EXTRA_BROKERS"

// BindFlags adds the flags by which every command reaches a broker. What the
// options already hold are the defaults.
func (o *Options) BindFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&o.Brokers, "broker", o.Brokers, "`URL` of the MQTT broker, mqtt://host:1883 or mqtts://host:8883; repeat it for each node of a cluster")
	flags.StringArrayVar(&o.ExtraBrokers, "extra-broker", o.ExtraBrokers, "`URL` of an independent broker, to use side by side with the first; repeat it for each")
	flags.StringVar(&o.TLS.CAFile, "ca-file", o.TLS.CAFile, "PEM `file` of the authorities that sign the broker's certificate (default: the system's)")
	flags.StringVar(&o.TLS.CertFile, "cert-file", o.TLS.CertFile, "PEM `file` of the client certificate")
	flags.StringVar(&o.TLS.KeyFile, "key-file", o.TLS.KeyFile, "PEM `file` of the client certificate's key")
	flags.StringVar(&o.Username, "username", o.Username, "user `name` at the broker")
	flags.StringVar(&o.PasswordFile, "password-file", o.PasswordFile, "`file` that holds the password for the broker")
}
