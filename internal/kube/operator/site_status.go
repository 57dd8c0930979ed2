package operator

import (
	"context"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/kube/operator/nodes"
	"gamenet.dev/gamenet/internal/status"
)

// chargingFromA is the measured current from which a car counts as charging. A full one draws a little.
const chargingFromA = 1

// nodesDown lists the nodes that are down and hold a pod that the network needs. One stays listed
// after its pods have moved, until it is back or deleted: its volumes may hold records.
func (r *reconciler) nodesDown(ctx context.Context, gn *v1alpha1.GameNetwork, have *owned) []string {
	if r.nodes == nil {
		return nil
	}
	names := append(r.nodes.OfRelease(), gn.Status.NodesDown...)
	for _, pod := range have.pods {
		names = append(names, pod.Spec.NodeName)
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool {
		if name == "" {
			return true
		}
		state := r.nodes.State(ctx, name)
		// Whoever has deleted a node knows of it.
		return state == nodes.Up || state == nodes.Deleted || (state == nodes.Unsure && !slices.Contains(gn.Status.NodesDown, name))
	})
}

// currentStatus parses an agent's status, and reports whether the agent is there to stand by it. The pod may be nil.
// The broker takes a while to notice a dead node, and keeps the status of a network that was just deleted.
func currentStatus(payload []byte, external bool, pod *corev1.Pod) (reported status.Status, online bool) {
	reported, err := status.Parse(payload)
	return reported, err == nil && reported.State != status.Offline && (external || (pod != nil && pod.DeletionTimestamp == nil))
}

// chargerCounts are of a live site's chargers that are in service.
type chargerCounts struct{ all, online, charging int32 }

// countChargers returns nil for any other game. It needs no compiled spec, as the agents carry on under one that is refused.
func (r *reconciler) countChargers(gn *v1alpha1.GameNetwork, have *owned) *chargerCounts {
	if gn.Spec.Charging == nil || !gn.Spec.Charging.Live() {
		return nil
	}
	counts, network := new(chargerCounts), compile.NetworkName(gn, r.settings.ClusterName)
	for i := range gn.Spec.Agents {
		agent := &gn.Spec.Agents[i]
		if agent.Charger == nil || agent.Charger.OutOfService {
			continue
		}
		counts.all++
		if reported, online := currentStatus(r.link.Status(network.Identity(agent.Name)), agent.External, have.pods[agent.Name]); online {
			counts.add(reported.Site)
		}
	}
	return counts
}

func (c *chargerCounts) add(site *status.Site) {
	// An agent that is starting does not say whether its charger has connected.
	if site == nil || slices.Contains([]status.Reason{status.ChargerOffline, status.OutOfService, status.Starting}, site.Reason) {
		return
	}
	c.online++
	draws := site.LimitA > 0 && site.Reason != status.CarFull && site.Reason != status.Blocked
	if site.DrawA != nil {
		draws = *site.DrawA >= chargingFromA
	}
	if site.Car != nil && draws {
		c.charging++
	}
}

func (c *chargerCounts) String() string { return fmt.Sprintf("%d/%d", c.online, c.all) }
