{{- $name := include "gamenet.name" . }}
{{- $broker := .Values.broker }}
{{- if eq $broker.enabled (not (empty .Values.externalBroker.urls)) }}
{{- fail "give one broker: either broker.enabled=true, or broker.enabled=false and externalBroker.urls" }}
{{- end }}
{{- if and (ne $broker.expose.type "None") (empty $broker.expose.hosts) }}
{{- fail "broker.expose.hosts must name the address at which devices reach the broker, for its certificate" }}
{{- end }}
{{- range .Values.externalBroker.urls }}
{{- if and $.Values.externalBroker.clientCertificates (hasPrefix "mqtt://" .) }}
{{- fail (printf "%s is plain text, so no client can show a certificate: use mqtts://, or set externalBroker.clientCertificates=false" .) }}
{{- end }}
{{- end }}
{{- define "gamenet.settings" -}}
{{- $name := include "gamenet.name" . }}
{{- $broker := .Values.broker -}}
name: {{ $name }}
namespace: {{ .Release.Namespace | quote }}
clusterName: {{ .Values.clusterName | quote }}
watchNamespaces: {{ toJson .Values.watchNamespaces }}
tls: {{ toJson .Values.tls }}
watchNodes: {{ include "gamenet.clusterWide" (list $ .Values.operator.watchNodes) | default "false" }}
{{- if include "gamenet.clusterWide" (list $ .Values.operator.admission) }}
admission:
  configuration: {{ $name }}-{{ .Release.Namespace }}-admission
  host: {{ $name }}-operator.{{ .Release.Namespace }}.svc
{{- end }}
disruptionBudgets: {{ dig "disruptionBudgets" "enabled" true .Values.AsMap }}
networkPolicies: {{ dig "networkPolicies" "enabled" false .Values.AsMap }}
agents:
  image: {{ include "gamenet.image" (list $ .Values.agents.image "agent") }}
  imagePullPolicy: {{ .Values.image.pullPolicy }}
  {{- toYaml (omit .Values.agents "image") | nindent 2 }}
{{- if (.Values.gateway).enabled }}
gateway:
  podLabels: {{- include "gamenet.selector" (list $ "gateway") | nindent 4 }}
{{- end }}
broker:
{{- if $broker.enabled }}
  {{- $host := printf "%s-broker.%s.svc" $name .Release.Namespace }}
  {{- $extraPorts := include "gamenet.extraPorts" . | fromJson }}
  urls: ["mqtts://{{ $host }}:8883"]
  extraURLs: [{{ range $extraPorts.inside }}"mqtts://{{ $host }}:{{ . }}", {{ end }}]
  clientCertificates: true
  managed:
    hosts: {{ prepend $broker.expose.hosts $host | toJson }}
    podLabels: {{- include "gamenet.brokers" . | nindent 6 }}
  {{- with $broker.expose.hosts }}
  {{- $outside := ternary (printf "[%s]" (first .)) (first .) (contains ":" (first .)) }}
  outsideURLs: ["mqtts://{{ $outside }}:{{ ternary $broker.expose.nodePort 8883 (eq $broker.expose.type "NodePort") }}"]
  extraOutsideURLs: [{{ range $extraPorts.outside }}"mqtts://{{ $outside }}:{{ . }}", {{ end }}]
  {{- end }}
{{- else }}
  {{- toYaml .Values.externalBroker | nindent 2 }}
  outsideURLs: {{ toJson .Values.externalBroker.urls }}
{{- end }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "gamenet.metadata" (list $ "operator") | nindent 2 }}
data:
  settings.yaml: | {{- include "gamenet.settings" . | nindent 4 }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "gamenet.metadata" (list $ "operator") | nindent 2 }}
spec:
  replicas: {{ .Values.operator.replicas }}
  selector:
    matchLabels: {{- include "gamenet.selector" (list $ "operator") | nindent 6 }}
  template:
    metadata: {{- include "gamenet.podMetadata" (list $ .Values.operator "operator" (dict "gamenet.dev/settings" (include "gamenet.settings" . | sha256sum))) | nindent 6 }}
    spec:
      {{- include "gamenet.pod" (list $ .Values.operator (include "gamenet.selector" (list $ "operator"))) | nindent 6 }}
      serviceAccountName: {{ $name }}-operator
      containers:
        - name: operator
          image: {{ include "gamenet.image" (list $ .Values.operator.image "operator") }}
          {{- include "gamenet.container" . | nindent 10 }}
          args: [--settings=/etc/gamenet/settings.yaml, --log-level={{ .Values.operator.logLevel }}]
          ports:
            - {name: metrics, containerPort: 8080}
            - {name: probes, containerPort: 8081}
            - {name: webhook, containerPort: 9443}
          startupProbe: {httpGet: {path: /healthz, port: probes}, periodSeconds: 1, failureThreshold: 120}
          livenessProbe: {httpGet: {path: /healthz, port: probes}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: probes}, timeoutSeconds: 5}
          resources: {{ toJson .Values.operator.resources }}
          volumeMounts:
            - {name: settings, mountPath: /etc/gamenet, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: settings, configMap: {name: {{ $name }}-operator}}
        - {name: tmp, emptyDir: {medium: Memory, sizeLimit: 8Mi}}
