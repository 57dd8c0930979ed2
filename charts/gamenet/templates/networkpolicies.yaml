{{- /* Takes (list $ NAME NAMESPACE SELECTOR RULES). Where pods may connect to depends on the manifests, so only the way in is limited. */}}
{{- define "gamenet.networkPolicy" }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "gamenet.name" (first .) }}-{{ index . 1 }}
  namespace: {{ index . 2 | quote }}
  labels: {{- include "gamenet.labels" (list (first .) (index . 1)) | nindent 4 }}
spec:
  podSelector: {matchLabels: {{ index . 3 | toJson }}}
  policyTypes: [Ingress]
  ingress: {{ last . | toJson }}
{{- end }}
{{- if (.Values.networkPolicies).enabled }}
{{- $policies := .Values.networkPolicies }}
{{- $own := .Release.Namespace }}
{{- $namespaces := $policies.agentNamespaces | default .Values.watchNamespaces | default (list $own) }}
{{- $pods := dict "agent" (dict "app.kubernetes.io/name" "gamenet" "app.kubernetes.io/component" "agent") }}
{{- range list "operator" "gateway" "server" }}
{{- $_ := set $pods . (include "gamenet.selector" (list $ .) | fromYaml) }}
{{- end }}
{{- $inRelease := dict "matchLabels" (dict "kubernetes.io/metadata.name" $own) }}

{{- /* The API server's address is not known here, so anyone may reach the admission check. */}}
{{- $rules := list (dict "ports" (list (dict "port" 9443))) }}
{{- with $policies.metricsFrom }}
{{- $rules = append $rules (dict "from" . "ports" (list (dict "port" "metrics"))) }}
{{- end }}
{{- include "gamenet.networkPolicy" (list $ "operator" $own $pods.operator $rules) }}

{{- if .Values.broker.enabled }}
{{- $inNetworks := dict "matchExpressions" (list (dict "key" "kubernetes.io/metadata.name" "operator" "In" "values" $namespaces)) }}
{{- /* The operator then serves every namespace. */}}
{{- if not (or $policies.agentNamespaces .Values.watchNamespaces) }}
{{- $inNetworks = dict }}
{{- end }}
{{- $rules = list (dict "from" (list
  (dict "namespaceSelector" $inNetworks "podSelector" (dict "matchLabels" $pods.agent))
  (dict "podSelector" (dict "matchLabels" $pods.operator))
  (dict "podSelector" (dict "matchLabels" $pods.server)))) }}
{{- if or $policies.brokerClientsFrom (ne .Values.broker.expose.type "None") }}
{{- $rules = append $rules (dict "from" ($policies.brokerClientsFrom | default list) "ports" (list (dict "port" 8883) (dict "port" 8884))) }}
{{- end }}
{{- include "gamenet.networkPolicy" (list $ "broker" $own (include "gamenet.brokers" . | fromYaml) $rules) }}
{{- end }}

{{- if (.Values.gateway).enabled }}
{{- include "gamenet.networkPolicy" (list $ "gateway" $own $pods.gateway (list (dict "from" ($policies.chargersFrom | default list)))) }}
{{- end }}

{{- if (.Values.server).enabled }}
{{- include "gamenet.networkPolicy" (list $ "server" $own $pods.server (list (dict "from" ($policies.serverFrom | default list) "ports" (list (dict "port" "web"))))) }}
{{- end }}

{{- /* Only an agent whose charger has a port of its own names that port. */}}
{{- $handsOver := dict "podSelector" (dict "matchExpressions" (list (dict "key" "gamenet.dev/hands-over" "operator" "Exists"))) }}
{{- $rules = list
  (dict "from" (list (dict "namespaceSelector" $inRelease "podSelector" (dict "matchLabels" $pods.gateway))))
  (dict "from" ($policies.chargersFrom | default list) "ports" (list (dict "port" "own-ocpp")))
  (dict "from" (append ($policies.metricsFrom | default list) $handsOver) "ports" (list (dict "port" "probes"))) }}
{{- range $namespaces }}
{{- include "gamenet.networkPolicy" (list $ "agent" . $pods.agent $rules) }}
{{- end }}
{{- end }}
