{{- if (.Values.gateway).enabled }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "gamenet.metadata" (list $ "gateway") | nindent 2 }}
spec:
  replicas: {{ .Values.gateway.replicas }}
  strategy: {type: RollingUpdate, rollingUpdate: {maxUnavailable: 0, maxSurge: 1}}
  selector:
    matchLabels: {{- include "gamenet.selector" (list $ "gateway") | nindent 6 }}
  template:
    metadata: {{- include "gamenet.podMetadata" (list $ .Values.gateway "gateway" dict) | nindent 6 }}
    spec:
      {{- include "gamenet.pod" (list $ .Values.gateway (include "gamenet.selector" (list $ "gateway"))) | nindent 6 }}
      automountServiceAccountToken: false
      containers:
        - name: gateway
          image: {{ include "gamenet.image" (list $ .Values.operator.image "operator") }}
          {{- include "gamenet.container" . | nindent 10 }}
          command: [/ocpp-gateway]
          # The chargers' ports come from the networks. The operator makes a Service for each.
          ports:
            - {name: probes, containerPort: 65535}
          livenessProbe: {httpGet: {path: /healthz, port: probes}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: probes}, periodSeconds: 3, timeoutSeconds: 5}
          resources: {{ toJson .Values.gateway.resources }}
          volumeMounts:
            - {name: routes, mountPath: /etc/gamenet, readOnly: true}
      volumes:
        # The operator writes it.
        - {name: routes, secret: {secretName: {{ include "gamenet.name" . }}-gateway, defaultMode: 0440}}
{{- end }}
