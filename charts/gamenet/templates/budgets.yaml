{{- if dig "disruptionBudgets" "enabled" true .Values.AsMap }}
{{- range $part := list "broker" "gateway" "operator" }}
{{- $values := index $.Values $part | default dict }}
{{- /* A budget for a single pod would either allow all or block every drain. */}}
{{- if and (dig "enabled" true $values) (gt (int $values.replicas) 1) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "gamenet.metadata" (list $ $part) | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- ternary (include "gamenet.brokers" $) (include "gamenet.selector" (list $ $part)) (eq $part "broker") | nindent 6 }}
{{- end }}
{{- end }}
{{- end }}
