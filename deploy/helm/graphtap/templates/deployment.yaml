{{- $name := include "graphtap.name" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  labels: {{- include "graphtap.labels" . | nindent 4 }}
spec:
  {{- if not (kindIs "invalid" .Values.replicas) }}
  replicas: {{ int .Values.replicas }}
  {{- end }}
  strategy:
    type: {{ .Values.strategy.type }}
    {{- if eq .Values.strategy.type "RollingUpdate" }}
    rollingUpdate: {{- toYaml .Values.strategy.rollingUpdate | nindent 6 }}
    {{- end }}
  selector:
    matchLabels: {{- include "graphtap.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "graphtap.podLabels" (dict "root" . "component" "service") | nindent 8 }}
      {{- /* Settings are read once, at the start, so a change to them must change the pods. */}}
      {{- $checksum := dict "checksum/settings" (include "graphtap.files" . | sha256sum) }}
      annotations: {{- merge $checksum .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      serviceAccountName: {{ include "graphtap.serviceAccount" . }}
      terminationGracePeriodSeconds: {{ int .Values.terminationGracePeriodSeconds }}
      {{- include "graphtap.pod" (dict "root" . "configMap" $name) | nindent 6 }}
      {{- with .Values.affinity }}
      affinity: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints: {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: graphtap
          args: [run, --config, /etc/graphtap/graphtap.toml]
          {{- include "graphtap.container" . | nindent 10 }}
          ports:
            - name: http
              containerPort: {{ int .Values.port }}
          {{- range $probe, $path := dict "startupProbe" "/healthz" "livenessProbe" "/healthz" "readinessProbe" "/ready" }}
          {{- with get $.Values $probe }}
          {{ $probe }}:
            httpGet:
              path: {{ $path }}
              port: http
            {{- toYaml . | nindent 12 }}
          {{- end }}
          {{- end }}
