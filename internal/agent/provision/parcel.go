// Package provision carries an agent's config and credentials from the operator
// to the agent: first as files, and from then on also as a sealed MQTT message.
// So a change reaches a pod without a restart, and a device without a visit.
package provision

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"gamenet.dev/gamenet/internal/base/fileset"
)

const (
	version = 1

	headerFile     = "provision.json"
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
		"config.json": &p.Config, "delivery.key": &p.DeliveryKey, "password": &p.Password,
		"ca.crt": &p.CA, "tls.crt": &p.Cert, "tls.key": &p.Key, "courier.crt": &p.CourierCert, "courier.key": &p.CourierKey,
	}
}

// Files is the parcel as the files of a folder.
func (p *Parcel) Files() fileset.Set {
	head, _ := json.Marshal(header{version, p}) // strings and numbers cannot fail
	files := fileset.Set{headerFile: head}
	for name, content := range p.plainFiles() {
		if len(*content) > 0 {
			files[name] = *content
		}
	}
	for id, value := range p.Secrets {
		// A Secret's name holds no underscore.
		files[secretFileStem+id.Name+"_"+id.Key] = value
	}
	return files
}

// FromPacked reads a parcel from the data of a Secret.
func FromPacked(packed fileset.Set) (*Parcel, error) {
	files, err := packed.Unpack()
	if err != nil {
		return nil, err
	}
	return FromFiles(files)
}

// FromFiles reads what Files returned.
func FromFiles(files fileset.Set) (*Parcel, error) {
	p := new(Parcel)
	head := header{Parcel: p}
	if files[headerFile] == nil {
		return nil, errors.New(headerFile + " is missing")
	}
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
	files, err := fileset.Read(dir)
	if err != nil {
		return nil, err
	}
	p, err := FromFiles(files)
	if err != nil {
		return nil, fmt.Errorf("%s is no agent's bundle: %w", dir, err)
	}
	return p, nil
}
