package trust

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/kube/operator/release"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/pkg/protocol"
)

// grantsFile keeps the grants across restarts, out of reach of those who write manifests.
const grantsFile = "grants.v1.json"

// ErrRefused marks grants that acl.Grants.Check did not pass.
var ErrRefused = errors.New("the broker cannot serve this network")

// Grant replaces a network's grants, and returns the fingerprint of the broker's rules with them.
func (k *Keeper) Grant(ctx context.Context, network protocol.Network, grants []acl.Grant) (fingerprint string, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	prefix := acl.Prefix(network)
	switch {
	case k.grants == nil:
		return "", ErrNotReady
	case reflect.DeepEqual(k.grants[prefix], grants):
		return k.fingerprint, nil
	}
	if err := k.grants.Check(network, grants); err != nil {
		return "", fmt.Errorf("%w: %w", ErrRefused, err)
	}
	err = k.updateBroker(ctx, func(all acl.Grants) {
		all[prefix] = grants
		if len(grants) == 0 {
			delete(all, prefix)
		}
	})
	return k.fingerprint, err
}

// Granted returns a network's grants. They must not be changed.
func (k *Keeper) Granted(network protocol.Network) []acl.Grant {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.grants[acl.Prefix(network)]
}

// updateBroker writes the broker's Secret, if an edit of the grants or the time has changed it.
// For a broker of the user's own it is the pattern to copy.
func (k *Keeper) updateBroker(ctx context.Context, edit func(acl.Grants)) error {
	secret, err := k.secret(ctx, k.Settings.BrokerSecret())
	if apierrors.IsNotFound(err) {
		err = release.Own(ctx, k.Client, k.Settings, secret)
	}
	if err != nil {
		return err
	}
	if !release.Owns(k.Settings, secret) && secret.Data["passwords"] == nil {
		return fmt.Errorf("the Secret %q %w", secret.Name, objects.ErrNameTaken)
	}
	old, err := fileset.Set(secret.Data).Unpack()
	grants := maps.Clone(k.grants)
	if grants == nil {
		grants = acl.Grants{}
		if stored := old[grantsFile]; stored != nil {
			err = json.Unmarshal(stored, &grants)
		}
	}
	if err != nil {
		return fmt.Errorf("the Secret %s is damaged; delete it: %w", secret.Name, err)
	}
	before := maps.Clone(grants)
	edit(grants)
	grants.KeepDeparted(before, time.Now())

	rules, fingerprint := grants.Rules(k.operator())
	files := fileset.Set{"acl": rules, "passwords": grants.Passwords(), caFile: k.authority.Trust()}
	files[grantsFile], err = json.Marshal(grants)
	if err != nil {
		return err
	}
	if managed, now := k.Settings.Broker.Managed, time.Now(); managed != nil {
		pair, err := k.authority.ServerCA(now).Ensure(pki.Pair{Cert: old[corev1.TLSCertKey], Key: old[corev1.TLSPrivateKeyKey]},
			pki.Subject{Name: "gamenet broker", Hosts: managed.Hosts}, now, k.Settings.TLS.CertificateLifetime.Duration)
		if err != nil {
			return err
		}
		files[corev1.TLSCertKey], files[corev1.TLSPrivateKeyKey] = pair.Cert, pair.Key
	}
	if !files.Equal(old) {
		secret.Data = files.Pack()
		if err := k.save(ctx, secret); err != nil {
			return err
		}
	}
	k.grants, k.fingerprint = grants, fingerprint
	if err := k.notifyBrokerPod(ctx, secret.ResourceVersion); err != nil {
		k.Logger.Warn("the broker will be slow to see its new files", "error", err)
	}
	return nil
}

func (k *Keeper) notifyBrokerPod(ctx context.Context, version string) error {
	managed := k.Settings.Broker.Managed
	if managed == nil || k.notifiedVersion == version {
		return nil
	}
	if err := release.RefreshMounts(ctx, k.Client, k.Settings, managed.PodLabels, version); err != nil {
		return err
	}
	k.notifiedVersion = version
	return nil
}
