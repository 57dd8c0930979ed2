// Package bundle writes what an agent or a client outside the cluster needs, and says how to install it.
package bundle

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"text/template"

	"gamenet.dev/gamenet/internal/fileset"
	"gamenet.dev/gamenet/internal/provision"
)

var (
	//go:embed agent.service
	unitText string
	unit     = template.Must(template.New("unit").Parse(unitText))

	// plainURL has nothing that means something to systemd or a shell, and no password.
	plainURL = regexp.MustCompile(`^[a-z]+://[-A-Za-z0-9._:\[\]]+/?$`)
)

// A Bundle is the files of one agent or client.
type Bundle struct {
	// Name is NETWORK-MEMBER.
	Name string
	// Dir is where the files go. The default is Name.
	Dir     string
	Brokers []string
	Parcel  *provision.Parcel
}

// Write writes the files, and the next steps to out.
func (b Bundle) Write(out io.Writer) error {
	b.Dir = cmp.Or(b.Dir, b.Name)
	if len(b.Brokers) == 0 {
		return errors.New("the broker has no address outside the cluster: set the chart's broker.expose, or give --broker")
	}
	for _, url := range b.Brokers {
		if !plainURL.MatchString(url) {
			return errors.New("a broker must be a URL like mqtts://host:8883, with no user name or password")
		}
	}
	files, steps, err := b.agent()
	if len(b.Parcel.Config) == 0 {
		files, steps = b.client()
	}
	if err != nil {
		return err
	}
	if err := b.checkDir(); err != nil {
		return err
	}
	if err := files.Write(b.Dir); err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "Wrote %s, which holds private keys.\n%s", b.Dir, steps)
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

func (b Bundle) agent() (files fileset.Set, steps string, err error) {
	var text bytes.Buffer
	err = unit.Execute(&text, b)
	service := "gamenet-" + b.Name + ".service"
	files = b.Parcel.Files()
	files[service], files[identityFile] = text.Bytes(), []byte(b.Parcel.Identity+"\n")
	return files, fmt.Sprintf(`Copy it to /etc/gamenet/%[1]s on the device, and edge-agent to /usr/local/bin. Then, as root:

  useradd --system --no-create-home gamenet
  chown -R gamenet /etc/gamenet/%[1]s
  install -m 644 /etc/gamenet/%[1]s/%[2]s /etc/systemd/system/
  systemctl enable --now %[2]s
`, b.Name, service), err
}

func (b Bundle) client() (files fileset.Set, steps string) {
	p := b.Parcel
	files = fileset.Set{identityFile: []byte(p.Identity + "\n"), "ca.crt": p.CA, "tls.crt": p.Cert, "tls.key": p.Key, "password": p.Password}
	maps.DeleteFunc(files, func(_ string, content []byte) bool { return len(content) == 0 })
	flags := "--broker " + strings.Join(b.Brokers, " --broker ")
	if p.Username != "" {
		flags += " --username " + p.Username
	}
	for _, f := range [][2]string{{"ca-file", "ca.crt"}, {"cert-file", "tls.crt"}, {"key-file", "tls.key"}, {"password-file", "password"}} {
		if files[f[1]] != nil {
			flags += fmt.Sprintf(" --%s %s", f[0], filepath.Join(b.Dir, f[1]))
		}
	}
	return files, fmt.Sprintf("The client's identity is %s. Run this again for a renewed certificate. gamenet's commands take:\n\n  %s\n", p.Identity, flags)
}
