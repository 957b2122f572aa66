{{/* What the instances and the check share, so that the check sees what the instances will. */}}

{{/* Part of a pod's spec. Takes `root` and `configMap`. */}}
{{- define "graphtap.pod" -}}
{{- $values := .root.Values -}}
# graphtap never calls Kubernetes. A cloud's identity webhook mounts a token of its own.
automountServiceAccountToken: false
# Their variables would start with GRAPHTAP_, as settings do.
enableServiceLinks: false
securityContext: {{- toYaml $values.podSecurityContext | nindent 2 }}
{{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "priorityClassName" }}
{{- with get $values $field }}
{{ $field }}: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
volumes:
  - name: settings
    configMap:
      name: {{ .configMap }}
  {{- range $index, $name := $values.secrets }}
  - name: secret-{{ $index }}
    secret:
      secretName: {{ $name | quote }}
  {{- end }}
  {{- with $values.volumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{/* Part of a container. */}}
{{- define "graphtap.container" -}}
{{- $image := .Values.image -}}
{{- $repository := required "set image.repository to where you have pushed graphtap's image" $image.repository -}}
{{- if $image.digest -}}
image: "{{ $repository }}@{{ $image.digest }}"
{{- else -}}
image: "{{ $repository }}:{{ $image.tag | default .Chart.AppVersion }}"
{{- end }}
imagePullPolicy: {{ $image.pullPolicy }}
# The last lines say why it stopped, and `kubectl describe` then shows them.
terminationMessagePolicy: FallbackToLogsOnError
securityContext: {{- toYaml .Values.securityContext | nindent 2 }}
resources: {{- toYaml .Values.resources | nindent 2 }}
env:
  - name: POD_IP
    valueFrom:
      fieldRef:
        fieldPath: status.podIP
  - name: GRAPHTAP_HTTP__LISTEN
    value: "{{ ternary "[::]" "0.0.0.0" .Values.ipv6 }}:{{ int .Values.port }}"
  # A broker outside the cluster sees a node's address, which the other instances could not use.
  - name: GRAPHTAP_HTTP__ADVERTISE
    value: "{{ ternary "[$(POD_IP)]" "$(POD_IP)" .Values.ipv6 }}:{{ int .Values.port }}"
  {{- with .Values.env }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- with .Values.envFrom }}
envFrom: {{- toYaml . | nindent 2 }}
{{- end }}
volumeMounts:
  - name: settings
    mountPath: /etc/graphtap
    readOnly: true
  {{- /* Whole folders, since a file that is mounted by subPath never changes. */}}
  {{- range $index, $name := .Values.secrets }}
  - name: secret-{{ $index }}
    mountPath: /secrets/{{ $name }}
    readOnly: true
  {{- end }}
  {{- with .Values.volumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
