{{- /* The operator reads the nodes that hold its pods, and their leases, to say which are down. It lists nodes to see whether there are several. */ -}}
{{- if include "gamenet.clusterWide" (list $ .Values.operator.watchNodes) }}
{{- $name := include "gamenet.name" . }}
{{- $unique := printf "%s-%s-nodes" $name .Release.Namespace }}
{{- range $kind, $rule := dict "ClusterRole" "apiGroups: [''], resources: [nodes], verbs: [get, list]" "Role" "apiGroups: [coordination.k8s.io], resources: [leases], verbs: [get]" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $unique }}
  {{- if eq $kind "Role" }}
  namespace: kube-node-lease
  {{- end }}
  labels: {{- include "gamenet.labels" (list $ "operator") | nindent 4 }}
rules:
  - { {{- $rule }}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $unique }}
  {{- if eq $kind "Role" }}
  namespace: kube-node-lease
  {{- end }}
  labels: {{- include "gamenet.labels" (list $ "operator") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $unique }}}
subjects: [{kind: ServiceAccount, name: {{ $name }}-operator, namespace: {{ $.Release.Namespace | quote }}}]
{{- end }}
{{- end }}
