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

{{/* Takes (list $ VALUES), where VALUES are the operator's, the broker's or the gateway's. */}}
{{- define "gamenet.pod" -}}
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
{{- range $key, $value := pick (last .) "nodeSelector" "tolerations" "priorityClassName" }}
{{- with $value }}
{{ $key }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- end }}

{{- define "gamenet.container" -}}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}
