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

// A survey sums up what the agents of a plan last said.
type survey struct {
	// statuses are of the agents that run the plan, in its order.
	statuses []status.Status
	missing  []absence
	// outdated counts the pods that await their turn to be replaced.
	outdated int
	// newestPod is when the last pod was made.
	newestPod time.Time
}

// An absence is an agent that does not run the current spec.
type absence struct {
	agent, why string
	// fault is set where waiting is unlikely to help.
	fault bool
}

func takeSurvey(p *plan, have *owned, statusOf func(protocol.Identity) []byte) *survey {
	s := new(survey)
	for _, m := range p.agents {
		w := workload{have.sets[m.name], have.pods[m.name]}
		if w.outdated() {
			s.outdated++
		}
		if w.pod != nil && w.pod.CreationTimestamp.After(s.newestPod) {
			s.newestPod = w.pod.CreationTimestamp.Time
		}
		heard, err := status.Parse(statusOf(m.grant.Identity))
		online := err == nil && heard.State != status.Offline
		// The broker takes a while to notice a dead node, and keeps the status of a network that was just deleted.
		if m.pod != nil && (w.pod == nil || w.pod.DeletionTimestamp != nil) {
			online = false
		}
		switch {
		case online && heard.Hash == p.hash:
			s.statuses = append(s.statuses, heard)
		case online:
			s.missing = append(s.missing, behind(m.name, &heard))
		case m.pod == nil:
			s.missing = append(s.missing, absence{m.name, "is external, and not connected to the broker", err == nil})
		default:
			s.missing = append(s.missing, w.absence(m.name))
		}
	}
	return s
}

func behind(agent string, heard *status.Status) absence {
	for _, c := range heard.Conditions {
		if c.Type == "ConfigRefused" {
			return absence{agent, "refuses the spec: " + c.Message, true}
		}
	}
	return absence{agent: agent, why: "runs an earlier spec"}
}

// absence says why an agent with a pod is not heard.
func (w workload) absence(agent string) absence {
	switch {
	case w.set == nil:
		return absence{agent: agent, why: "has no pod yet"}
	case w.pod == nil:
		return absence{agent: agent, why: "has no pod; see the events of the StatefulSet " + w.set.Name}
	case w.pod.DeletionTimestamp != nil:
		return absence{agent: agent, why: fmt.Sprintf("waits for its pod %s to end on %s", w.pod.Name, w.pod.Spec.NodeName)}
	}
	for _, c := range w.pod.Status.Conditions {
		if c.Type == corev1.PodScheduled && c.Status == corev1.ConditionFalse {
			return absence{agent: agent, why: "cannot be scheduled: " + c.Message}
		}
	}
	for _, c := range w.pod.Status.ContainerStatuses {
		if ended := cmp.Or(c.State.Terminated, c.LastTerminationState.Terminated); ended != nil && c.State.Running == nil {
			lines := strings.Split(strings.TrimSpace(ended.Message), "\n")
			return absence{agent, "ended: " + cmp.Or(lines[len(lines)-1], ended.Reason), true}
		}
		if waiting := c.State.Waiting; waiting != nil && waiting.Reason != "ContainerCreating" && waiting.Reason != "PodInitializing" {
			return absence{agent, fmt.Sprintf("cannot start: %s: %s", waiting.Reason, waiting.Message), true}
		}
	}
	if w.running() {
		return absence{agent: agent, why: "runs, but is not connected to the broker; see the log of " + w.pod.Name}
	}
	return absence{agent: agent, why: "is starting"}
}

// progress is the round of the slowest agent, and the largest residual.
func (s *survey) progress() (round int, residual float64) {
	for i := range s.statuses {
		if i == 0 || s.statuses[i].Round < round {
			round = s.statuses[i].Round
		}
		residual = max(residual, s.statuses[i].Residual)
	}
	return round, residual
}

// stopped reports whether every agent that is heard has an answer.
func (s *survey) stopped() bool {
	return !slices.ContainsFunc(s.statuses, func(heard status.Status) bool { return !heard.State.Stopped() })
}

// state is Converged if all agents that are heard have, and otherwise the state that most needs attention.
func (s *survey) state() status.State {
	state := status.Converged
	for i := range s.statuses {
		if heard := s.statuses[i].State; heard != status.Converged && (state == status.Converged || heard.Stopped()) {
			state = heard
		}
	}
	return state
}

// clip keeps one item of a message short.
func clip(text string) string {
	const longest = 400
	if len(text) <= longest {
		return text
	}
	return strings.ToValidUTF8(text[:longest], "") + "…"
}
