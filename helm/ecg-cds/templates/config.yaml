{{- $config := deepCopy .Values.config }}
{{- if include "ecg-cds.rulesConfigMap" . }}
{{- $_ := set $config "rules" (set ($config.rules | default dict) "folder" "/etc/ecg-cds/rules") }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "ecg-cds.metadata" (list . "config") | nindent 2 }}
data:
  config.yaml: |
    {{- toYaml $config | nindent 4 }}
{{- with .Values.rules.files }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "ecg-cds.metadata" (list $ "rules") | nindent 2 }}
data:
  {{- toYaml . | nindent 2 }}
{{- end }}
