{{- define "gamenet.networkRules" -}}
- apiGroups: [gamenet.dev]
  resources: [gamenetworks]
  verbs: [get, list, watch]
- apiGroups: [gamenet.dev]
  resources: [gamenetworks/status]
  verbs: [patch]
# For owner references that block deletion.
- apiGroups: [gamenet.dev]
  resources: [gamenetworks/finalizers]
  verbs: [update]
- apiGroups: [apps]
  resources: [statefulsets]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [secrets, configmaps]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [services]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [persistentvolumeclaims]
  verbs: [get, list, watch, create, patch, delete]
# It creates those that hand over an agent's state.
- apiGroups: [""]
  resources: [pods]
  verbs: [list, watch, create, delete]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create, patch]
{{- end }}
{{- $name := include "gamenet.name" . }}
{{- $subjects := list (dict "kind" "ServiceAccount" "name" (printf "%s-operator" $name) "namespace" .Release.Namespace) | toJson -}}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "gamenet.metadata" (list $ "operator") | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "gamenet.metadata" (list $ "operator") | nindent 2 }}
rules:
  # A right to create cannot be tied to a name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ $name }}-operator]
    verbs: [get, update]
  - apiGroups: ["", events.k8s.io]
    resources: [events]
    verbs: [create, patch]
  - apiGroups: [""]
    resources: [secrets]
    verbs: [create]
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [{{ $name }}-ca, {{ $name }}-broker, {{ $name }}-gateway, {{ $name }}-webhook]
    verbs: [get, update]
  # This owns what the operator makes for the broker and the gateway, so that it goes with the release.
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [{{ $name }}-operator]
    verbs: [get]
  {{- with compact (list .Values.tls.caSecret .Values.externalBroker.secret) }}
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: {{ toJson . }}
    verbs: [get]
  {{- end }}
  {{- if (.Values.gateway).enabled }}
  - apiGroups: [""]
    resources: [services]
    verbs: [get, list, create, patch, delete]
  {{- end }}
  {{- if or .Values.broker.enabled (.Values.gateway).enabled }}
  # An annotation on a pod makes the kubelet refresh its Secret at once.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, patch]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- include "gamenet.metadata" (list $ "operator") | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}-operator}
subjects: {{ $subjects }}
{{- $role := printf "%s-%s-networks" $name .Release.Namespace }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- $kind := ternary "ClusterRole" "Role" (empty .) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $role }}
  {{- with . }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "gamenet.labels" (list $ "operator") | nindent 4 }}
rules: {{- include "gamenet.networkRules" $ | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $role }}
  {{- with . }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "gamenet.labels" (list $ "operator") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $role }}}
subjects: {{ $subjects }}
{{- end }}
