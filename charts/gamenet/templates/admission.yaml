{{- /*
Takes (list $ VALUE), and is "true" or empty. A VALUE that is not set is true, unless the release
has no other object outside its namespaces: whoever installs such a release may have no right to make one.
*/}}
{{- define "gamenet.clusterWide" -}}
{{- $values := (first .).Values -}}
{{- if kindIs "bool" (last .) -}}
{{- if last . }}true{{ end -}}
{{- else if or $values.crd.install (empty $values.watchNamespaces) }}true{{ end -}}
{{- end }}
{{- if include "gamenet.clusterWide" (list $ .Values.operator.admission) }}
{{- $name := include "gamenet.name" . }}
{{- $unique := printf "%s-%s-admission" $name .Release.Namespace }}
apiVersion: v1
kind: Service
metadata: {{- include "gamenet.metadata" (list $ "operator") | nindent 2 }}
spec:
  selector: {{- include "gamenet.selector" (list $ "operator") | nindent 4 }}
  ports: [{name: webhook, port: 443, targetPort: webhook}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: {{ $unique }}
  labels: {{- include "gamenet.labels" (list $ "operator") | nindent 4 }}
webhooks:
  - name: gamenetworks.gamenet.dev
    admissionReviewVersions: [v1]
    sideEffects: None
    # An operator that is away blocks nothing. It reports an invalid spec in the status when it is back.
    failurePolicy: Ignore
    timeoutSeconds: 15
    # The operator fills in caBundle.
    clientConfig:
      service: {namespace: {{ .Release.Namespace | quote }}, name: {{ $name }}-operator, path: /validate}
    rules:
      - {apiGroups: [gamenet.dev], apiVersions: [v1alpha1], resources: [gamenetworks], operations: [CREATE, UPDATE], scope: Namespaced}
    matchConditions:
      # Labels and finalizers can be edited whatever the spec holds.
      - name: spec-changed
        expression: oldObject == null || object.metadata.generation != oldObject.metadata.generation
    {{- with .Values.watchNamespaces }}
    namespaceSelector:
      matchExpressions: [{key: kubernetes.io/metadata.name, operator: In, values: {{ toJson . }}}]
    {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $unique }}
  labels: {{- include "gamenet.labels" (list $ "operator") | nindent 4 }}
rules:
  - {apiGroups: [admissionregistration.k8s.io], resources: [validatingwebhookconfigurations], resourceNames: [{{ $unique }}], verbs: [get, patch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $unique }}
  labels: {{- include "gamenet.labels" (list $ "operator") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ $unique }}}
subjects: [{kind: ServiceAccount, name: {{ $name }}-operator, namespace: {{ .Release.Namespace | quote }}}]
{{- end }}
