package cli

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/scaffold"
)

// secretsFolder is where init puts passwords, beside the manifest, and where run looks for them.
const secretsFolder = "secrets"

// capBroker is where `gamenet cap` reaches a site that runs by the printed command.
const capBroker = "127.0.0.1:1883"

// The values of --wiring.
const (
	wiringRotated = "rotated"
	wiringSame    = "same"
)

// deviceFlags are those of `init` that describe real equipment.
type deviceFlags struct {
	isReal     bool
	ocpp       scaffold.OCPP
	secretsDir string
	wiring     string
	meter      scaffold.Meter
	contact    string
	capKW      float64
}

func (f *deviceFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.wiring, "wiring", "", "`how` three-phase chargers are wired: rotated or same (default: rotated, but same with --from)")
	flags.BoolVar(&f.isReal, "ocpp", false, "make the chargers real ones that speak OCPP, and give each a password")
	flags.StringVar(&f.ocpp.Host, "host", "", "the `name` or address at which the chargers reach the site (default: this machine's)")
	flags.IntVar(&f.ocpp.Port, "port", 9000, "the `port` that they connect to")
	flags.StringVar(&f.secretsDir, "secrets-dir", "", "the `folder` for their passwords (default: "+secretsFolder+", beside the file)")
	flags.StringSliceVar(&f.ocpp.Cards, "cards", nil, "the `ids` of the cards that may charge (default: any card)")
	flags.StringVar(&f.ocpp.StartTag, "start-tag", "", "start each car under this `tag`, with no card")
	flags.StringVar(&f.meter.Address, "meter", "", "the `HOST[:PORT]` of a Modbus TCP meter at the connection")
	flags.StringVar(&f.meter.Preset, "meter-preset", "", "its `model`: "+meterPresets())
	flags.IntVar(&f.meter.UnitID, "meter-unit", 1, "its Modbus unit `id`")
	flags.StringVar(&f.meter.Measures, "meter-measures", string(v1alpha1.MeterTotal), "`what` it measures: Total, chargers included, or OtherLoad")
	flags.StringVar(&f.contact, "cap-contact", "", "the grid operator's `contact`: a Modbus input as HOST[:PORT][/NUMBER], or mqtt://HOST/TOPIC")
	flags.Float64Var(&f.capKW, "cap-kw", 0, "the grid operator's lowest cap, in `kW` (default with a contact: the minimum of §14a EnWG)")
}

func meterPresets() string {
	var names []string
	for _, preset := range v1alpha1.ModbusPresets() {
		names = append(names, string(preset))
	}
	return strings.Join(names, ", ")
}

// addTo completes a site that has its chargers.
func (f *deviceFlags) addTo(site *scaffold.Site, cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	for _, group := range []struct {
		needed string
		holds  bool
		flags  []string
	}{
		{"ocpp", f.isReal, []string{"host", "port", "secrets-dir", "cards", "start-tag"}},
		{"meter", f.meter.Address != "", []string{"meter-preset", "meter-unit", "meter-measures"}},
		{"meter-preset", f.meter.Preset != "", []string{"meter"}},
	} {
		if i := slices.IndexFunc(group.flags, given); i >= 0 && !group.holds {
			return fmt.Errorf("--%s needs --%s", group.flags[i], group.needed)
		}
	}
	if err := checkWiring(cmp.Or(f.wiring, wiringSame)); err != nil {
		return fmt.Errorf("--wiring is %q: %w", f.wiring, err)
	}
	if f.wiring == wiringRotated || f.wiring == "" && !given("from") {
		site.RotateWiring()
	}
	if f.isReal {
		if given("host") && !hostPattern.MatchString(f.ocpp.Host) {
			return fmt.Errorf("--host is %q, and must be a name or an address", f.ocpp.Host)
		}
		f.ocpp.Host, site.OCPP = cmp.Or(f.ocpp.Host, ownAddress()), &f.ocpp
		for i, card := range f.ocpp.Cards {
			f.ocpp.Cards[i] = strings.TrimSpace(card)
		}
	}
	if given("meter") {
		site.Meter = &f.meter
	}
	if given("cap-kw") {
		site.GridCap.LowestKW = &f.capKW
	}
	if given("cap-contact") {
		contact, err := scaffold.ParseContact(f.contact)
		if err != nil {
			return fmt.Errorf("--cap-contact is %q: %w", f.contact, err)
		}
		site.GridCap.Contact = contact
	}
	return nil
}

var hostPattern = regexp.MustCompile(`^[-A-Za-z0-9.:]+$`)

func checkWiring(answer string) error {
	if answer != wiringRotated && answer != wiringSame {
		return fmt.Errorf("give %s or %s", wiringRotated, wiringSame)
	}
	return nil
}

// ownAddress guesses where chargers reach this machine: at the IPv4 address of its first interface that is in use.
func ownAddress() string {
	interfaces, _ := net.Interfaces()
	for _, candidate := range interfaces {
		addresses, _ := candidate.Addrs()
		for _, address := range addresses {
			if network, ok := address.(*net.IPNet); ok && candidate.Flags&net.FlagRunning != 0 && network.IP.To4() != nil && network.IP.IsGlobalUnicast() {
				return network.IP.String()
			}
		}
	}
	name, _ := os.Hostname()
	return cmp.Or(name, "localhost")
}

// writePasswords gives each charger a password, unless it has one already.
func writePasswords(secretsDir string, chargers []scaffold.Charger) error {
	dir := filepath.Join(secretsDir, scaffold.PasswordSecret)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	for _, charger := range chargers {
		// Both versions of OCPP take 32 hexadecimal digits. Some chargers send the bytes that they spell, so those are printable.
		password := hex.EncodeToString([]byte(rand.Text()[:16]))
		if err := createFile(filepath.Join(dir, charger.Name), password+"\n", 0o600); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return nil
}

// createFile never overwrites.
func createFile(path, text string, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.WriteString(file, text)
	return errors.Join(err, file.Close())
}

// printNextSteps ends with the chargers' address, alone on its line. The file or the folder may be empty.
func printNextSteps(w io.Writer, site *scaffold.Site, file, secretsDir string) {
	needsCapCommand := site.GridCap.LowestKW != nil && site.GridCap.Contact == nil
	if file != "" {
		listen := ""
		if needsCapCommand {
			listen = " --broker-listen " + capBroker
		}
		fmt.Fprintf(w, "Wrote %s. Check its limits and its wiring against the installation.\n", file)
		fmt.Fprintf(w, "Run the site:\n  gamenet run -f %s --secrets-dir %s --state-dir %s%s\n",
			shellWord(file), shellWord(secretsDir), shellWord(filepath.Join(filepath.Dir(file), "state")), listen)
	}
	if secretsDir == "" {
		fmt.Fprintln(w, "No passwords were made: give -f or --secrets-dir for those.")
	} else {
		fmt.Fprintf(w, "List the chargers' passwords:\n  grep -r . %s\n", shellWord(filepath.Join(secretsDir, scaffold.PasswordSecret)))
	}
	if needsCapCommand {
		fmt.Fprintf(w, "The chargers share %g kW until `gamenet cap` sets or lifts the cap.\n", *site.GridCap.LowestKW)
		if file != "" {
			fmt.Fprintf(w, "Lift it, each time that the site has started:\n  gamenet cap lift -f %s --broker mqtt://%s\n", shellWord(file), capBroker)
		}
	}
	fmt.Fprintf(w, "Give each charger its name, such as %s, as identity and user name, its password, and this address.\n", site.Chargers[0].Name)
	fmt.Fprintf(w, "Add the identity at the end, unless the charger does so itself:\n%s\n", site.OCPP.URL())
}

var plainWord = regexp.MustCompile(`^[\w./][-\w./]*$`)

// shellWord quotes a path for a command that the user will paste.
func shellWord(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	if plainWord.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
