{{/* A ConfigMap's data: the settings, and the files that they name. */}}
{{- define "graphtap.files" -}}
{{- $settings := .Values.settings -}}
{{- $_ := required "set settings.kafka.brokers" (dig "kafka" "brokers" "" $settings) -}}
{{- $_ = required "set settings.input.topics" (dig "input" "topics" "" $settings | default "") -}}
graphtap.toml: |
  {{- include "graphtap.toml" (dict "prefix" "" "table" $settings) | trim | nindent 2 }}
{{- with .Values.files }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/*
Takes `table` and `prefix`, and writes a line of TOML for each value. Helm reads every number as a float, which
toToml would write as 3.0 or 1e+06. JSON writes whole numbers whole, and its strings and lists are TOML's too.
*/}}
{{- define "graphtap.toml" -}}
{{- range $name, $value := .table -}}
  {{- $key := print $.prefix (ternary $name (toRawJson $name) (regexMatch "^[A-Za-z0-9_-]+$" $name)) -}}
  {{- if kindIs "map" $value -}}
    {{- include "graphtap.toml" (dict "prefix" (print $key ".") "table" $value) -}}
  {{- else if not (kindIs "invalid" $value) -}}
    {{- if and (kindIs "float64" $value) (ge (float64 $value) 9007199254740992.0) -}}
      {{- fail (printf "settings.%s is too large for Helm to read exactly; put it in quotes" $key) -}}
    {{- end -}}
    {{- $isSecret := or (regexMatch "(password|secret|token|key\\.pem|jaas\\.config)\"?$" $key) (regexMatch "://[^/@ ]*:[^/@ ]*@" (toString $value)) -}}
    {{- if and $value $isSecret (not (hasPrefix "${" (toString $value))) -}}
      {{- fail (printf "settings.%s would be stored in a ConfigMap; list a Secret in `secrets`, and write ${file:/secrets/NAME/KEY}" $key) -}}
    {{- end -}}
    {{- if has $key (list "http.listen" "http.advertise") -}}
      {{- fail (printf "the chart sets %s, from its values `port` and `ipv6`; remove it from settings" $key) -}}
    {{- end -}}
    {{- printf "%s = %s\n" $key (toRawJson $value) -}}
  {{- end -}}
{{- end -}}
{{- end }}
