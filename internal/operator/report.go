package operator

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/url"
	"strconv"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cluster"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// detailEvery throttles writes that change no condition's status or reason.
	detailEvery = 5 * time.Second
	// resultEvery throttles the results of a network that solves again and again.
	resultEvery = 30 * time.Second
	// outageAllowance is how long the broker may be away before a settled network's status says so.
	outageAllowance = 5 * time.Second
	never           = time.Hour
)

// report writes the status and the result if they have changed, and returns when to look again.
func (r *reconciler) report(ctx context.Context, n *network, have *owned, held *hold, applyErr error) (again time.Duration, err error) {
	gn, old := n.object, &n.object.Status
	f := &findings{generation: gn.Generation, agents: len(gn.Spec.Agents), held: held, applyErr: applyErr, issuanceErr: r.keeper.Err()}
	var since time.Time
	since, f.brokerErr = r.link.State()
	// An operator that has just started, or reconnected, has yet to learn what it knew.
	starting := held != nil && (held.reason == reasonNoCredentials || held.reason == reasonAwaitingBroker)
	if old.ObservedGeneration == gn.Generation && (starting || (held == nil && f.brokerErr != nil)) && time.Since(since) < outageAllowance {
		return time.Second, nil
	}
	if held == nil && f.brokerErr == nil {
		f.survey = takeSurvey(n.plan, have, r.link.Status)
	}
	next := f.summarise(old, time.Now())
	if next.Chargers = old.Chargers; held == nil {
		next.Chargers = r.addresses(n.plan, have)
	}
	recordMetrics(gn, f, next)

	again = never
	// The result goes first, so that it is there for whoever waits on Converged.
	if meta.IsStatusConditionTrue(next.Conditions, v1alpha1.ConditionReady) && f.survey.state().Stopped() {
		if again, err = r.saveResult(ctx, n, f.survey.statuses); errors.Is(err, errStale) {
			return gather, nil
		}
	}
	if equality.Semantic.DeepEqual(old, next) {
		return again, err
	}
	if wait := time.Until(n.statusWritten.Add(detailEvery)); wait > 0 && sameVerdicts(old, next) {
		return min(again, wait), err
	}
	return again, errors.Join(err, r.writeStatus(ctx, n, next))
}

func sameVerdicts(old, next *v1alpha1.GameNetworkStatus) bool {
	for _, c := range next.Conditions {
		was := meta.FindStatusCondition(old.Conditions, c.Type)
		if was == nil || was.Status != c.Status || was.Reason != c.Reason || was.ObservedGeneration != c.ObservedGeneration {
			return false
		}
	}
	return old.ObservedGeneration == next.ObservedGeneration
}

func (r *reconciler) writeStatus(ctx context.Context, n *network, next *v1alpha1.GameNetworkStatus) error {
	type step struct {
		Op    string `json:"op"`
		Path  string `json:"path"`
		Value any    `json:"value"`
	}
	gn := n.object
	// Setting the version makes a patch of an object that has changed since a conflict.
	patch, err := json.Marshal([]step{{"replace", "/metadata/resourceVersion", gn.ResourceVersion}, {"add", "/status", next}})
	if err != nil {
		return err
	}
	target := metadataOf(networkKind)
	target.Namespace, target.Name = gn.Namespace, gn.Name
	if err := r.direct.Status().Patch(ctx, target, client.RawPatch(types.JSONPatchType, patch)); isStale(err) {
		return nil
	} else if err != nil {
		return err
	}
	r.announce(n, next)
	gn.Status, gn.ResourceVersion, n.statusWritten = *next, target.ResourceVersion, time.Now()
	return nil
}

// announce records an event for each condition that has just become true.
func (r *reconciler) announce(n *network, next *v1alpha1.GameNetworkStatus) {
	for _, c := range next.Conditions {
		was := meta.FindStatusCondition(n.object.Status.Conditions, c.Type)
		if c.Status != metav1.ConditionTrue || (was != nil && was.Status == c.Status && was.Reason == c.Reason && was.ObservedGeneration == c.ObservedGeneration) {
			continue
		}
		switch c.Type {
		case v1alpha1.ConditionDegraded:
			r.events.Eventf(n.object, nil, corev1.EventTypeWarning, c.Reason, "Reconcile", "%s", clip(c.Message))
		case v1alpha1.ConditionReady, v1alpha1.ConditionConverged:
			r.events.Eventf(n.object, nil, corev1.EventTypeNormal, c.Reason, "Reconcile", "%s", c.Message)
		}
	}
}

// addresses lists where chargers connect, as far as it is known.
func (r *reconciler) addresses(p *plan, have *owned) []v1alpha1.ChargerAddress {
	var list []v1alpha1.ChargerAddress
	for _, m := range p.agents {
		svc, host := have.services[m.name], r.settings.Agents.OCPP.Host
		if svc == nil || m.ocppPort == 0 {
			continue
		}
		if ingress := svc.Status.LoadBalancer.Ingress; len(ingress) > 0 {
			host = cmp.Or(host, ingress[0].Hostname, ingress[0].IP)
		}
		if pod := have.pods[m.name]; pod != nil && svc.Spec.Type == corev1.ServiceTypeNodePort {
			host = cmp.Or(host, pod.Status.HostIP)
		}
		if host != "" {
			address := url.URL{Scheme: m.ocppScheme, Host: net.JoinHostPort(host, strconv.Itoa(int(m.ocppPort))), Path: m.ocppIdentity}
			list = append(list, v1alpha1.ChargerAddress{Agent: m.name, URL: address.String()})
		}
	}
	return list
}

var errStale = errors.New("the cache is behind")

// saveResult keeps the agents' answers in a ConfigMap, where `gamenet result` finds them under the namespace's RBAC.
func (r *reconciler) saveResult(ctx context.Context, n *network, statuses []status.Status) (again time.Duration, err error) {
	gn := n.object
	want := &corev1.ConfigMap{ObjectMeta: ownedMeta(gn, cluster.ResultName(gn.Name), map[string]string{cluster.NetworkLabel: gn.Name})}
	if err := cluster.PutResult(want, gn.Generation, statuses); err != nil {
		return never, err
	}
	stamp(nil, want)
	have := metadataOf(configMapKind)
	absent := r.absent(ctx, gn.Namespace, want.Name, have)
	if have.Annotations[hashAnnotation] == want.Annotations[hashAnnotation] {
		return never, nil
	}
	if wait := time.Until(n.resultWritten.Add(resultEvery)); wait > 0 && !absent && n.resultPlan == n.plan {
		return wait, nil
	}
	if want.ResourceVersion = have.ResourceVersion; absent {
		err = r.direct.Create(ctx, want)
	} else {
		err = r.direct.Update(ctx, want)
	}
	if isStale(err) {
		return never, errStale
	} else if err == nil {
		n.resultWritten, n.resultPlan = time.Now(), n.plan
	}
	return never, err
}
