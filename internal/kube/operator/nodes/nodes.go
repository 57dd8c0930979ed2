// Package nodes finds out which nodes are down. It goes by their leases, as Kubernetes takes most of a minute to mark a node.
package nodes

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/kube/operator/settings"
)

const (
	pollInterval = 4 * time.Second
	// forgetAfter is how long a node is polled after the last question about it.
	forgetAfter = 5 * time.Minute
)

// State is what is known of a node.
type State int

// A node is Unsure while the API server does not answer, and while its lease looks old but has not been watched for long.
const (
	Unsure State = iota
	Up
	Down
	Deleted
)

// A Watcher is safe for concurrent use once its fields are set.
type Watcher struct {
	// Client must not be cached.
	Client   client.Reader
	Settings *settings.Settings
	// Changed is called when the state of a node, or the result of OfRelease or Alone, has changed.
	Changed func()

	mu        sync.Mutex
	nodes     map[string]node
	askedAt   map[string]time.Time
	ofRelease []string
	alone     bool
}

type node struct {
	state State
	// renewTime is the lease's, on the node's clock. It has been the same since seenAt, on ours.
	renewTime, seenAt time.Time
	// sawRenewal is false while seenAt is only when the watching began.
	sawRenewal bool
}

// State returns a node's state, and has it watched from now on.
func (w *Watcher) State(ctx context.Context, name string) State {
	w.mu.Lock()
	if w.nodes == nil {
		w.nodes, w.askedAt = map[string]node{}, map[string]time.Time{}
	}
	n, known := w.nodes[name]
	w.askedAt[name] = time.Now()
	w.mu.Unlock()
	if !known {
		n, _ = w.poll(ctx, name)
	}
	return n.state
}

// OfRelease lists the nodes that hold a broker or a gateway.
func (w *Watcher) OfRelease() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.ofRelease)
}

// Alone reports whether the cluster is known to have just one node.
func (w *Watcher) Alone() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.alone
}

func (w *Watcher) count(ctx context.Context) (changed bool) {
	var list metav1.PartialObjectMetadataList
	list.SetGroupVersionKind(corev1.SchemeGroupVersion.WithKind("NodeList"))
	if w.Client.List(ctx, &list, client.Limit(2)) != nil {
		return false
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	alone := len(list.Items) == 1
	changed, w.alone = alone != w.alone, alone
	return changed
}

// Start polls the nodes until ctx ends.
func (w *Watcher) Start(ctx context.Context) error {
	for {
		changed := w.count(ctx)
		changed = w.findRelease(ctx) || changed
		for _, name := range w.watched() {
			_, differs := w.poll(ctx, name)
			changed = changed || differs
		}
		if changed {
			w.Changed()
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pollInterval):
		}
	}
}

func (w *Watcher) watched() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	for name, at := range w.askedAt {
		if time.Since(at) > forgetAfter {
			delete(w.askedAt, name)
			delete(w.nodes, name)
		}
	}
	return slices.Collect(maps.Keys(w.nodes))
}

func (w *Watcher) findRelease(ctx context.Context) (changed bool) {
	var selectors []client.MatchingLabels
	if broker := w.Settings.Broker.Managed; broker != nil {
		selectors = append(selectors, broker.PodLabels)
	}
	if gateway := w.Settings.Gateway; gateway != nil {
		selectors = append(selectors, gateway.PodLabels)
	}
	var names []string
	for _, selector := range selectors {
		var pods corev1.PodList
		if w.Client.List(ctx, &pods, client.InNamespace(w.Settings.Namespace), selector) != nil {
			return false
		}
		for i := range pods.Items {
			names = append(names, pods.Items[i].Spec.NodeName)
		}
	}
	slices.Sort(names)
	w.mu.Lock()
	defer w.mu.Unlock()
	changed, w.ofRelease = !slices.Equal(w.ofRelease, names), names
	return changed
}

func (w *Watcher) poll(ctx context.Context, name string) (next node, changed bool) {
	ctx, cancel := context.WithTimeout(ctx, pollInterval)
	defer cancel()
	var object corev1.Node
	var lease coordinationv1.Lease
	nodeErr := w.Client.Get(ctx, types.NamespacedName{Name: name}, &object)
	leaseErr := w.Client.Get(ctx, types.NamespacedName{Namespace: corev1.NamespaceNodeLease, Name: name}, &lease)

	w.mu.Lock()
	defer w.mu.Unlock()
	old := w.nodes[name]
	switch {
	case apierrors.IsNotFound(nodeErr):
		next.state = Deleted
	case nodeErr != nil || client.IgnoreNotFound(leaseErr) != nil:
		// The kubelet may not have reached the API server either, so the watching begins again.
	default:
		next = old.after(&lease.Spec, time.Now())
		if slices.ContainsFunc(object.Status.Conditions, isNotReady) {
			next.state = Down
		}
	}
	w.nodes[name] = next
	return next, next.state != old.state
}

func isNotReady(c corev1.NodeCondition) bool {
	return c.Type == corev1.NodeReady && c.Status != corev1.ConditionTrue
}

// after returns the node once its lease has been read. It is down when it has missed two renewals.
func (n node) after(lease *coordinationv1.LeaseSpec, now time.Time) node {
	if lease.RenewTime == nil || lease.LeaseDurationSeconds == nil {
		return node{state: Up}
	}
	if !lease.RenewTime.Time.Equal(n.renewTime) {
		n = node{renewTime: lease.RenewTime.Time, seenAt: now, sawRenewal: !n.seenAt.IsZero()}
	}
	// A kubelet renews four times in a lease's duration: every 10 s by default.
	period := time.Duration(*lease.LeaseDurationSeconds) * time.Second / 4
	watched := now.Sub(n.seenAt)
	silent := watched
	if !n.sawRenewal {
		silent = max(watched, now.Sub(n.renewTime))
	}
	switch {
	case silent < period*5/2:
		n.state = Up
	case watched < period*6/5:
		// Its clock may be behind.
		n.state = Unsure
	default:
		n.state = Down
	}
	return n
}
