package operator

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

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
	"gamenet.dev/gamenet/internal/kube/operator/nodes"
	"gamenet.dev/gamenet/internal/kube/operator/routing"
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
	// nodes is nil without the right to read them.
	nodes *nodes.Watcher
	// router is nil without a gateway.
	router *routing.Router
	// gatewayApplied is used under the router's lock.
	gatewayApplied appliedVersions

	mu       sync.Mutex
	networks map[types.NamespacedName]*network
}

// A network is what the operator remembers between passes. All of it can be worked out again.
type network struct {
	// object is as last read or written. Its spec is blank if undecodable is set.
	object      *v1alpha1.GameNetwork
	decodeErr   error
	compiled    *compiledSpec
	userSecrets userSecrets
	// secretInputs holds, by member, the inputs that its Secret last matched.
	secretInputs map[string]secretInputs
	applied      appliedVersions
	// logins are by member.
	logins map[string]login
	// loadedGrantsHash identifies the grants that the broker is known to have loaded.
	loadedGrantsHash string
	// gatewayHost is where its chargers reach the gateway, if that is known.
	gatewayHost string

	statusWritten, resultWritten time.Time
	// resultSpec is the spec whose result was last written.
	resultSpec *compiledSpec
}

// knownNetworks lists the networks of a namespace, or of all.
func (r *reconciler) knownNetworks(namespace string) []reconcile.Request {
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

// networksInNamespaceOf lists the networks that might read a ConfigMap.
func (r *reconciler) networksInNamespaceOf(_ context.Context, configMap client.Object) []reconcile.Request {
	return r.knownNetworks(configMap.GetNamespace())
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
	w := &writer{client: r.direct, applied: n.applied}
	err = r.prepare(ctx, n, have)
	blocked, isBlocked := errors.AsType[*blockedError](err)
	switch {
	case err == nil:
		r.apply(ctx, w, n, have)
	case r.keeper.Credentials() != nil:
		r.keepCredentials(ctx, w, n, have)
	}
	if err != nil && !isBlocked {
		w.errs, blocked = append(w.errs, err), &blockedError{reasonApplyFailed, truncate(err.Error())}
	}
	requeueAfter, err := r.reconcileStatus(ctx, n, have, blocked, w.err())
	if err := errors.Join(err, w.err(), r.answerWatch(ctx, n.object)); err != nil {
		return reconcile.Result{}, err
	}
	if w.wrote || (isBlocked && blocked.reason != reasonInvalidSpec) {
		requeueAfter = min(requeueAfter, retryAfter)
	}
	return reconcile.Result{RequeueAfter: min(requeueAfter, r.settings.CheckInterval())}, nil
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
		n = &network{secretInputs: map[string]secretInputs{}, applied: appliedVersions{}, logins: map[string]login{}}
	}
	// The API server takes some spellings that Go does not, such as a time with a lower-case z.
	n.object, n.decodeErr = decode(raw)
	if n.decodeErr == nil {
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

// prepare runs every check that can refuse a spec, before any agent gets it. A refusal is a *blockedError.
func (r *reconciler) prepare(ctx context.Context, n *network, have *owned) error {
	if n.decodeErr != nil {
		return &blockedError{reasonInvalidSpec, truncate(n.decodeErr.Error())}
	}
	if !r.isCurrent(ctx, n.compiled, n.object) {
		compiled, err := r.compileSpec(ctx, n.object)
		if err != nil {
			return err
		}
		n.compiled = compiled
	}
	if n.compiled.blocked != nil {
		return n.compiled.blocked
	}
	if r.keeper.Credentials() == nil {
		return &blockedError{reasonNoCredentials, errors.Join(trust.ErrNotReady, r.keeper.Err()).Error()}
	}
	if err := r.readUserSecrets(ctx, n); err != nil {
		return err
	}
	if err := r.checkRoutes(ctx, n); err != nil {
		return err
	}
	if err := r.ensureGrants(ctx, n, have); err != nil {
		return err
	}
	return r.ensureRoutes(ctx, n)
}

// ensureGrants has the broker grant what the members need. Agents start only once it
// has, or they would miss the retained messages of the topics that they subscribe to.
func (r *reconciler) ensureGrants(ctx context.Context, n *network, have *owned) error {
	grants, err := n.grants(r.settings.Broker.Managed != nil)
	if err == nil {
		grants, err = r.withLogins(ctx, n, have, grants)
	}
	if err != nil {
		return err
	}
	fingerprint, err := r.keeper.Grant(ctx, compile.NetworkName(n.object, r.settings.ClusterName), grants)
	if errors.Is(err, trust.ErrRefused) {
		return &blockedError{reasonInvalidSpec, truncate(err.Error())}
	}
	if err != nil || r.settings.Broker.Managed == nil || len(grants) == 0 {
		return err
	}
	if hash := hashOf(grants); n.loadedGrantsHash != hash {
		if !r.link.RulesLoaded(fingerprint) {
			return &blockedError{reasonAwaitingBroker, "the broker has yet to load this network's access rules"}
		}
		n.loadedGrantsHash = hash
	}
	return nil
}

// apply makes the network's objects match its compiled spec.
func (r *reconciler) apply(ctx context.Context, w *writer, n *network, have *owned) {
	gn, members := n.object, n.compiled.members
	hasPod := func(name string) bool { return members[name] != nil && members[name].pod != nil }
	prune(ctx, w, have.sets, hasPod)
	// A node port must be free before another agent can take it.
	prune(ctx, w, have.services, func(name string) bool {
		spec := &have.services[name].Spec
		return hasPod(name) && len(spec.Ports) == 1 && spec.Ports[0].Port == members[name].ocppPort() &&
			(have.services[name].Labels[behindGatewayLabel] != "") == members[name].behindGateway
	})
	r.findGateway(ctx, w, n)
	prune(ctx, w, have.secrets, func(name string) bool { return members[name] != nil })
	maps.DeleteFunc(n.logins, func(name string, _ login) bool { return members[name] == nil })
	maps.DeleteFunc(n.secretInputs, func(name string, _ secretInputs) bool { return members[name] == nil })
	for name, claims := range have.claims {
		for _, claim := range claims {
			if members[name] == nil && !isRetained(claim.PersistentVolumeClaim) {
				w.delete(ctx, claim.PersistentVolumeClaim)
			}
		}
	}

	hasSecret := map[string]bool{}
	for name, m := range members {
		hasSecret[name] = r.reconcileSecret(ctx, w, n, name, m, have)
	}
	var workloads []workload
	var collecting []string
	for _, m := range n.compiled.agents {
		if m.pod != nil && hasSecret[m.name] {
			p := r.place(gn, m, have)
			r.reconcileWorkload(ctx, w, gn, m, p, have)
			collecting = append(collecting, r.collect(ctx, w, gn, m, p, have)...)
			workloads = append(workloads, workload{have.sets[m.name], have.pods[m.name]})
		}
	}
	prune(ctx, w, have.handovers, func(claim string) bool { return slices.Contains(collecting, claim) })
	r.reconcileBudget(ctx, w, gn, have.budget, n.compiled.agents)
	if w.wrote {
		return
	}
	for _, pod := range toReplace(workloads) {
		r.events.Eventf(gn, pod, corev1.EventTypeNormal, "ReplacingPod", "Delete", "replacing the outdated pod %s", pod.Name)
		w.delete(ctx, pod)
	}
}

func (r *reconciler) reconcileWorkload(ctx context.Context, w *writer, gn *v1alpha1.GameNetwork, m *member, p placement, have *owned) {
	if m.ownsClaim() {
		var old *corev1.PersistentVolumeClaim
		if i := slices.IndexFunc(have.claims[m.name], func(c numberedClaim) bool { return c.moves == p.Moves }); i >= 0 {
			old = have.claims[m.name][i].PersistentVolumeClaim
		}
		// No pod may write into someone else's claim.
		if !apply(ctx, w, old, claim(gn, m, p, old)) {
			return
		}
	}
	apply(ctx, w, have.sets[m.name], statefulSet(gn, m, p, r.settings))
	releaseName(ctx, w, m, p, workload{have.sets[m.name], have.pods[m.name]})
	if m.ocpp != nil {
		apply(ctx, w, have.services[m.name], service(gn, m, r.settings))
	}
}
