apiVersion: v1
kind: Service
metadata:
  name: {{ include "graphtap.name" . }}
  labels: {{- merge (include "graphtap.selector" . | fromYaml) (include "graphtap.labels" . | fromYaml) | toYaml | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "graphtap.selector" . | nindent 4 }}
  ports:
    - name: http
      port: {{ int .Values.port }}
      targetPort: http
