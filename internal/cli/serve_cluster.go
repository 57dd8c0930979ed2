package cli

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/server/link"
)

// readClusterEvery is how often a GameNetwork and the server's credentials for it are read again.
const readClusterEvery = 10 * time.Second

// openClusterSites returns a source for each named GameNetwork, which need not exist yet. cleanUp deletes the credentials that they write.
func openClusterSites(flags *kubeFlags, names []string, broker mqtt.Options) (sources []siteSource, cleanUp func(), err error) {
	if len(names) == 0 {
		return nil, func() {}, nil
	}
	k, err := flags.connect()
	if err != nil {
		return nil, nil, err
	}
	dir, err := os.MkdirTemp("", "gamenet-serve-")
	if err != nil {
		return nil, nil, err
	}
	for i, name := range names {
		own := *k
		if namespace, _, given := strings.Cut(name, "/"); given {
			own.namespace = namespace
		}
		sources = append(sources, siteSource{name: name, changes: clusterTicks, read: func(ctx context.Context) (link.Site, error) {
			return readClusterSite(ctx, &own, path.Base(name), filepath.Join(dir, fmt.Sprint(i)), broker)
		}})
	}
	return sources, func() { _ = os.RemoveAll(dir) }, nil
}

func clusterTicks(ctx context.Context) <-chan struct{} {
	ticks := make(chan struct{})
	go func() {
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case <-time.After(readClusterEvery):
				select {
				case <-ctx.Done():
				case ticks <- struct{}{}:
				}
			}
		}
	}()
	return ticks
}

// readClusterSite writes the credentials that the operator has made for the server into dir, where the MQTT client reads them at each connect.
func readClusterSite(ctx context.Context, k *kube, name, dir string, broker mqtt.Options) (link.Site, error) {
	gn, err := k.network(ctx, name)
	if err != nil {
		return link.Site{}, err
	}
	site := link.Site{Network: gn, MQTT: broker}
	if err := gn.Validate().ToAggregate(); err != nil {
		return site, err
	}
	if err := site.Check(); err != nil {
		return site, err
	}
	secret, err := kubeGet[corev1.Secret](ctx, k, secrets, objects.MemberName(gn.Name, gn.Spec.ClientsWith(v1alpha1.RoleServer)[0]))
	if err != nil {
		return site, errors.Join(err, errors.New(whyNot(gn, v1alpha1.ConditionReady)))
	}
	parcel, err := provision.FromPacked(secret.Data)
	if err != nil {
		return site, fmt.Errorf("the Secret %s: %w", secret.Name, err)
	}
	// An identity is [CLUSTER_]NAMESPACE_NETWORK_NAME.
	if parts := strings.Split(parcel.Identity, "_"); len(parts) == 4 {
		site.Cluster = parts[0]
	}
	// With a new key the paths change, and so the server connects again. The broker does not end a revoked key's connection.
	dir = filepath.Join(dir, fmt.Sprintf("%.8x", sha256.Sum256(parcel.Key)))
	files := fileset.Set{}
	keep := func(name string, content []byte, option *string) {
		if len(content) > 0 {
			files[name], *option = content, filepath.Join(dir, name)
		}
	}
	keep("ca.crt", parcel.CA, &site.MQTT.TLS.CAFile)
	keep("tls.crt", parcel.Cert, &site.MQTT.TLS.CertFile)
	keep("tls.key", parcel.Key, &site.MQTT.TLS.KeyFile)
	keep("password", parcel.Password, &site.MQTT.PasswordFile)
	if parcel.Username != "" {
		site.MQTT.Username = parcel.Username
	}
	return site, files.Write(dir)
}
