{{- if (.Values.server).enabled }}
{{- $name := include "gamenet.name" . }}
{{- $server := .Values.server }}
{{- if empty $server.networks }}
{{- fail "server.networks must name the GameNetworks to serve, as NAME or NAMESPACE/NAME" }}
{{- end }}
{{- if and (empty $server.tlsSecret) (not $server.behindProxy) }}
{{- fail "the server takes passwords, so it needs TLS: give server.tlsSecret, or put an Ingress with TLS in front and set server.behindProxy=true" }}
{{- end }}
{{- $brokers := ternary (list (printf "mqtts://%s-broker.%s.svc:8883" $name .Release.Namespace)) .Values.externalBroker.urls .Values.broker.enabled }}
{{- $scheme := ternary "HTTP" "HTTPS" (empty $server.tlsSecret) }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "gamenet.metadata" (list $ "server") | nindent 2 }}
{{- range $server.networks }}
{{- $namespace := ternary (dir .) $.Release.Namespace (contains "/" .) }}
{{- /* As objects.MemberName has it. */}}
{{- $stem := printf "%s-%s" (base .) $server.client }}
{{- $stem = regexReplaceAll "-+$" (regexReplaceAll "^[0-9]" $stem "n${0}" | trunc 43) "" }}
{{- $secret := printf "%s-%s" $stem (printf "%s/%s" (base .) $server.client | sha256sum | trunc 8) }}
{{- $role := printf "%s-server-%s-%s" $name $.Release.Namespace (base .) }}
---
# The server reads its network, and the credentials that the operator has made for it there.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $role }}
  namespace: {{ $namespace | quote }}
  labels: {{- include "gamenet.labels" (list $ "server") | nindent 4 }}
rules:
  - {apiGroups: [gamenet.dev], resources: [gamenetworks], resourceNames: [{{ base . | quote }}], verbs: [get]}
  - {apiGroups: [""], resources: [secrets], resourceNames: [{{ $secret | quote }}], verbs: [get]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $role }}
  namespace: {{ $namespace | quote }}
  labels: {{- include "gamenet.labels" (list $ "server") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $role }}}
subjects: [{kind: ServiceAccount, name: {{ $name }}-server, namespace: {{ $.Release.Namespace | quote }}}]
{{- end }}
{{- if not $server.storage.existingClaim }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {{- include "gamenet.metadata" (list $ "server") | nindent 2 }}
  annotations:
    # It holds what people are billed by.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  resources: {requests: {storage: {{ $server.storage.size | quote }}}}
  {{- with $server.storage.className }}
  storageClassName: {{ . | quote }}
  {{- end }}
{{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "gamenet.metadata" (list $ "server") | nindent 2 }}
  annotations: {{ toJson $server.service.annotations }}
spec:
  type: {{ $server.service.type }}
  {{- if ne $server.service.type "ClusterIP" }}
  # Rate limits go by the client's own address.
  externalTrafficPolicy: Local
  {{- end }}
  selector: {{- include "gamenet.selector" (list $ "server") | nindent 4 }}
  ports: [{name: {{ lower $scheme }}, port: {{ ternary 80 443 (empty $server.tlsSecret) }}, targetPort: web}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "gamenet.metadata" (list $ "server") | nindent 2 }}
spec:
  # It has one database, and one identity at the broker.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "gamenet.selector" (list $ "server") | nindent 6 }}
  template:
    metadata: {{- include "gamenet.podMetadata" (list $ $server "server" dict) | nindent 6 }}
    spec:
      {{- include "gamenet.pod" (list $ $server (include "gamenet.selector" (list $ "server"))) | nindent 6 }}
      serviceAccountName: {{ $name }}-server
      containers:
        - name: server
          image: {{ include "gamenet.image" (list $ $server.image "server") }}
          {{- include "gamenet.container" . | nindent 10 }}
          args:
            - serve
            - --data-dir=/data
            - --listen=:8080
            - {{ printf "--namespace=%s" .Release.Namespace | quote }}
            - {{ printf "--currency=%s" $server.currency | quote }}
            - --keep-days={{ int $server.keepDays }}
            {{- range $server.networks }}
            - {{ printf "--network=%s" . | quote }}
            {{- end }}
            {{- range $brokers }}
            - {{ printf "--broker=%s" . | quote }}
            {{- end }}
            {{- range (include "gamenet.extraPorts" . | fromJson).inside }}
            - {{ printf "--extra-broker=mqtts://%s-broker.%s.svc:%s" $name $.Release.Namespace . | quote }}
            {{- end }}
            {{- with $server.url }}
            - {{ printf "--url=%s" . | quote }}
            {{- end }}
            {{- if $server.behindProxy }}
            - --behind-proxy
            {{- end }}
            {{- if $server.tlsSecret }}
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
            {{- end }}
          ports:
            - {name: web, containerPort: 8080}
          startupProbe: {httpGet: {path: /healthz, port: web, scheme: {{ $scheme }}}, periodSeconds: 1, failureThreshold: 600}
          livenessProbe: {httpGet: {path: /healthz, port: web, scheme: {{ $scheme }}}, timeoutSeconds: 5}
          resources: {{ toJson $server.resources }}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            {{- if $server.tlsSecret }}
            - {name: tls, mountPath: /tls, readOnly: true}
            {{- end }}
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: {{ $server.storage.existingClaim | default (printf "%s-server" $name) | quote }}}}
        - {name: tmp, emptyDir: {medium: Memory, sizeLimit: 64Mi}}
        {{- with $server.tlsSecret }}
        - {name: tls, secret: {secretName: {{ . | quote }}, defaultMode: 0440}}
        {{- end }}
{{- end }}
