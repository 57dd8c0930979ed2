package operator

import (
	"fmt"
	"regexp"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// startAllowance is how long agents may be missing, without a clear fault, before the network counts as degraded.
	startAllowance = 2 * time.Minute
	shownMissing   = 50
)

// findings are all that a status is made from.
type findings struct {
	generation int64
	agents     int
	held       *hold
	// survey is nil while the spec is held, or the broker is away.
	survey *survey

	applyErr, brokerErr, issuanceErr, resultErr error
}

type verdict struct {
	status          metav1.ConditionStatus
	reason, message string
}

func yes(reason, message string) verdict { return verdict{metav1.ConditionTrue, reason, message} }
func no(reason, message string) verdict  { return verdict{metav1.ConditionFalse, reason, message} }

// summarise returns the status that follows old.
func (f *findings) summarise(old *v1alpha1.GameNetworkStatus, now time.Time) *v1alpha1.GameNetworkStatus {
	next := &v1alpha1.GameNetworkStatus{ObservedGeneration: old.ObservedGeneration, Conditions: slices.Clone(old.Conditions)}
	stalled := f.held != nil && f.held.reason == reasonInvalidSpec
	if stalled || (f.held == nil && f.applyErr == nil) {
		next.ObservedGeneration = f.generation
	}
	if s := f.survey; s != nil {
		next.Agents = fmt.Sprintf("%d/%d", len(s.statuses), f.agents)
		for _, absent := range s.missing[:min(len(s.missing), shownMissing)] {
			next.MissingAgents = append(next.MissingAgents, absent.agent)
		}
		if round, residual := s.progress(); round > 0 {
			next.Round, next.Residual = int64(round), fmt.Sprintf("%.1e", residual)
		}
	}
	set := func(kind string, v verdict) {
		meta.SetStatusCondition(&next.Conditions, metav1.Condition{
			Type: kind, Status: v.status, Reason: v.reason, Message: v.message,
			ObservedGeneration: f.generation, LastTransitionTime: metav1.NewTime(now.Truncate(time.Second)),
		})
	}
	ready := f.ready()
	set(v1alpha1.ConditionReady, ready)
	set(v1alpha1.ConditionConverged, f.converged(ready))
	waited := now.Sub(meta.FindStatusCondition(next.Conditions, v1alpha1.ConditionReady).LastTransitionTime.Time)
	if f.survey != nil {
		// A rollout takes as long as the network is large, and is well while new pods keep coming.
		waited = min(waited, now.Sub(f.survey.newestPod))
	}
	set(v1alpha1.ConditionDegraded, f.degraded(ready, waited))
	// kstatus wants these two only while they are true.
	for _, c := range []struct {
		kind  string
		holds bool
	}{{v1alpha1.ConditionStalled, stalled}, {v1alpha1.ConditionReconciling, !stalled && ready.status != metav1.ConditionTrue}} {
		if c.holds {
			set(c.kind, yes(ready.reason, ready.message))
		} else {
			meta.RemoveStatusCondition(&next.Conditions, c.kind)
		}
	}
	return next
}

const (
	reasonAgentsMissing = "AgentsMissing"
	reasonRollingOut    = "RollingOut"
)

func (f *findings) ready() verdict {
	switch {
	case f.held != nil && (f.held.reason != reasonAwaitingBroker || f.brokerErr == nil):
		return no(f.held.reason, f.held.message)
	case f.applyErr != nil:
		return no(reasonApplyFailed, clip(f.applyErr.Error()))
	case f.brokerErr != nil:
		return verdict{metav1.ConditionUnknown, "BrokerUnreachable", clip(f.brokerErr.Error())}
	case len(f.survey.missing) > 0:
		missing := f.survey.missing
		first := missing[max(0, slices.IndexFunc(missing, func(a absence) bool { return a.fault }))]
		return no(reasonAgentsMissing, fmt.Sprintf("%d of %d agents are missing: %s %s", len(missing), f.agents, first.agent, clip(first.why)))
	case f.survey.outdated > 0:
		return no(reasonRollingOut, fmt.Sprintf("%d pods wait for their turn to be replaced", f.survey.outdated))
	default:
		return yes("AgentsRunning", fmt.Sprintf("all %d agents run the spec", f.agents))
	}
}

func (f *findings) converged(ready verdict) verdict {
	if ready.status != metav1.ConditionTrue {
		return ready
	}
	switch f.survey.state() {
	case status.Converged:
		return yes("Converged", "the agents are at the equilibrium; `gamenet result` prints it")
	case status.Exhausted:
		return no("RoundsExhausted", "the rounds ran out; raise spec.solver.maxRounds, or choose a better connected topology")
	case status.Diverged:
		return no("Diverged", "the iteration diverged; lower spec.solver.steps, or leave them out")
	default:
		return no("Solving", "the agents are exchanging rounds")
	}
}

// validReason is what the API server takes as a reason. A custom agent could send anything.
var validReason = regexp.MustCompile(`^[A-Z][A-Za-z0-9]{0,63}$`)

func (f *findings) degraded(ready verdict, waited time.Duration) verdict {
	settling := slices.Contains([]string{reasonAgentsMissing, reasonRollingOut, reasonAwaitingBroker, reasonNoCredentials}, ready.reason)
	faulty := f.survey != nil && slices.ContainsFunc(f.survey.missing, func(a absence) bool { return a.fault })
	if ready.status != metav1.ConditionTrue && (!settling || faulty || waited > startAllowance) {
		return yes(ready.reason, ready.message)
	}
	if f.issuanceErr != nil {
		return yes("CertificatesStuck", clip(f.issuanceErr.Error()))
	}
	if f.resultErr != nil {
		return yes("ResultNotSaved", clip(f.resultErr.Error()))
	}
	if converged := f.converged(ready); ready.status == metav1.ConditionTrue && f.survey.state().Stopped() && converged.status != metav1.ConditionTrue {
		return yes(converged.reason, converged.message)
	}
	if f.survey != nil {
		for i := range f.survey.statuses {
			s := &f.survey.statuses[i]
			if k := slices.IndexFunc(s.Conditions, func(c status.Condition) bool { return validReason.MatchString(c.Type) }); k >= 0 {
				return yes(s.Conditions[k].Type, clip(s.Agent+": "+s.Conditions[k].Message))
			}
		}
	}
	return no("NoFault", "")
}
