{{- $monitoring := .Values.monitoring }}
{{- /* Takes (list $ NAME MORE-LABELS). */}}
{{- define "gamenet.monitoringMetadata" -}}
{{- $ := first . -}}
name: {{ include "gamenet.name" $ }}-{{ index . 1 }}
namespace: {{ $.Release.Namespace | quote }}
labels: {{ include "gamenet.labels" (list $ "monitoring") | fromYaml | merge (deepCopy (last .)) | toJson }}
{{- end }}
{{- if $monitoring.podMonitors.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "gamenet.monitoringMetadata" (list $ "operator" $monitoring.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "gamenet.selector" (list $ "operator") | nindent 6 }}
  podMetricsEndpoints:
    - {port: metrics, interval: {{ $monitoring.podMonitors.interval }}}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "gamenet.monitoringMetadata" (list $ "agents" $monitoring.labels) | nindent 2 }}
spec:
  namespaceSelector: {{ ternary (dict "any" true) (dict "matchNames" .Values.watchNamespaces) (empty .Values.watchNamespaces) | toJson }}
  selector:
    matchLabels:
      app.kubernetes.io/name: gamenet
      app.kubernetes.io/component: agent
  podMetricsEndpoints:
    - {port: probes, interval: {{ $monitoring.podMonitors.interval }}}
{{- end }}
{{- if $monitoring.alerts.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "gamenet.monitoringMetadata" (list $ "alerts" $monitoring.labels) | nindent 2 }}
spec: {{- .Files.Get "files/alerts.yaml" | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- if $monitoring.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "gamenet.monitoringMetadata" (list $ "dashboard" $monitoring.dashboard.labels) | nindent 2 }}
data:
  gamenet.json: | {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
