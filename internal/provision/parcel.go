// Package provision carries an agent's config and credentials from the operator
// to the agent: first as files, and from then on also as a sealed MQTT message.
// So a change reaches a pod without a restart, and a device without a visit.
package provision

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	version = 1
	// maxUnpackedBytes bounds what a compressed config or parcel may expand to.
	maxUnpackedBytes = 64 << 20
	// plainConfigBytes is the size up to which a config stays readable; a Secret holds only 1 MiB.
	plainConfigBytes = 64 << 10

	headerFile     = "provision.json"
	configFile     = "config.json"
	zippedFile     = "config.json.gz"
	secretFileStem = "secret_"
)

// A Parcel is all that one agent needs.
type Parcel struct {
	// Serial rises with each change, so that the newer of two parcels wins.
	Serial int64 `json:"serial"`
	// Identity is the agent's name at the broker.
	Identity string `json:"identity"`
	// Topic is where later parcels appear.
	Topic string `json:"topic"`
	// Username and Password are for a broker that asks for them.
	Username string `json:"username,omitempty"`
	Password []byte `json:"-"`

	// DeliveryKey seals later parcels.
	DeliveryKey []byte `json:"-"`
	// Config is the agent's config, as JSON.
	Config []byte `json:"-"`
	// CA, the two certificates and their keys are PEM, and empty where the broker needs none.
	CA, Cert, Key, CourierCert, CourierKey []byte `json:"-"`
	// Secrets are the values of the Secrets that the agent's part of the spec refers to.
	Secrets map[SecretID][]byte `json:"-"`
}

// SecretID names a value in a Kubernetes Secret.
type SecretID struct{ Name, Key string }

// Courier is the identity under which an agent collects its parcels. It has a
// connection of its own, so parcels arrive whatever state the agent is in.
func Courier(identity string) string { return identity + ".courier" }

type header struct {
	Version int `json:"version"`
	*Parcel
}

func (p *Parcel) plainFiles() map[string]*[]byte {
	return map[string]*[]byte{
		"delivery.key": &p.DeliveryKey, "password": &p.Password,
		"ca.crt": &p.CA, "tls.crt": &p.Cert, "tls.key": &p.Key, "courier.crt": &p.CourierCert, "courier.key": &p.CourierKey,
	}
}

// Files is the parcel as the data of a Secret, or the files of a folder.
func (p *Parcel) Files() map[string][]byte {
	head, _ := json.Marshal(header{version, p}) // strings and numbers cannot fail
	files := map[string][]byte{headerFile: head}
	for name, content := range p.plainFiles() {
		if len(*content) > 0 {
			files[name] = *content
		}
	}
	if len(p.Config) <= plainConfigBytes {
		files[configFile] = p.Config
	} else {
		files[zippedFile] = zip(p.Config)
	}
	for id, value := range p.Secrets {
		// A Secret's name holds no underscore.
		files[secretFileStem+id.Name+"_"+id.Key] = value
	}
	return files
}

// FromFiles reads what Files returned.
func FromFiles(files map[string][]byte) (*Parcel, error) {
	p := &Parcel{Config: files[configFile]}
	head := header{Parcel: p}
	if err := json.Unmarshal(files[headerFile], &head); err != nil {
		return nil, fmt.Errorf("%s: %w", headerFile, err)
	}
	if head.Version != version {
		return nil, fmt.Errorf("%s has version %d, and this program reads version %d", headerFile, head.Version, version)
	}
	for name, content := range p.plainFiles() {
		*content = files[name]
	}
	if p.Identity == "" || p.Topic == "" || len(p.DeliveryKey) == 0 {
		return nil, errors.New("the identity, the topic or delivery.key is missing")
	}
	if zipped, ok := files[zippedFile]; ok {
		var err error
		if p.Config, err = unzip(zipped); err != nil {
			return nil, fmt.Errorf("%s: %w", zippedFile, err)
		}
	}
	for file, value := range files {
		rest, isSecret := strings.CutPrefix(file, secretFileStem)
		if !isSecret {
			continue
		}
		name, key, _ := strings.Cut(rest, "_")
		if !isFileName(name) || !isFileName(key) {
			return nil, fmt.Errorf("%q does not name a Secret and a key", file)
		}
		if p.Secrets == nil {
			p.Secrets = map[SecretID][]byte{}
		}
		p.Secrets[SecretID{name, key}] = value
	}
	return p, nil
}

func isFileName(name string) bool {
	return filepath.IsLocal(name) && name != "." && filepath.Base(name) == name
}

// ReadDir reads a parcel from a folder, such as a mounted Secret.
func ReadDir(dir string) (*Parcel, error) {
	for {
		before, err := os.ReadFile(filepath.Join(dir, headerFile))
		if err != nil {
			return nil, err
		}
		files, err := readFiles(dir)
		// The kubelet may have swapped the folder's content in between.
		if after, _ := os.ReadFile(filepath.Join(dir, headerFile)); !bytes.Equal(before, after) {
			continue
		}
		if err != nil {
			return nil, err
		}
		p, err := FromFiles(files)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", dir, err)
		}
		return p, nil
	}
}

func readFiles(dir string) (map[string][]byte, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for _, entry := range entries {
		if entry.IsDir() || strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err == nil {
			files[entry.Name()] = content
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return files, nil
}

func zip(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data) // a buffer takes everything
	_ = w.Close()
	return out.Bytes()
}

func unzip(data []byte) ([]byte, error) {
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	out, err := io.ReadAll(io.LimitReader(r, maxUnpackedBytes+1))
	if len(out) > maxUnpackedBytes {
		return nil, fmt.Errorf("it expands past %d MiB", maxUnpackedBytes>>20)
	}
	return out, err
}
