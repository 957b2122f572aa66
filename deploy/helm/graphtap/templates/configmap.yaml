apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "graphtap.name" . }}
  labels: {{- include "graphtap.labels" . | nindent 4 }}
data: {{- include "graphtap.files" . | nindent 2 }}
