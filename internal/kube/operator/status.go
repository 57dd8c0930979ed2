package operator

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
)

const (
	// detailWriteInterval throttles writes that change no condition's status or reason.
	detailWriteInterval = 5 * time.Second
	// outageAllowance is how long the broker may be away before a settled network's status says so.
	outageAllowance = 5 * time.Second
	// noRequeue is longer than any wait between two passes.
	noRequeue = time.Hour
)

// reconcileStatus writes the status and the result if they have changed, and returns when to look again.
func (r *reconciler) reconcileStatus(ctx context.Context, n *network, have *owned, blocked *blockedError, applyErr error) (requeueAfter time.Duration, err error) {
	gn, old := n.object, &n.object.Status
	f := &statusInputs{generation: gn.Generation, agents: len(gn.Spec.Agents), blocked: blocked, applyErr: applyErr, issuanceErr: r.keeper.Err()}
	var since time.Time
	since, f.brokerErr = r.link.State()
	// Just after a start or a reconnection the agents' statuses have not arrived, so keep the old status for a moment.
	starting := blocked != nil && (blocked.reason == reasonNoCredentials || blocked.reason == reasonAwaitingBroker)
	if old.ObservedGeneration == gn.Generation && (starting || (blocked == nil && f.brokerErr != nil)) && time.Since(since) < outageAllowance {
		return time.Second, nil
	}
	f.nodesDown, f.strandedClaims, f.missingBroker = r.nodesDown(ctx, gn, have), strandedClaims(have, time.Now()), r.link.MissingBroker()
	if f.brokerErr == nil {
		f.chargers = r.countChargers(gn, have)
	}
	if blocked == nil && f.brokerErr == nil {
		f.summary = summariseAgents(n.compiled, have, r.link.Status)
	}
	requeueAfter = noRequeue
	// The result goes first, so that it is there for whoever waits on Converged.
	answered := f.ready().status == metav1.ConditionTrue && f.summary.stopped()
	if answered {
		requeueAfter, f.resultErr = r.saveResult(ctx, n, f.summary.statuses)
		if errors.Is(f.resultErr, errStale) {
			return batchDelay, nil
		}
	}
	next := f.summarise(old, time.Now())
	next.Chargers, next.Operator = old.Chargers, r.settings.Namespace+"/"+r.settings.LeaseName()
	if blocked == nil {
		next.Chargers = r.addresses(n, have)
	}
	recordMetrics(gn, f, next)

	onlyDetails := sameConditionStates(old, next)
	// An idle site plans again in each slot. Write its round and residual only with a new result.
	if answered && onlyDetails && !n.resultWritten.After(n.statusWritten) {
		next.Round, next.Residual = old.Round, old.Residual
	}
	if equality.Semantic.DeepEqual(old, next) {
		return requeueAfter, f.resultErr
	}
	if wait := time.Until(n.statusWritten.Add(detailWriteInterval)); wait > 0 && onlyDetails {
		return min(requeueAfter, wait), f.resultErr
	}
	return requeueAfter, errors.Join(f.resultErr, r.writeStatus(ctx, n, next))
}

func sameConditionStates(old, next *v1alpha1.GameNetworkStatus) bool {
	for _, c := range next.Conditions {
		was := meta.FindStatusCondition(old.Conditions, c.Type)
		if was == nil || was.Status != c.Status || was.Reason != c.Reason || was.ObservedGeneration != c.ObservedGeneration {
			return false
		}
	}
	return old.ObservedGeneration == next.ObservedGeneration
}

func (r *reconciler) writeStatus(ctx context.Context, n *network, next *v1alpha1.GameNetworkStatus) error {
	gn := n.object
	value, err := json.Marshal(next)
	if err != nil {
		return err
	}
	// With the version in it, the patch conflicts with any change since the object was read.
	patch := fmt.Appendf(nil, `[{"op":"replace","path":"/metadata/resourceVersion","value":%q},{"op":"add","path":"/status","value":%s}]`, gn.ResourceVersion, value)
	target := metadataOf(networkKind)
	target.Namespace, target.Name = gn.Namespace, gn.Name
	if err := r.direct.Status().Patch(ctx, target, client.RawPatch(types.JSONPatchType, patch)); isStale(err) {
		return nil
	} else if err != nil {
		return err
	}
	r.recordEvents(n, next)
	gn.Status, gn.ResourceVersion, n.statusWritten = *next, target.ResourceVersion, time.Now()
	return nil
}

// recordEvents records an event for each condition that has just become true.
func (r *reconciler) recordEvents(n *network, next *v1alpha1.GameNetworkStatus) {
	for _, c := range next.Conditions {
		was := meta.FindStatusCondition(n.object.Status.Conditions, c.Type)
		if c.Status != metav1.ConditionTrue || (was != nil && was.Status == c.Status && was.Reason == c.Reason && was.ObservedGeneration == c.ObservedGeneration) {
			continue
		}
		switch c.Type {
		case v1alpha1.ConditionDegraded:
			r.events.Eventf(n.object, nil, corev1.EventTypeWarning, c.Reason, "Reconcile", "%s", truncate(c.Message))
		case v1alpha1.ConditionReady, v1alpha1.ConditionConverged:
			r.events.Eventf(n.object, nil, corev1.EventTypeNormal, c.Reason, "Reconcile", "%s", c.Message)
		}
	}
}

// addresses lists where chargers connect, as far as it is known.
func (r *reconciler) addresses(n *network, have *owned) []v1alpha1.ChargerAddress {
	var list []v1alpha1.ChargerAddress
	for _, m := range n.compiled.agents {
		svc, host := have.services[m.name], n.gatewayHost
		if svc == nil || m.ocpp == nil {
			continue
		}
		if !m.behindGateway {
			host = r.chargersHost(svc, have.pods[m.name])
		}
		if host != "" {
			list = append(list, v1alpha1.ChargerAddress{Agent: m.name, URL: m.ocpp.URL(host)})
		}
	}
	return list
}

// chargersHost returns where chargers reach a Service, or "" if that is not known yet. The pod, which may be nil, is one of its own.
func (r *reconciler) chargersHost(svc *corev1.Service, pod *corev1.Pod) string {
	host := r.settings.Agents.OCPP.Host
	if ingress := svc.Status.LoadBalancer.Ingress; len(ingress) > 0 {
		host = cmp.Or(host, ingress[0].Hostname, ingress[0].IP)
	}
	if pod != nil && svc.Spec.Type == corev1.ServiceTypeNodePort {
		host = cmp.Or(host, pod.Status.HostIP)
	}
	return host
}
