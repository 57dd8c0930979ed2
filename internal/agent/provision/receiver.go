package provision

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/mqtt"
)

// folderInterval is how often the folder is read again. That is how a pod recovers when its certificate no longer works.
const folderInterval = 5 * time.Second

// Options say where a Receiver finds parcels.
type Options struct {
	// Dir holds the first parcel.
	Dir string
	// StateDir keeps the latest parcel across restarts.
	StateDir string
	// Brokers and ExtraBrokers are as in mqtt.Options.
	Brokers, ExtraBrokers []string
	Logger                *slog.Logger
}

// A Receiver keeps an agent supplied with its newest parcel. C is the parsed form of a config.
type Receiver[C any] struct {
	options Options
	parse   func([]byte) (C, error)
	// unpacked is a private folder for the files that the agent reads.
	unpacked string
	saved    store.File[saved]

	parcel    *Parcel
	config    C
	dismissed bool
	// newest is the highest serial taken.
	newest int64
}

type saved struct {
	Sealed    []byte `json:"sealed"`
	Dismissed bool   `json:"dismissed"`
}

// Open takes the newer of the folder's parcel and the saved one. Close removes what it unpacks.
func Open[C any](options Options, parse func([]byte) (C, error)) (*Receiver[C], error) {
	r := &Receiver[C]{options: options, parse: parse, saved: store.File[saved]{Path: filepath.Join(options.StateDir, "parcel"), Version: 1}}
	first, err := ReadDir(options.Dir)
	if err != nil {
		return nil, err
	}
	if !r.restore(first.DeliveryKey) {
		r.parcel = first
		r.config, err = parse(first.Config)
		if err != nil {
			return nil, fmt.Errorf("config in %s: %w", options.Dir, err)
		}
	}
	r.newest = r.parcel.Serial
	r.unpacked, err = os.MkdirTemp("", "gamenet-")
	if err != nil {
		return nil, err
	}
	if err := r.unpack(r.parcel); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	if first.Serial > r.newest {
		r.take(first)
	}
	return r, nil
}

// restore goes back to the saved parcel, if there is one that this program can run.
func (r *Receiver[C]) restore(deliveryKey []byte) bool {
	state, found, err := r.saved.Load()
	if err != nil {
		r.options.Logger.Warn("starting from the first parcel", "error", err)
	}
	if !found {
		return false
	}
	// One that does not open was for an earlier agent of the same name.
	parcel, err := Unseal(state.Sealed, deliveryKey)
	if err != nil {
		return false
	}
	config, err := r.parse(parcel.Config)
	if err != nil {
		return false
	}
	r.parcel, r.config, r.dismissed = parcel, config, state.Dismissed
	return true
}

// Close removes the unpacked credentials.
func (r *Receiver[C]) Close() error { return os.RemoveAll(r.unpacked) }

// A Supply is what an agent runs on. The files behind it change in place.
type Supply[C any] struct {
	MQTT mqtt.Options
	// SecretsDir holds a file NAME/KEY for each Secret's value.
	SecretsDir string
	// Configs gives the current config, and then each change.
	Configs <-chan C
}

// Run keeps the agent running until ctx ends or the agent returns. It stops the
// agent when the operator removes it from the network, and starts it again if it is added back.
func (r *Receiver[C]) Run(ctx context.Context, agent func(context.Context, Supply[C]) error) error {
	for ctx.Err() == nil {
		if err := r.serve(ctx, agent); !errors.Is(err, errRestart) {
			return err
		}
	}
	return nil
}

// errRestart makes serve return after a change that needs new connections.
var errRestart = errors.New("restart")

func (r *Receiver[C]) serve(ctx context.Context, agent func(context.Context, Supply[C]) error) error {
	options := r.mqtt(Courier(r.parcel.Identity), courierPEM)
	options.Subscriptions, options.InboxSize = []string{r.parcel.Topic}, 16
	options.Logger = r.options.Logger.With("connection", "courier")
	courier, err := mqtt.Connect(options)
	if err != nil {
		return err
	}
	defer courier.Close()

	configs, ended := make(chan C, 1), make(chan error, 1)
	configs <- r.config
	supply := Supply[C]{r.mqtt(r.parcel.Identity, agentPEM), r.path(secretsDir), configs}
	if r.dismissed {
		r.options.Logger.Warn("this agent has been removed from its network, and stays idle")
		agent = idle
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go func() { ended <- agent(ctx, supply) }()

	folder := time.NewTicker(folderInterval)
	defer folder.Stop()
	for {
		old, wasDismissed := r.parcel, r.dismissed
		select {
		case err := <-ended:
			return err
		case message := <-courier.Inbox():
			r.receive(message.Payload)
		case <-folder.C:
			r.readFolder()
		}
		if r.dismissed != wasDismissed || loginOf(r.parcel) != loginOf(old) {
			stop()
			<-ended
			return errRestart
		}
		if !bytes.Equal(r.parcel.Config, old.Config) {
			select {
			case <-configs: // not taken yet, and now outdated
			default:
			}
			configs <- r.config
		}
	}
}

func idle[C any](ctx context.Context, _ Supply[C]) error {
	<-ctx.Done()
	return nil
}

func (r *Receiver[C]) receive(payload []byte) {
	if len(payload) == 0 {
		r.dismissed = true
		r.save()
		return
	}
	parcel, err := Unseal(payload, r.parcel.DeliveryKey)
	switch {
	case err != nil:
		r.options.Logger.Warn("ignoring a parcel", "error", err)
	case parcel.Serial > r.newest, parcel.Serial == r.newest && r.dismissed:
		r.take(parcel)
	}
}

func (r *Receiver[C]) readFolder() {
	parcel, err := ReadDir(r.options.Dir)
	if err != nil {
		r.options.Logger.Debug("cannot read the folder again", "error", err)
	} else if parcel.Serial > r.newest {
		r.take(parcel)
	}
}

func (r *Receiver[C]) take(parcel *Parcel) {
	if err := r.unpack(parcel); err != nil {
		r.options.Logger.Error("cannot unpack a parcel", "error", err)
		return
	}
	r.newest = parcel.Serial
	if config, err := r.parse(parcel.Config); err == nil {
		r.config = config
	} else {
		// The certificates must go on renewing until someone upgrades this program.
		r.options.Logger.Error("keeping the old config", "error", err)
		parcel.Config = r.parcel.Config
		parcel.Serial-- // so that the upgraded program takes this parcel again
	}
	r.options.Logger.Info("took a new parcel", "serial", parcel.Serial)
	r.parcel, r.dismissed = parcel, false
	r.save()
}

func (r *Receiver[C]) save() {
	if err := r.saved.Save(saved{r.parcel.Seal(), r.dismissed}); err != nil {
		r.options.Logger.Warn("a restart will go back to an older parcel", "error", err)
	}
}

// A login is the part of a parcel that a connection's options depend on.
type login struct {
	identity, topic, username string
	password, ca, cert        bool
	// deliveryKey changes when the keys are revoked. The broker does not end the old ones' connections.
	deliveryKey string
}

func loginOf(p *Parcel) login {
	return login{p.Identity, p.Topic, p.Username, len(p.Password) > 0, len(p.CA) > 0, len(p.Cert) > 0, string(p.DeliveryKey)}
}

// The unpacked files. A certificate shares one with its key, so that the two change together.
const (
	agentPEM     = "agent.pem"
	courierPEM   = "courier.pem"
	caPEM        = "ca.pem"
	passwordFile = "password"
	secretsDir   = "secrets"
)

func (r *Receiver[C]) path(name string) string { return filepath.Join(r.unpacked, name) }

func (r *Receiver[C]) mqtt(identity, pem string) mqtt.Options {
	has := loginOf(r.parcel)
	options := mqtt.Options{Brokers: r.options.Brokers, ExtraBrokers: r.options.ExtraBrokers, ClientID: identity, Username: has.username, Logger: r.options.Logger}
	if has.password {
		options.PasswordFile = r.path(passwordFile)
	}
	if has.ca {
		options.TLS.CAFile = r.path(caPEM)
	}
	if has.cert {
		options.TLS.CertFile, options.TLS.KeyFile = r.path(pem), r.path(pem)
	}
	return options
}

func (r *Receiver[C]) unpack(p *Parcel) error {
	files := fileset.Set{
		agentPEM: slices.Concat(p.Cert, p.Key), courierPEM: slices.Concat(p.CourierCert, p.CourierKey),
		caPEM: p.CA, passwordFile: p.Password,
	}
	for id, value := range p.Secrets {
		files[filepath.Join(secretsDir, id.Name, id.Key)] = value
	}
	if err := files.Write(r.unpacked); err != nil {
		return err
	}
	for id := range r.parcel.Secrets {
		if _, kept := p.Secrets[id]; !kept {
			_ = os.Remove(r.path(filepath.Join(secretsDir, id.Name, id.Key))) // nothing refers to it any more
		}
	}
	return nil
}
