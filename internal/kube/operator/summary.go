package operator

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

// An agentSummary sums up what the agents of a network last reported.
type agentSummary struct {
	// statuses are of the agents that run the current spec, in its order.
	statuses []status.Status
	missing  []missingAgent
	// waiting are the cars that wait on a fault, whichever spec their agents run.
	waiting []waitingCar
	// outdated counts the pods that await their turn to be replaced.
	outdated int
	// newestPod is when the last pod was made.
	newestPod time.Time
}

// A missingAgent is an agent that does not run the current spec.
type missingAgent struct {
	agent, why string
	// fault is set where waiting is unlikely to help.
	fault bool
}

type waitingCar struct{ agent, cause string }

func summariseAgents(p *compiledSpec, have *owned, statusOf func(protocol.Identity) []byte) *agentSummary {
	s := new(agentSummary)
	for _, m := range p.agents {
		w := workload{have.sets[m.name], have.pods[m.name]}
		if w.outdated() {
			s.outdated++
		}
		if w.pod != nil && w.pod.CreationTimestamp.After(s.newestPod) {
			s.newestPod = w.pod.CreationTimestamp.Time
		}
		reported, online := currentStatus(statusOf(m.grant.Identity), m.pod == nil, w.pod)
		if site := reported.Site; online && site != nil && site.Reason == status.WaitingOnFault {
			s.waiting = append(s.waiting, waitingCar{m.name, site.Cause})
		}
		switch {
		case online && reported.Hash == p.hash:
			s.statuses = append(s.statuses, reported)
		case online:
			s.missing = append(s.missing, onOldSpec(m, &reported))
		case m.pod == nil:
			s.missing = append(s.missing, missingAgent{m.name, "is external, and not connected to the broker", reported.State == status.Offline})
		case reported.State == status.Offline && w.ready():
			// A pod is ready once it has reached the broker, so this is no last word of the pod before it.
			s.missing = append(s.missing, missingAgent{m.name, "has lost the broker, or its node " + w.pod.Spec.NodeName + " is down", true})
		default:
			s.missing = append(s.missing, w.whyMissing(m.name))
		}
	}
	return s
}

func onOldSpec(m *member, reported *status.Status) missingAgent {
	agent := m.name
	if reported.ConfigVersion <= 1 {
		if _, err := m.configs.version1(); err != nil {
			return missingAgent{agent, "must be upgraded, and keeps its last config until then: " + err.Error(), true}
		}
	}
	for _, c := range reported.Conditions {
		if c.Type == "ConfigRefused" {
			return missingAgent{agent, "refuses the spec: " + c.Message, true}
		}
	}
	return missingAgent{agent: agent, why: "runs an earlier spec"}
}

// whyMissing says why an agent that should have a pod is not online.
func (w workload) whyMissing(agent string) missingAgent {
	switch {
	case w.set == nil:
		return missingAgent{agent: agent, why: "has no pod yet"}
	case w.pod == nil:
		return missingAgent{agent: agent, why: "has no pod; see the events of the StatefulSet " + w.set.Name}
	case w.pod.DeletionTimestamp != nil:
		return missingAgent{agent: agent, why: fmt.Sprintf("waits for its pod %s to end on %s", w.pod.Name, w.pod.Spec.NodeName)}
	}
	for _, c := range w.pod.Status.Conditions {
		if c.Type == corev1.PodScheduled && c.Status == corev1.ConditionFalse {
			return missingAgent{agent: agent, why: "cannot be scheduled: " + c.Message}
		}
	}
	for _, c := range w.pod.Status.ContainerStatuses {
		if ended := cmp.Or(c.State.Terminated, c.LastTerminationState.Terminated); ended != nil && c.State.Running == nil {
			lines := strings.Split(strings.TrimSpace(ended.Message), "\n")
			return missingAgent{agent, "ended: " + cmp.Or(lines[len(lines)-1], ended.Reason), true}
		}
		if waiting := c.State.Waiting; waiting != nil && waiting.Reason != "ContainerCreating" && waiting.Reason != "PodInitializing" {
			return missingAgent{agent, fmt.Sprintf("cannot start: %s: %s", waiting.Reason, waiting.Message), true}
		}
	}
	if w.running() {
		return missingAgent{agent: agent, why: "runs, but is not connected to the broker; see the log of " + w.pod.Name}
	}
	return missingAgent{agent: agent, why: "is starting"}
}

// progress is the round of the slowest agent, and the largest residual.
func (s *agentSummary) progress() (round int, residual float64) {
	for i := range s.statuses {
		if i == 0 || s.statuses[i].Round < round {
			round = s.statuses[i].Round
		}
		residual = max(residual, s.statuses[i].Residual)
	}
	return round, residual
}

// stopped reports whether every agent that runs the current spec has stopped solving.
func (s *agentSummary) stopped() bool {
	return !slices.ContainsFunc(s.statuses, func(reported status.Status) bool { return !reported.State.Stopped() })
}

// state is Converged if all agents that run the current spec have converged, and otherwise the state that most needs attention.
func (s *agentSummary) state() status.State {
	state := status.Converged
	for i := range s.statuses {
		if reported := s.statuses[i].State; reported != status.Converged && (state == status.Converged || reported.Stopped()) {
			state = reported
		}
	}
	return state
}

// truncate keeps one item of a message short.
func truncate(text string) string {
	const longest = 400
	if len(text) <= longest {
		return text
	}
	return strings.ToValidUTF8(text[:longest], "") + "…"
}
