// Package trust keeps the installation's certificate authority and the broker's
// certificate and access rules, each in a Secret of the release's namespace.
package trust

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/pkg/protocol"
)

// ReplaceAnnotation on the CA's Secret asks for a new CA. The operator removes it.
const ReplaceAnnotation = "gamenet.dev/replace-ca"

const probeTimeout = 2 * time.Second

// Credentials are what clients of the broker are given.
type Credentials struct {
	// CA signs their certificates, and is nil if the broker takes none.
	CA *pki.CA
	// BrokerCAs sign the broker's certificate. None means the system's.
	BrokerCAs []byte
	// Username and Password are for a broker of the user's own.
	Username string
	Password []byte
}

// A Keeper is safe for concurrent use once its fields are set.
type Keeper struct {
	// Client must not be cached.
	Client   client.Client
	Settings *settings.Settings
	// Dir is a private folder for the operator's own credentials.
	Dir string
	// Exists reports whether the network with this acl.Prefix may still exist.
	Exists func(ctx context.Context, prefix string) bool
	Logger *slog.Logger

	credentials atomic.Pointer[Credentials]
	problem     atomic.Pointer[error]

	mu          sync.Mutex
	authority   pki.Authority
	own         map[protocol.Identity]pki.Pair
	grants      acl.Grants
	fingerprint string
	// notifiedVersion is the version of the broker's Secret that its pod was last told of.
	notifiedVersion string
}

// Start keeps the Secrets up to date until ctx ends.
func (k *Keeper) Start(ctx context.Context) error {
	for {
		wait, err := k.Settings.CheckInterval(), k.sync(ctx)
		if k.problem.Store(&err); err != nil && ctx.Err() == nil {
			k.Logger.Error("cannot bring the certificates up to date", "error", err)
			wait = min(wait, 5*time.Second)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(wait):
		}
	}
}

// Credentials returns nil until they have first been made.
func (k *Keeper) Credentials() *Credentials { return k.credentials.Load() }

// Err says why the last update failed. Earlier credentials stay in use meanwhile.
func (k *Keeper) Err() error {
	if err := k.problem.Load(); err != nil {
		return *err
	}
	return nil
}

func (k *Keeper) operator() protocol.Identity { return acl.Operator(k.Settings.ClusterName) }

func (k *Keeper) sync(ctx context.Context) error {
	now := time.Now()
	credentials, err := k.ownBrokerLogin(ctx)
	if err != nil {
		return err
	}
	var authority pki.Authority
	var stuck error
	if k.Settings.Broker.ClientCertificates {
		// A fault in a new CA must not stop renewals under the old one.
		authority, stuck = k.advanceAuthority(ctx, now)
		if authority.Current == nil {
			return stuck
		}
		credentials.CA = authority.Current
	}
	if k.Settings.Broker.Managed != nil {
		credentials.BrokerCAs = authority.Trust()
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.authority = authority
	if err := k.updateBroker(ctx, func(grants acl.Grants) {
		maps.DeleteFunc(grants, func(prefix string, _ []acl.Grant) bool { return !k.Exists(ctx, prefix) })
	}); err != nil {
		return err
	}
	if err := k.writeOwn(credentials, now); err != nil {
		return err
	}
	k.credentials.Store(credentials)
	return stuck
}

// secret reads a Secret of the release's namespace. One that is absent comes back blank, with the error.
func (k *Keeper) secret(ctx context.Context, name string) (*corev1.Secret, error) {
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: k.Settings.Namespace, Name: name}}
	return secret, k.Client.Get(ctx, client.ObjectKeyFromObject(secret), secret)
}

func (k *Keeper) save(ctx context.Context, secret *corev1.Secret) error {
	if secret.ResourceVersion == "" {
		return k.Client.Create(ctx, secret)
	}
	return k.Client.Update(ctx, secret)
}

func (k *Keeper) ownBrokerLogin(ctx context.Context) (*Credentials, error) {
	if k.Settings.Broker.Secret == "" {
		return &Credentials{}, nil
	}
	secret, err := k.secret(ctx, k.Settings.Broker.Secret)
	if err != nil {
		return nil, fmt.Errorf("externalBroker.secret: %w", err)
	}
	return &Credentials{
		BrokerCAs: secret.Data[caFile],
		Username:  string(bytes.TrimSpace(secret.Data["username"])), Password: secret.Data["password"],
	}, nil
}

// advanceAuthority returns the authority to use, even with an error if there is one.
func (k *Keeper) advanceAuthority(ctx context.Context, now time.Time) (pki.Authority, error) {
	secret, err := k.secret(ctx, k.Settings.AuthoritySecret())
	if err != nil && !apierrors.IsNotFound(err) {
		return pki.Authority{}, err
	}
	old, err := pki.ParseAuthority(secret.Data)
	if err != nil {
		return old, fmt.Errorf("the Secret %s cannot be used: %w", secret.Name, err)
	}
	_, replace := secret.Annotations[ReplaceAnnotation]
	policy := pki.Policy{
		Lifetime: k.Settings.TLS.CertificateLifetime.Duration, Replace: replace,
		BrokerTrusts: func(ca *pki.CA) bool { return k.brokerTrusts(ctx, ca, now) },
	}
	policy.Supplied, err = k.suppliedCA(ctx)
	if err != nil {
		return old, fmt.Errorf("tls.caSecret: %w", err)
	}
	next, err := old.Advance(now, policy)
	if err != nil || (!replace && fileset.Set(secret.Data).Equal(next.Files())) {
		return old, err
	}
	secret.Data = next.Files()
	delete(secret.Annotations, ReplaceAnnotation)
	if err := k.save(ctx, secret); err != nil {
		return old, err
	}
	k.Logger.Info("the certificate authority changed", "awaitsTheBroker", next.Next != nil, "handover", next.Handover)
	return next, nil
}

func (k *Keeper) suppliedCA(ctx context.Context) (*pki.CA, error) {
	if k.Settings.TLS.CASecret == "" {
		return nil, nil
	}
	secret, err := k.secret(ctx, k.Settings.TLS.CASecret)
	if err != nil {
		return nil, err
	}
	return pki.ParseCA(pki.Pair{Cert: secret.Data[corev1.TLSCertKey], Key: secret.Data[corev1.TLSPrivateKeyKey]})
}

// brokerTrusts tries a certificate of the CA at every address of the broker.
func (k *Keeper) brokerTrusts(ctx context.Context, ca *pki.CA, now time.Time) bool {
	identity := k.operator() + ".probe"
	pair, err := ca.Ensure(pki.Pair{}, pki.Subject{Name: string(identity)}, now, time.Hour)
	if err != nil || (fileset.Set{pemOf(identity): slices.Concat(pair.Cert, pair.Key)}).Write(k.Dir) != nil {
		return false
	}
	for _, url := range slices.Concat(k.Settings.Broker.URLs, k.Settings.Broker.ExtraURLs) {
		options, err := k.Login(identity)
		options.Brokers, options.ExtraBrokers = []string{url}, nil
		if err != nil || !connects(ctx, options) {
			return false
		}
	}
	return true
}

func connects(ctx context.Context, options mqtt.Options) bool {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	probe, err := mqtt.Connect(options)
	if err != nil {
		return false
	}
	defer probe.Close()
	return probe.WaitReady(ctx) == nil
}

const (
	caFile       = "ca.crt"
	passwordFile = "password"
)

func pemOf(identity protocol.Identity) string { return string(identity) + ".pem" }

func (k *Keeper) writeOwn(c *Credentials, now time.Time) error {
	files, own := fileset.Set{caFile: c.BrokerCAs, passwordFile: c.Password}, map[protocol.Identity]pki.Pair{}
	for _, identity := range []protocol.Identity{k.operator(), acl.Sweeper(k.operator())} {
		pair, err := c.Issue(k.own[identity], string(identity), now, k.Settings.TLS.CertificateLifetime.Duration)
		if err != nil {
			return err
		}
		own[identity], files[pemOf(identity)] = pair, slices.Concat(pair.Cert, pair.Key)
	}
	k.own = own
	return files.Write(k.Dir)
}

// Issue is pki.CA.Ensure for a client. It returns nothing if the broker takes no certificates.
func (c *Credentials) Issue(have pki.Pair, identity string, now time.Time, lifetime time.Duration) (pki.Pair, error) {
	if c.CA == nil {
		return pki.Pair{}, nil
	}
	return c.CA.Ensure(have, pki.Subject{Name: identity}, now, lifetime)
}

// ErrNotReady is the state of a Keeper before its first update.
var ErrNotReady = errors.New("the operator has no credentials yet")

// Login returns the options with which one of the operator's own identities connects.
func (k *Keeper) Login(identity protocol.Identity) (mqtt.Options, error) {
	c := k.Credentials()
	if c == nil {
		return mqtt.Options{}, ErrNotReady
	}
	options := mqtt.Options{Brokers: k.Settings.Broker.URLs, ExtraBrokers: k.Settings.Broker.ExtraURLs, ClientID: string(identity), Username: c.Username}
	if len(c.Password) > 0 {
		options.PasswordFile = filepath.Join(k.Dir, passwordFile)
	}
	if len(c.BrokerCAs) > 0 {
		options.TLS.CAFile = filepath.Join(k.Dir, caFile)
	}
	if c.CA != nil {
		options.TLS.CertFile = filepath.Join(k.Dir, pemOf(identity))
		options.TLS.KeyFile = options.TLS.CertFile
	}
	return options, nil
}
