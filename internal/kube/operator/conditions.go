package operator

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// startAllowance is how long agents may be missing, without a clear fault, before the network counts as degraded.
	startAllowance = 2 * time.Minute
	shownMissing   = 50
)

// statusInputs holds all that a status is made from.
type statusInputs struct {
	generation int64
	agents     int
	blocked    *blockedError
	// summary is nil while the spec is blocked, or the broker is away.
	summary *agentSummary
	// chargers is nil unless this is a live site, and the broker is there.
	chargers  *chargerCounts
	nodesDown []string
	// strandedClaims are earlier claims whose files have not reached their agents.
	strandedClaims []string

	applyErr, brokerErr, issuanceErr, resultErr error
	// missingBroker is about one of several.
	missingBroker error
}

type conditionValue struct {
	status          metav1.ConditionStatus
	reason, message string
}

func yes(reason, message string) conditionValue {
	return conditionValue{metav1.ConditionTrue, reason, message}
}
func no(reason, message string) conditionValue {
	return conditionValue{metav1.ConditionFalse, reason, message}
}

// summarise returns the status that follows old.
func (f *statusInputs) summarise(old *v1alpha1.GameNetworkStatus, now time.Time) *v1alpha1.GameNetworkStatus {
	next := &v1alpha1.GameNetworkStatus{ObservedGeneration: old.ObservedGeneration, Conditions: slices.Clone(old.Conditions)}
	stalled := f.blocked != nil && f.blocked.reason == reasonInvalidSpec
	if stalled || (f.blocked == nil && f.applyErr == nil) {
		next.ObservedGeneration = f.generation
	}
	if s := f.summary; s != nil {
		next.Agents = fmt.Sprintf("%d/%d", len(s.statuses), f.agents)
		for _, absent := range s.missing[:min(len(s.missing), shownMissing)] {
			next.MissingAgents = append(next.MissingAgents, absent.agent)
		}
		if round, residual := s.progress(); round > 0 {
			next.Round, next.Residual = int64(round), fmt.Sprintf("%.1e", residual)
		}
	}
	if f.chargers != nil {
		next.ChargersOnline, next.CarsCharging = f.chargers.String(), &f.chargers.charging
	}
	next.NodesDown = f.nodesDown[:min(len(f.nodesDown), shownMissing)]
	set := func(kind string, v conditionValue) {
		meta.SetStatusCondition(&next.Conditions, metav1.Condition{
			Type: kind, Status: v.status, Reason: v.reason, Message: v.message,
			ObservedGeneration: f.generation, LastTransitionTime: metav1.NewTime(now.Truncate(time.Second)),
		})
	}
	ready := f.ready()
	set(v1alpha1.ConditionReady, ready)
	set(v1alpha1.ConditionConverged, f.converged(ready))
	waited := now.Sub(meta.FindStatusCondition(next.Conditions, v1alpha1.ConditionReady).LastTransitionTime.Time)
	if f.summary != nil {
		// A large network takes long to roll out. That is no fault while new pods keep appearing.
		waited = min(waited, now.Sub(f.summary.newestPod))
	}
	set(v1alpha1.ConditionDegraded, f.withNodesDown(f.withWaitingCars(f.degraded(ready, waited))))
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

func (f *statusInputs) ready() conditionValue {
	switch {
	case f.blocked != nil && (f.blocked.reason != reasonAwaitingBroker || f.brokerErr == nil):
		return no(f.blocked.reason, f.blocked.message)
	case errors.Is(f.applyErr, objects.ErrNameTaken):
		return no(reasonNameTaken, truncate(f.applyErr.Error()))
	case f.applyErr != nil:
		return no(reasonApplyFailed, truncate(f.applyErr.Error()))
	case f.brokerErr != nil:
		return conditionValue{metav1.ConditionUnknown, "BrokerUnreachable", truncate(f.brokerErr.Error())}
	case len(f.summary.missing) > 0:
		missing := f.summary.missing
		first := missing[max(0, slices.IndexFunc(missing, func(a missingAgent) bool { return a.fault }))]
		return no(reasonAgentsMissing, fmt.Sprintf("%d of %d agents are missing: %s %s", len(missing), f.agents, first.agent, truncate(first.why)))
	case f.summary.outdated > 0:
		return no(reasonRollingOut, fmt.Sprintf("%d pods wait for their turn to be replaced", f.summary.outdated))
	default:
		return yes("AgentsRunning", fmt.Sprintf("all %d agents run the spec", f.agents))
	}
}

func (f *statusInputs) converged(ready conditionValue) conditionValue {
	if ready.status != metav1.ConditionTrue {
		return ready
	}
	switch f.summary.state() {
	case status.Converged:
		return yes("Converged", "the agents are at the equilibrium; `gamenet result` prints it")
	case status.Exhausted:
		return no("RoundsExhausted", "the rounds ran out; raise spec.solver.maxRounds, or see what `gamenet result` advises")
	case status.Diverged:
		return no("Diverged", "the iteration diverged; `gamenet result` says what may help")
	default:
		return no("Solving", "the agents are exchanging rounds")
	}
}

// validReason is what the API server takes as a reason. A custom agent could send anything.
var validReason = regexp.MustCompile(`^[A-Z][A-Za-z0-9]{0,63}$`)

func (f *statusInputs) degraded(ready conditionValue, waited time.Duration) conditionValue {
	settling := slices.Contains([]string{reasonAgentsMissing, reasonRollingOut, reasonAwaitingBroker, reasonNoCredentials}, ready.reason)
	faulty := f.summary != nil && slices.ContainsFunc(f.summary.missing, func(a missingAgent) bool { return a.fault })
	if ready.status != metav1.ConditionTrue && (!settling || faulty || waited > startAllowance) {
		return yes(ready.reason, ready.message)
	}
	if f.issuanceErr != nil {
		return yes("CertificatesStuck", truncate(f.issuanceErr.Error()))
	}
	if f.resultErr != nil {
		return yes("ResultNotSaved", truncate(f.resultErr.Error()))
	}
	if converged := f.converged(ready); ready.status == metav1.ConditionTrue && f.summary.state().Stopped() && converged.status != metav1.ConditionTrue {
		return yes(converged.reason, converged.message)
	}
	isFault := func(c status.Condition) bool {
		// The agent that reads a meter may be among those that have yet to start.
		expected := settling && (c.AwaitsOthers() || c.Type == "MeterSilent" || c.Type == status.OldRelease)
		return validReason.MatchString(c.Type) && !expected
	}
	if f.summary != nil {
		for i := range f.summary.statuses {
			s := &f.summary.statuses[i]
			if k := slices.IndexFunc(s.Conditions, isFault); k >= 0 {
				return yes(s.Conditions[k].Type, truncate(s.Agent+": "+s.Conditions[k].Message))
			}
		}
	}
	if f.missingBroker != nil {
		return yes("BrokerMissing", truncate(f.missingBroker.Error()))
	}
	if len(f.strandedClaims) > 0 {
		return yes("ClaimNotHandedOver", "records may be waiting on these earlier claims; the pod CLAIM-handover says why: "+truncate(strings.Join(f.strandedClaims, ", ")))
	}
	return no("NoFault", "")
}

// withWaitingCars makes a site degraded while cars wait on a fault. A reason that it has already stays, as it names the fault.
func (f *statusInputs) withWaitingCars(degraded conditionValue) conditionValue {
	if f.summary == nil || len(f.summary.waiting) == 0 {
		return degraded
	}
	first := f.summary.waiting[0]
	message := "the car at " + first.agent + " waits on a fault"
	if others := len(f.summary.waiting) - 1; others > 0 {
		message = fmt.Sprintf("the cars at %s and %d more wait on a fault", first.agent, others)
	}
	if first.cause != "" {
		message += ": " + truncate(first.cause)
	}
	if degraded.status == metav1.ConditionTrue {
		return yes(degraded.reason, degraded.message+"; "+message)
	}
	return yes("CarsWaitOnFault", message)
}

// withNodesDown puts a dead node first, as the likely cause of whatever else is wrong.
func (f *statusInputs) withNodesDown(degraded conditionValue) conditionValue {
	if len(f.nodesDown) == 0 {
		return degraded
	}
	message := "the node " + f.nodesDown[0] + " is down"
	if len(f.nodesDown) > 1 {
		message = "the nodes " + truncate(strings.Join(f.nodesDown, ", ")) + " are down"
	}
	if degraded.status == metav1.ConditionTrue {
		message += "; " + degraded.message
	}
	return yes("NodeDown", message)
}
