package operator

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/metrics"

	"gamenet.dev/gamenet/api/v1alpha1"
)

func networkGauge(name, help string, labels ...string) *prometheus.GaugeVec {
	options := prometheus.GaugeOpts{Namespace: "gamenet", Subsystem: "network", Name: name, Help: help}
	// Prometheus gives the label "namespace" to the pod that it scrapes.
	return promauto.With(metrics.Registry).NewGaugeVec(options, append([]string{"network_namespace", "network"}, labels...))
}

var (
	conditionGauge = networkGauge("condition", "1 if the condition is true, and otherwise 0.", "condition")
	agentsGauge    = networkGauge("agents", "Agents in the spec.")
	missingGauge   = networkGauge("missing_agents", "Agents that do not run the current spec.")
	roundGauge     = networkGauge("round", "The round of the slowest agent.")
	residualGauge  = networkGauge("residual", "The largest residual that an agent reports.")

	// agentGauges are absent while the agents cannot be heard.
	agentGauges = []*prometheus.GaugeVec{missingGauge, roundGauge, residualGauge}
)

func recordMetrics(gn *v1alpha1.GameNetwork, f *statusInputs, status *v1alpha1.GameNetworkStatus) {
	for _, kind := range []string{v1alpha1.ConditionReady, v1alpha1.ConditionConverged, v1alpha1.ConditionDegraded, v1alpha1.ConditionStalled} {
		value := 0.0
		if meta.IsStatusConditionTrue(status.Conditions, kind) {
			value = 1
		}
		conditionGauge.WithLabelValues(gn.Namespace, gn.Name, kind).Set(value)
	}
	agentsGauge.WithLabelValues(gn.Namespace, gn.Name).Set(float64(f.agents))
	if f.summary == nil {
		for _, gauge := range agentGauges {
			gauge.DeleteLabelValues(gn.Namespace, gn.Name)
		}
		return
	}
	round, residual := f.summary.progress()
	missingGauge.WithLabelValues(gn.Namespace, gn.Name).Set(float64(len(f.summary.missing)))
	roundGauge.WithLabelValues(gn.Namespace, gn.Name).Set(float64(round))
	residualGauge.WithLabelValues(gn.Namespace, gn.Name).Set(residual)
}

func forgetMetrics(key types.NamespacedName) {
	for _, gauge := range append([]*prometheus.GaugeVec{conditionGauge, agentsGauge}, agentGauges...) {
		gauge.DeletePartialMatch(prometheus.Labels{"network_namespace": key.Namespace, "network": key.Name})
	}
}
