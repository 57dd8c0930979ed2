// Package operator runs each GameNetwork as one pod per agent. It hands out
// configs and credentials and reports what the agents say. It plans nothing,
// and the agents carry on without it.
//
// Each pass compiles the spec with package compile, has the broker load its grants and the gateway
// its routes, writes a Secret and a StatefulSet for each agent, and then writes the status. Package link
// carries parcels to the agents, and their statuses back.
package operator

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/go-logr/logr"
	admissionv1 "k8s.io/api/admissionregistration/v1"
	appsv1 "k8s.io/api/apps/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/link"
	"gamenet.dev/gamenet/internal/kube/operator/nodes"
	"gamenet.dev/gamenet/internal/kube/operator/routing"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
	"gamenet.dev/gamenet/internal/kube/operator/trust"
	"gamenet.dev/gamenet/internal/kube/operator/webhook"
)

const (
	fieldOwner = objects.FieldOwner
	// batchDelay is how long changes in pods and statuses are collected before a pass.
	batchDelay = 500 * time.Millisecond
)

// Options set up an operator.
type Options struct {
	Settings *settings.Settings
	// MetricsAddress and ProbesAddress are where to listen, or "0" for nowhere.
	MetricsAddress, ProbesAddress string
	// WebhookAddress is where to listen if the settings ask for the admission webhook.
	WebhookAddress string
	Logger         *slog.Logger
}

// Run runs the operator until ctx ends, or it loses the leader's lease.
func Run(ctx context.Context, config *rest.Config, o Options) error {
	mgr, err := newManager(config, o)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "gamenet-operator-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	direct, err := client.New(config, client.Options{Scheme: mgr.GetScheme(), Mapper: mgr.GetRESTMapper(), FieldOwner: fieldOwner})
	if err != nil {
		return err
	}
	r := &reconciler{
		cache: mgr.GetCache(), direct: direct, events: mgr.GetEventRecorder(fieldOwner),
		settings: o.Settings, networks: map[types.NamespacedName]*network{}, gatewayApplied: appliedVersions{},
	}
	r.keeper = &trust.Keeper{Client: direct, Settings: o.Settings, Dir: dir, Exists: r.networkExists, Logger: o.Logger}
	if o.Settings.Gateway != nil {
		r.router = &routing.Router{Client: direct, Settings: o.Settings, Exists: r.networkExists, Expose: r.exposeGateway, Logger: o.Logger}
		if err := mgr.Add(r.router); err != nil {
			return err
		}
	}
	if err := r.addWebhook(mgr, o); err != nil {
		return err
	}

	// The link and the watcher of nodes start with the controller, whose queue they wake.
	linkSource := source.Func(func(_ context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
		r.link = link.New(r.linkOptions(queue, o.Logger))
		if !o.Settings.WatchNodes {
			return mgr.Add(r.link)
		}
		r.nodes = &nodes.Watcher{Client: direct, Settings: o.Settings, Changed: func() { r.wakeAll(queue) }}
		return errors.Join(mgr.Add(r.link), mgr.Add(r.nodes))
	})
	err = builder.ControllerManagedBy(mgr).
		// Reading each object by itself keeps one that does not decode from blocking the whole watch.
		For(&v1alpha1.GameNetwork{}, builder.OnlyMetadata).
		Watches(&corev1.Secret{}, byNetworkLabel(0)).
		Watches(&appsv1.StatefulSet{}, byNetworkLabel(batchDelay)).
		Watches(&corev1.Pod{}, byNetworkLabel(batchDelay)).
		Watches(&policyv1.PodDisruptionBudget{}, byNetworkLabel(batchDelay)).
		Watches(&corev1.Service{}, byNetworkLabel(batchDelay)).
		Watches(&corev1.PersistentVolumeClaim{}, byNetworkLabel(batchDelay)).
		WatchesMetadata(&corev1.ConfigMap{}, handler.EnqueueRequestsFromMapFunc(r.networksInNamespaceOf)).
		WatchesRawSource(linkSource).
		WithOptions(controller.Options{
			MaxConcurrentReconciles: 4, SkipNameValidation: new(true),
			// Certificates renew in the same pass, so a lasting fault must not slow it without end.
			RateLimiter: workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](100*time.Millisecond, o.Settings.CheckInterval()),
		}).
		Complete(r)
	err = errors.Join(err, mgr.Add(r.keeper), mgr.AddHealthzCheck("ping", healthz.Ping), mgr.AddReadyzCheck("ping", healthz.Ping))
	if err != nil {
		return err
	}
	return mgr.Start(ctx)
}

func (r *reconciler) addWebhook(mgr manager.Manager, o Options) error {
	if o.Settings.Admission == nil {
		return nil
	}
	server := &webhook.Server{
		Client: r.direct, Settings: o.Settings, Address: o.WebhookAddress, Logger: o.Logger,
		Handler: &admission.Webhook{Handler: r.admissionCheck()},
	}
	return errors.Join(mgr.Add(server), mgr.AddReadyzCheck("webhook", server.Ready))
}

func newManager(config *rest.Config, o Options) (manager.Manager, error) {
	scheme := runtime.NewScheme()
	ours, err := labels.Parse(objects.NetworkLabel)
	err = errors.Join(err, corev1.AddToScheme(scheme), appsv1.AddToScheme(scheme), policyv1.AddToScheme(scheme),
		coordinationv1.AddToScheme(scheme), admissionv1.AddToScheme(scheme), v1alpha1.AddToScheme(scheme))
	if err != nil {
		return nil, err
	}
	watched := cache.Options{DefaultTransform: trimForCache, ByObject: map[client.Object]cache.ByObject{}}
	for _, kind := range []client.Object{&corev1.Secret{}, &appsv1.StatefulSet{}, &corev1.Pod{}, &corev1.Service{}, &corev1.PersistentVolumeClaim{}, &policyv1.PodDisruptionBudget{}} {
		watched.ByObject[kind] = cache.ByObject{Label: ours}
	}
	for _, namespace := range o.Settings.WatchNamespaces {
		if watched.DefaultNamespaces == nil {
			watched.DefaultNamespaces = map[string]cache.Config{}
		}
		watched.DefaultNamespaces[namespace] = cache.Config{}
	}
	mgr, err := manager.New(config, manager.Options{
		Scheme: scheme, Cache: watched, Logger: logr.FromSlogHandler(o.Logger.Handler()),
		Metrics: metricsserver.Options{BindAddress: o.MetricsAddress}, HealthProbeBindAddress: o.ProbesAddress,
		LeaderElection: true, LeaderElectionReleaseOnCancel: true,
		LeaderElectionID: o.Settings.LeaseName(), LeaderElectionNamespace: o.Settings.Namespace,
		// A standby leads within half a minute, which leaves it time to report a dead node within one.
		LeaseDuration: new(20 * time.Second), RenewDeadline: new(15 * time.Second), RetryPeriod: new(2 * time.Second),
	})
	if err != nil {
		return nil, fmt.Errorf("connect to the cluster: %w", err)
	}
	return mgr, nil
}

// trimForCache drops the bulk of what is cached.
func trimForCache(in any) (any, error) {
	if object, ok := in.(metav1.Object); ok {
		object.SetManagedFields(slices.DeleteFunc(object.GetManagedFields(), func(e metav1.ManagedFieldsEntry) bool { return !isOurApply(e) }))
		delete(object.GetAnnotations(), corev1.LastAppliedConfigAnnotation)
	}
	return in, nil
}
