{{/*
The name always has "graphtap" in it, since it becomes the job label, by which the alert rules find graphtap.
It leaves room for "-check" within 63 characters.
*/}}
{{- define "graphtap.name" -}}
{{- if contains "graphtap" .Release.Name -}}
{{ .Release.Name }}
{{- else -}}
{{ .Release.Name | trunc 48 | trimSuffix "-" }}-graphtap
{{- end -}}
{{- end }}

{{- define "graphtap.serviceAccount" -}}
{{- if .Values.serviceAccount.create -}}
{{ .Values.serviceAccount.name | default (include "graphtap.name" .) }}
{{- else -}}
{{ required "with serviceAccount.create=false, set serviceAccount.name to an existing account" .Values.serviceAccount.name }}
{{- end -}}
{{- end }}

{{- define "graphtap.labels" -}}
app.kubernetes.io/name: graphtap
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* The component keeps the check's pod out of the Service and the disruption budget. */}}
{{- define "graphtap.selector" -}}
app.kubernetes.io/name: graphtap
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: service
{{- end }}

{{/* Takes `root` and `component`. The chart's own labels win, so that podLabels can't break a selector. */}}
{{- define "graphtap.podLabels" -}}
{{- $own := include "graphtap.labels" .root | fromYaml -}}
{{ merge (dict "app.kubernetes.io/component" .component) $own .root.Values.podLabels | toYaml }}
{{- end }}
