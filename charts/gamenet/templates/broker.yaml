{{- define "gamenet.mosquittoConfig" -}}
log_dest stderr
allow_anonymous false
# Nagle's algorithm would slow the rounds tenfold.
set_tcp_nodelay true
# The operator gets every agent's retained status at once.
max_queued_messages 50000
max_packet_size 4194304
# The operator writes these files. Paths start from the folder of this one.
acl_file acl
password_file passwords
{{- with .Values.broker.extraConfig }}
{{ . }}
{{- end }}

listener 8883
cafile ca.crt
certfile tls.crt
keyfile tls.key
require_certificate true
use_identity_as_username true
# Otherwise a client could throw another off by taking its id.
use_username_as_clientid true
{{- with .Values.broker.passwordListener }}
{{- if .enabled }}

listener 8884
use_username_as_clientid true
{{- if .tls }}
certfile tls.crt
keyfile tls.key
{{- end }}
{{- end }}
{{- end }}
{{- end }}
{{- if .Values.broker.enabled }}
{{- $name := include "gamenet.name" . }}
{{- $broker := .Values.broker }}
{{- $nodePorts := eq $broker.expose.type "NodePort" }}
{{- $extraPorts := include "gamenet.extraPorts" . | fromJson }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "gamenet.metadata" (list $ "broker") | nindent 2 }}
data:
  mosquitto.conf: | {{- include "gamenet.mosquittoConfig" . | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "gamenet.metadata" (list $ "broker") | nindent 2 }}
  {{- with $broker.expose.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  type: {{ ternary "ClusterIP" $broker.expose.type (eq $broker.expose.type "None") }}
  selector: {{- include "gamenet.brokers" . | nindent 4 }}
  # Each broker names its port differently, so each of these leads to one broker.
  # The password's port leads to the first: a device that went from one to another would leave old retained messages behind.
  ports:
    - name: mqtts
      port: 8883
      targetPort: mqtts
      {{- if $nodePorts }}
      nodePort: {{ $broker.expose.nodePort }}
      {{- end }}
    {{- range $i, $port := $extraPorts.inside }}
    - name: mqtts-{{ add $i 2 }}
      port: {{ $port }}
      targetPort: mqtts-{{ add $i 2 }}
      {{- if $nodePorts }}
      nodePort: {{ index $extraPorts.outside $i }}
      {{- end }}
    {{- end }}
    {{- if $broker.passwordListener.enabled }}
    - name: password
      port: 8884
      targetPort: password
      {{- if $nodePorts }}
      nodePort: {{ $broker.passwordListener.nodePort }}
      {{- end }}
    {{- end }}
{{- range $i := until (int ($broker.replicas | default 1)) }}
{{- $suffix := ternary "" (print "-" (add $i 1)) (eq $i 0) }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "gamenet.metadata" (list $ (print "broker" $suffix)) | nindent 2 }}
spec:
  replicas: 1
  # Two pods at one port would split the agents between them. Recreate would wait for the pod on a dead node.
  strategy: {type: RollingUpdate, rollingUpdate: {maxSurge: 0, maxUnavailable: 1}}
  selector:
    matchLabels: {{- include "gamenet.selector" (list $ (print "broker" $suffix)) | nindent 6 }}
  template:
    metadata: {{- include "gamenet.podMetadata" (list $ $broker (print "broker" $suffix) (dict "gamenet.dev/config" (include "gamenet.mosquittoConfig" $ | sha256sum))) | nindent 6 }}
    spec:
      {{- include "gamenet.pod" (list $ $broker (include "gamenet.brokers" $)) | nindent 6 }}
      automountServiceAccountToken: false
      initContainers:
        - name: install-supervisor
          image: {{ include "gamenet.image" (list $ $.Values.operator.image "operator") }}
          {{- include "gamenet.container" $ | nindent 10 }}
          command: [/mosquitto-supervisor, install, /work/supervisor]
          resources: {{ toJson $broker.resources }}
          volumeMounts:
            - {name: work, mountPath: /work}
      containers:
        - name: mosquitto
          image: {{ quote $broker.image }}
          {{- include "gamenet.container" $ | nindent 10 }}
          command: [/work/supervisor, run, {{ quote $broker.program }}, /etc/gamenet, /work/files]
          ports:
            - {name: mqtts{{ $suffix }}, containerPort: 8883}
            {{- if and $broker.passwordListener.enabled (eq $i 0) }}
            - {name: password, containerPort: 8884}
            {{- end }}
          # No later probe, as each would log a failed handshake. The container ends when Mosquitto does.
          startupProbe: {tcpSocket: {port: 8883}, periodSeconds: 1, failureThreshold: 60}
          resources: {{ toJson $broker.resources }}
          volumeMounts:
            - {name: files, mountPath: /etc/gamenet, readOnly: true}
            - {name: work, mountPath: /work}
      volumes:
        - name: files
          projected:
            defaultMode: 0440
            sources:
              - configMap: {name: {{ $name }}-broker}
              - secret: {name: {{ $name }}-broker}
        - {name: work, emptyDir: {medium: Memory, sizeLimit: 64Mi}}
{{- end }}
{{- end }}
