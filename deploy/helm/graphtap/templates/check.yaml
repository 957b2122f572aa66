{{- /*
Hooks run before Helm creates or updates anything else. So the check has a ConfigMap and a ServiceAccount of its
own, which hold the new values, while the running pods keep the old ones if it fails.
*/ -}}
{{- if .Values.check.enabled -}}
{{- $name := printf "%s-check" (include "graphtap.name" .) -}}
{{- $account := include "graphtap.serviceAccount" . -}}
{{- $events := "pre-install,pre-upgrade" -}}
{{- $first := dict "helm.sh/hook" $events "helm.sh/hook-weight" "-1" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" -}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  labels: {{- include "graphtap.labels" . | nindent 4 }}
  annotations: {{- toYaml $first | nindent 4 }}
data: {{- include "graphtap.files" . | nindent 2 }}
{{- if .Values.serviceAccount.create }}
{{- $account = printf "%s-check" $account }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $account }}
  labels: {{- include "graphtap.labels" . | nindent 4 }}
  annotations: {{- merge (dict) $first .Values.serviceAccount.annotations | toYaml | nindent 4 }}
{{- end }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ $name }}
  labels: {{- include "graphtap.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: {{ $events }}
    helm.sh/hook-weight: "0"
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  backoffLimit: 0
  activeDeadlineSeconds: {{ int .Values.check.deadlineSeconds }}
  # It stays for a day even if it passed, since its log may have warnings.
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      labels: {{- include "graphtap.podLabels" (dict "root" . "component" "check") | nindent 8 }}
      {{- with merge (dict) .Values.check.podAnnotations .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      restartPolicy: Never
      serviceAccountName: {{ $account }}
      {{- include "graphtap.pod" (dict "root" . "configMap" $name) | nindent 6 }}
      containers:
        - name: check
          args: [check, --config, /etc/graphtap/graphtap.toml]
          {{- include "graphtap.container" . | nindent 10 }}
{{- end }}
