{{- define "gamenet.name" -}}
{{- ternary .Release.Name (printf "%s-gamenet" .Release.Name) (contains "gamenet" .Release.Name) | trunc 45 | trimSuffix "-" -}}
{{- end }}

{{/* Takes (list $ COMPONENT), as do gamenet.labels and gamenet.metadata. */}}
{{- define "gamenet.selector" -}}
app.kubernetes.io/name: gamenet
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "gamenet.labels" -}}
{{ include "gamenet.selector" . }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end }}

{{- define "gamenet.metadata" -}}
name: {{ include "gamenet.name" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels: {{- include "gamenet.labels" . | nindent 2 }}
{{- end }}

{{/* Takes (list $ OVERRIDE NAME). */}}
{{- define "gamenet.image" -}}
{{- $ := first . -}}
{{- index . 1 | default (printf "%s/gamenet-%s:%s" $.Values.image.registry (last .) ($.Values.image.tag | default $.Chart.AppVersion)) | quote -}}
{{- end }}

{{/* The labels that all brokers have. Each also has a component of its own. */}}
{{- define "gamenet.brokers" -}}
app.kubernetes.io/name: gamenet
app.kubernetes.io/instance: {{ .Release.Name | quote }}
gamenet.dev/broker: "true"
{{- end }}

{{/* The ports of the brokers after the first, as a JSON object of lists: in the Service, and outside the cluster. */}}
{{- define "gamenet.extraPorts" -}}
{{- $broker := .Values.broker }}
{{- $inside := list }}
{{- $outside := list }}
{{- range $i := until (ternary (int (sub ($broker.replicas | default 1) 1)) 0 $broker.enabled) }}
{{- $inside = append $inside (add 8885 $i | toString) }}
{{- $outside = append $outside (add (ternary ($broker.expose.extraNodePort | default 30885) 8885 (eq $broker.expose.type "NodePort")) $i | toString) }}
{{- end }}
{{- dict "inside" $inside "outside" $outside | toJson }}
{{- end }}

{{/* A pod's metadata. Takes (list $ VALUES COMPONENT ANNOTATIONS). The chart's own labels and annotations win. */}}
{{- define "gamenet.podMetadata" -}}
{{- $values := index . 1 }}
{{- $labels := include "gamenet.labels" (list (first .) (index . 2)) | fromYaml }}
{{- if hasPrefix "broker" (index . 2) }}
{{- $labels = merge $labels (include "gamenet.brokers" (first .) | fromYaml) }}
{{- end -}}
labels: {{ merge $labels ($values.podLabels | default dict) | toJson }}
{{- with merge (last .) ($values.podAnnotations | default dict) }}
annotations: {{ toJson . }}
{{- end }}
{{- end }}

{{/* Takes (list $ VALUES SELECTOR), where VALUES are those of one part, and SELECTOR finds the pods to keep apart. */}}
{{- define "gamenet.pod" -}}
{{- $values := index . 1 -}}
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
enableServiceLinks: false
{{- with (first .).Values.imagePullSecrets }}
imagePullSecrets: {{ toJson . }}
{{- end }}
{{- range $key, $value := pick $values "nodeSelector" "priorityClassName" "affinity" "topologySpreadConstraints" }}
{{- with $value }}
{{ $key }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- if and (not $values.topologySpreadConstraints) (gt (int $values.replicas) 1) }}
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: kubernetes.io/hostname
    whenUnsatisfiable: DoNotSchedule
    # A node that is dead or drained does not count, so its pod can start beside another.
    nodeTaintsPolicy: Honor
    labelSelector: {matchLabels: {{ last . | fromYaml | toJson }}}
    {{- if not (contains "gamenet.dev/broker" (last .)) }}
    matchLabelKeys: [pod-template-hash]
    {{- end }}
{{- end }}
{{- /* Kubernetes would wait five minutes before it replaces the pod of a dead node. */}}
{{- $tolerations := $values.tolerations | default list }}
{{- range $key := list "node.kubernetes.io/unreachable" "node.kubernetes.io/not-ready" }}
{{- if not (contains $key (toJson $tolerations)) }}
{{- $tolerations = append $tolerations (dict "key" $key "operator" "Exists" "effect" "NoExecute" "tolerationSeconds" 5) }}
{{- end }}
{{- end }}
tolerations: {{ toJson $tolerations }}
{{- end }}

{{- define "gamenet.container" -}}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}
