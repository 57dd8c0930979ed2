// Package bundle writes what an agent or a client outside the cluster needs, and says how to install it.
package bundle

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/base/fileset"
)

var (
	//go:embed agent.service
	unitText string
	unit     = template.Must(template.New("unit").Parse(unitText))

	// plainURL has nothing that means something to systemd, and no password.
	plainURL  = regexp.MustCompile(`^[a-z]+://[-A-Za-z0-9._:\[\]]+/?$`)
	plainWord = regexp.MustCompile(`^[-\w./:@]+$`)
)

// A Bundle is the files of one agent or client.
type Bundle struct {
	// Name is NETWORK-MEMBER.
	Name string
	// Dir is where the files go. The default is Name.
	Dir string
	// Brokers and ExtraBrokers are as in mqtt.Options.
	Brokers, ExtraBrokers []string
	Parcel                *provision.Parcel
}

// Write writes the files, and the next steps to out.
func (b Bundle) Write(out io.Writer) error {
	b.Dir = cmp.Or(b.Dir, b.Name)
	if len(b.Brokers) == 0 {
		return errors.New("the broker has no address outside the cluster: set the chart's broker.expose, or give --broker")
	}
	for _, url := range slices.Concat(b.Brokers, b.ExtraBrokers) {
		if !plainURL.MatchString(url) {
			return errors.New("a broker must be a URL like mqtts://host:8883, with no user name or password")
		}
	}
	if err := b.checkDir(); err != nil {
		return err
	}
	contents := b.agent
	if len(b.Parcel.Config) == 0 {
		contents = b.client
	}
	files, steps := contents()
	files[identityFile] = []byte(b.Parcel.Identity + "\n")
	if err := files.Write(b.Dir); err != nil {
		return err
	}
	_, err := fmt.Fprintf(out, "Wrote %s, which holds private keys.\n%s", b.Dir, steps)
	return err
}

// checkDir lets a bundle replace an earlier one of its own, and nothing else.
func (b Bundle) checkDir() error {
	if entries, _ := os.ReadDir(b.Dir); len(entries) == 0 {
		return nil
	}
	if identity, _ := os.ReadFile(filepath.Join(b.Dir, identityFile)); strings.TrimSpace(string(identity)) != b.Parcel.Identity {
		return fmt.Errorf("%s holds other files; give an empty folder with --out", b.Dir)
	}
	return nil
}

const identityFile = "identity"

func (b Bundle) agent() (files fileset.Set, steps string) {
	var text bytes.Buffer
	_ = unit.Execute(&text, b) // it only prints strings, into a buffer
	service := "gamenet-" + b.Name + ".service"
	files = b.Parcel.Files()
	files[service] = text.Bytes()
	return files, fmt.Sprintf(`Copy it to /etc/gamenet/%[1]s on the device, and edge-agent to /usr/local/bin. Then, as root:

  useradd --system --no-create-home gamenet
  chown -R gamenet /etc/gamenet/%[1]s
  install -m 644 /etc/gamenet/%[1]s/%[2]s /etc/systemd/system/
  systemctl enable --now %[2]s
`, b.Name, service)
}

func (b Bundle) client() (files fileset.Set, steps string) {
	p, files := b.Parcel, fileset.Set{}
	var flags []string
	flag := func(name, value string) { flags = append(flags, "--"+name, shellWord(value)) }
	// An identity is [CLUSTER_]NAMESPACE_NETWORK_NAME.
	parts := strings.Split(p.Identity, "_")
	flag("as", parts[len(parts)-1])
	if len(parts) == 4 {
		flag("cluster", parts[0])
	}
	for _, url := range b.Brokers {
		flag("broker", url)
	}
	for _, url := range b.ExtraBrokers {
		flag("extra-broker", url)
	}
	if p.Username != "" {
		flag("username", p.Username)
	}
	for _, f := range []struct {
		flag, name string
		content    []byte
	}{{"ca-file", "ca.crt", p.CA}, {"cert-file", "tls.crt", p.Cert}, {"key-file", "tls.key", p.Key}, {"password-file", "password", p.Password}} {
		if len(f.content) > 0 {
			files[f.name] = f.content
			flag(f.flag, filepath.Join(b.Dir, f.name))
		}
	}
	return files, fmt.Sprintf("The client's identity is %s. Run this again for a renewed certificate. gamenet's commands take:\n\n  %s\n",
		p.Identity, strings.Join(flags, " "))
}

// shellWord quotes text that a shell would otherwise split or expand.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
