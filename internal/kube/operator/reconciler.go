package operator

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/kube/operator/link"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
	"gamenet.dev/gamenet/internal/kube/operator/trust"
)

// retryAfter is how soon a network that waits for something is looked at again.
const retryAfter = 2 * time.Second

type reconciler struct {
	cache    client.Reader
	direct   client.Client
	events   events.EventRecorder
	settings *settings.Settings
	keeper   *trust.Keeper
	link     *link.Link

	mu       sync.Mutex
	networks map[types.NamespacedName]*network
}

// A network is what the operator remembers between passes. All of it can be worked out again.
type network struct {
	// object is as last read or written. Its spec is blank if undecodable is set.
	object      *v1alpha1.GameNetwork
	undecodable error
	plan        *plan
	referenced  referenced
	// supplied holds, by member, what its Secret was last found to be up to date with.
	supplied map[string]supplied
	// enforced are the grants that the broker is known to have loaded.
	enforced string

	statusWritten, resultWritten time.Time
	// resultPlan is the plan of the result last written.
	resultPlan *plan
}

// known lists the networks of a namespace, or of all.
func (r *reconciler) known(namespace string) []reconcile.Request {
	r.mu.Lock()
	defer r.mu.Unlock()
	var requests []reconcile.Request
	for key := range r.networks {
		if namespace == "" || key.Namespace == namespace {
			requests = append(requests, reconcile.Request{NamespacedName: key})
		}
	}
	return requests
}

// networksBeside are those that might draw on a ConfigMap.
func (r *reconciler) networksBeside(_ context.Context, configMap client.Object) []reconcile.Request {
	return r.known(configMap.GetNamespace())
}

// Reconcile implements reconcile.Reconciler.
func (r *reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	n, err := r.load(ctx, request.NamespacedName)
	if n == nil {
		return reconcile.Result{}, err
	}
	have, err := r.listOwned(ctx, n.object)
	if err != nil {
		return reconcile.Result{}, err
	}
	w := &writer{client: r.direct}
	err = r.prepare(ctx, n)
	held, onHold := errors.AsType[*hold](err)
	switch {
	case err == nil:
		r.apply(ctx, w, n, have)
	case r.keeper.Credentials() != nil:
		for name, secret := range have.secrets {
			r.supply(ctx, w, n, name, nil, secret)
		}
	}
	if err != nil && !onHold {
		w.errs, held = append(w.errs, err), &hold{reasonApplyFailed, clip(err.Error())}
	}
	again, err := r.report(ctx, n, have, held, w.err())
	if err := errors.Join(err, w.err()); err != nil {
		return reconcile.Result{}, err
	}
	if w.wrote || (onHold && held.reason != reasonInvalidSpec) {
		again = min(again, retryAfter)
	}
	return reconcile.Result{RequeueAfter: min(again, r.settings.CheckInterval())}, nil
}

// load returns nil for a network that is gone. Its objects follow it by their
// owner references, and the link clears the broker, so it needs no finalizer.
func (r *reconciler) load(ctx context.Context, key types.NamespacedName) (*network, error) {
	cached := metadataOf(networkKind)
	err := r.cache.Get(ctx, key, cached)
	r.mu.Lock()
	n := r.networks[key]
	r.mu.Unlock()
	if err == nil && (n == nil || n.object.ResourceVersion != cached.ResourceVersion) {
		n, err = r.read(ctx, key, n)
	}
	if err != nil && !apierrors.IsNotFound(err) && r.watches(key.Namespace) {
		return nil, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil || n.object.DeletionTimestamp != nil {
		delete(r.networks, key)
		forgetMetrics(key)
		return nil, nil
	}
	r.networks[key] = n
	return n, nil
}

func (r *reconciler) watches(namespace string) bool {
	return len(r.settings.WatchNamespaces) == 0 || slices.Contains(r.settings.WatchNamespaces, namespace)
}

func (r *reconciler) read(ctx context.Context, key types.NamespacedName, n *network) (*network, error) {
	raw := new(unstructured.Unstructured)
	raw.SetGroupVersionKind(networkKind)
	if err := r.direct.Get(ctx, key, raw); err != nil {
		return nil, err
	}
	if n == nil || n.object.UID != raw.GetUID() {
		n = &network{supplied: map[string]supplied{}}
	}
	// The API server takes some spellings that Go does not, such as a time with a lower-case z.
	n.object, n.undecodable = decode(raw)
	if n.undecodable == nil {
		return n, nil
	}
	delete(raw.Object, "spec")
	var err error
	n.object, err = decode(raw)
	return n, err
}

func decode(raw *unstructured.Unstructured) (*v1alpha1.GameNetwork, error) {
	gn := new(v1alpha1.GameNetwork)
	data, err := raw.MarshalJSON()
	if err == nil {
		err = json.Unmarshal(data, gn)
	}
	return gn, err
}

// prepare does all that can refuse a spec, before any agent hears of it. It returns a *hold if something does.
func (r *reconciler) prepare(ctx context.Context, n *network) error {
	if n.undecodable != nil {
		return &hold{reasonInvalidSpec, clip(n.undecodable.Error())}
	}
	if !r.fresh(ctx, n.plan, n.object) {
		plan, err := r.makePlan(ctx, n.object)
		if err != nil {
			return err
		}
		n.plan = plan
	}
	if n.plan.hold != nil {
		return n.plan.hold
	}
	if r.keeper.Credentials() == nil {
		return &hold{reasonNoCredentials, errors.Join(trust.ErrNotReady, r.keeper.Err()).Error()}
	}
	if err := r.readReferenced(ctx, n); err != nil {
		return err
	}
	return r.admit(ctx, n)
}

// admit has the broker grant what the members need. Agents start only once it
// has, or they would miss the retained messages of the topics that they subscribe to.
func (r *reconciler) admit(ctx context.Context, n *network) error {
	grants, err := n.grants()
	if err != nil {
		return err
	}
	fingerprint, err := r.keeper.Grant(ctx, compile.NetworkName(n.object, r.settings.ClusterName), grants)
	if errors.Is(err, trust.ErrRefused) {
		return &hold{reasonInvalidSpec, clip(err.Error())}
	}
	if err != nil || r.settings.Broker.Managed == nil || len(grants) == 0 {
		return err
	}
	if hash := hashOf(grants); n.enforced != hash {
		if !r.link.RulesLoaded(fingerprint) {
			return &hold{reasonAwaitingBroker, "the broker has yet to load this network's access rules"}
		}
		n.enforced = hash
	}
	return nil
}

// apply makes the network's objects match its plan.
func (r *reconciler) apply(ctx context.Context, w *writer, n *network, have *owned) {
	gn, members := n.object, n.plan.members
	hasPod := func(name string) bool { return members[name] != nil && members[name].pod != nil }
	prune(ctx, w, have.sets, hasPod)
	// A node port must be free before another agent can take it.
	prune(ctx, w, have.services, func(name string) bool {
		ports := have.services[name].Spec.Ports
		return hasPod(name) && len(ports) == 1 && ports[0].Port == members[name].ocppPort
	})
	prune(ctx, w, have.secrets, func(name string) bool { return members[name] != nil })
	maps.DeleteFunc(n.supplied, func(name string, _ supplied) bool { return members[name] == nil })
	prune(ctx, w, have.claims, func(name string) bool { return members[name] != nil })

	for name, m := range members {
		r.supply(ctx, w, n, name, m, have.secrets[name])
	}
	var workloads []workload
	for _, m := range n.plan.agents {
		if m.pod != nil {
			r.deploy(ctx, w, gn, m, have)
			workloads = append(workloads, workload{have.sets[m.name], have.pods[m.name]})
		}
	}
	if w.wrote {
		return
	}
	for _, pod := range toReplace(workloads) {
		r.events.Eventf(gn, pod, corev1.EventTypeNormal, "ReplacingPod", "Delete", "replacing the outdated pod %s", pod.Name)
		w.delete(ctx, pod)
	}
}

func (r *reconciler) deploy(ctx context.Context, w *writer, gn *v1alpha1.GameNetwork, m *member, have *owned) {
	if state := m.pod.State; state.Kind == v1alpha1.StatePersistent && state.ClaimName == "" && have.claims[m.name] == nil {
		w.note(w.client.Create(ctx, claim(gn, m)))
	}
	if old, want := have.sets[m.name], statefulSet(gn, m, r.settings); stamp(old, want) || *old.Spec.Replicas != 1 {
		put(ctx, w, old, want, func(s *appsv1.StatefulSet) { s.Spec.Replicas, s.Spec.Template = want.Spec.Replicas, want.Spec.Template })
	}
	if m.ocppPort == 0 {
		return
	}
	if old, want := have.services[m.name], service(gn, m, r.settings); stamp(old, want) {
		put(ctx, w, old, want, func(*corev1.Service) {})
	}
}
