// Package routing keeps the gateway's routes in a Secret of the release's namespace, and gives
// each of its ports a Service.
//
// The Secret outlives the operator, so a network keeps its identities against one that comes later.
package routing

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/device/ocpp/gateway"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/release"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
)

// ErrRefused marks a site that clashes with another, or is faulty.
var ErrRefused = errors.New("the gateway cannot serve this network")

// A Router is safe for concurrent use once its fields are set.
type Router struct {
	// Client must not be cached.
	Client   client.Client
	Settings *settings.Settings
	// Exists reports whether the network of a gateway.Site may still exist.
	Exists func(ctx context.Context, network string) bool
	// Expose makes the gateway's Services those of the ports. It returns what is known of each.
	Expose func(ctx context.Context, ports []int32) map[int32]Exposure
	Logger *slog.Logger

	mu     sync.Mutex
	loaded bool
	sites  []gateway.Site
	// notifiedVersion is the version of the Secret that the gateway's pods were last told of.
	notifiedVersion string
	exposures       map[int32]Exposure
	exposedAt       time.Time
}

// Exposure is how a port is reached from outside. Host is empty until it is known.
type Exposure struct {
	Host string
	Err  error
}

// Start removes the routes of deleted networks, and mends the Secret and the Services, until ctx ends.
func (r *Router) Start(ctx context.Context) error {
	for {
		if err := r.sync(ctx); err != nil && ctx.Err() == nil {
			r.Logger.Error("cannot bring the gateway's routes up to date", "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(r.Settings.CheckInterval()):
		}
	}
}

func (r *Router) sync(ctx context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.load(ctx); err != nil {
		return err
	}
	table, err := gateway.NewTable(r.sitesBut(ctx, ""))
	if err != nil {
		return err
	}
	return r.store(ctx, table)
}

// Check returns the ErrRefused that Route would.
func (r *Router) Check(ctx context.Context, network string, site *gateway.Site) error {
	return r.ifChanged(ctx, network, site, func(*gateway.Table) error { return nil })
}

// Route replaces a network's routes. A nil site removes them.
func (r *Router) Route(ctx context.Context, network string, site *gateway.Site) error {
	return r.ifChanged(ctx, network, site, func(table *gateway.Table) error { return r.store(ctx, table) })
}

// ifChanged calls use with the table that has the site in it, unless that is the present one.
func (r *Router) ifChanged(ctx context.Context, network string, site *gateway.Site, use func(*gateway.Table) error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.load(ctx); err != nil {
		return err
	}
	var have *gateway.Site
	if i := slices.IndexFunc(r.sites, func(s gateway.Site) bool { return s.Network == network }); i >= 0 {
		have = &r.sites[i]
	}
	if reflect.DeepEqual(have, site) {
		return nil
	}
	sites := r.sitesBut(ctx, network)
	if site != nil {
		sites = append(sites, *site)
	}
	table, err := gateway.NewTable(sites)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return use(table)
}

// sitesBut returns the sites of all networks that still exist, but for one.
func (r *Router) sitesBut(ctx context.Context, network string) []gateway.Site {
	return slices.DeleteFunc(slices.Clone(r.sites), func(s gateway.Site) bool { return s.Network == network || !r.Exists(ctx, s.Network) })
}

// Exposure returns how a routed port is reached. Until all is well with it, each call may look again.
func (r *Router) Exposure(ctx context.Context, port int32) Exposure {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e := r.exposures[port]; (e.Host == "" || e.Err != nil) && time.Since(r.exposedAt) > time.Second {
		r.expose(ctx)
	}
	return r.exposures[port]
}

func (r *Router) expose(ctx context.Context) {
	var ports []int32
	for _, site := range r.sites {
		ports = append(ports, int32(site.Port))
	}
	slices.Sort(ports)
	r.exposures, r.exposedAt = r.Expose(ctx, slices.Compact(ports)), time.Now()
}

// load reads the routes that an earlier operator left.
func (r *Router) load(ctx context.Context) error {
	if r.loaded {
		return nil
	}
	secret, err := r.secret(ctx)
	if apierrors.IsNotFound(err) {
		r.loaded = true
		return nil
	}
	if err != nil {
		return err
	}
	r.loaded = true
	r.sites, err = sitesIn(secret)
	if err != nil {
		r.Logger.Error("the gateway's Secret is damaged, and is made anew", "error", err)
	}
	return nil
}

func sitesIn(secret *corev1.Secret) ([]gateway.Site, error) {
	files, err := fileset.Set(secret.Data).Unpack()
	if err != nil {
		return nil, err
	}
	table, err := gateway.ParseTable(files[gateway.TableFile])
	if err != nil {
		return nil, err
	}
	return table.Sites, nil
}

// secret comes back blank, with the error, if it is absent.
func (r *Router) secret(ctx context.Context) (*corev1.Secret, error) {
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: r.Settings.Namespace, Name: r.Settings.GatewayName()}}
	return secret, r.Client.Get(ctx, client.ObjectKeyFromObject(secret), secret)
}

func (r *Router) store(ctx context.Context, table *gateway.Table) error {
	version, err := r.write(ctx, table)
	if err != nil {
		return err
	}
	r.sites = table.Sites
	r.expose(ctx)
	if version == r.notifiedVersion {
		return nil
	}
	if err := release.RefreshMounts(ctx, r.Client, r.Settings, r.Settings.Gateway.PodLabels, version); err != nil {
		r.Logger.Warn("the gateway will be slow to see its new routes", "error", err)
	} else {
		r.notifiedVersion = version
	}
	return nil
}

// write returns the version of the Secret that holds the table.
func (r *Router) write(ctx context.Context, table *gateway.Table) (version string, err error) {
	data, err := json.Marshal(table)
	if err != nil {
		return "", err
	}
	files := fileset.Set{gateway.TableFile: data}.Pack()
	secret, err := r.secret(ctx)
	switch {
	case apierrors.IsNotFound(err):
		secret.Data = files
		err = release.Own(ctx, r.Client, r.Settings, secret)
		if err == nil {
			err = r.Client.Create(ctx, secret)
		}
	case err == nil && !release.Owns(r.Settings, secret) && secret.Data[gateway.TableFile] == nil:
		err = fmt.Errorf("the Secret %q %w", secret.Name, objects.ErrNameTaken)
	case err == nil && !files.Equal(secret.Data):
		secret.Data = files
		err = r.Client.Update(ctx, secret)
	}
	return secret.ResourceVersion, err
}
