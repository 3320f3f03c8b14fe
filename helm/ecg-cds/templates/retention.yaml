{{- if .Values.retention.days }}
{{- $component := list . "retention" }}
{{- $sqliteClaim := .Values.database.sqliteClaim }}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "ecg-cds.metadata" $component | nindent 2 }}
spec:
  schedule: {{ quote .Values.retention.schedule }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      template:
        metadata:
          {{- include "ecg-cds.podMetadata" $component | nindent 10 }}
        spec:
          {{- include "ecg-cds.pod" . | nindent 10 }}
          restartPolicy: Never
          {{- if $sqliteClaim }}
          # SQLite's locks hold on one node only.
          affinity:
            podAffinity:
              requiredDuringSchedulingIgnoredDuringExecution:
                - topologyKey: kubernetes.io/hostname
                  labelSelector:
                    matchLabels:
                      {{- include "ecg-cds.selector" (list . "service") | nindent 22 }}
          {{- end }}
          containers:
            - name: retention
              {{- include "ecg-cds.container" . | nindent 14 }}
              args: [audit, purge]
              env:
                {{- include "ecg-cds.databaseEnv" . | nindent 16 }}
                - {name: ECG_CDS_RETENTION_DAYS, value: {{ int .Values.retention.days | quote }}}
                {{- include "ecg-cds.siteEnv" . | nindent 16 }}
              resources: {{ toJson .Values.resources }}
              volumeMounts:
                {{- include "ecg-cds.siteMounts" . | nindent 16 }}
                {{- if $sqliteClaim }}
                - {name: data, mountPath: /var/lib/ecg-cds}
                {{- end }}
          volumes:
            {{- include "ecg-cds.siteVolumes" . | nindent 12 }}
            {{- with $sqliteClaim }}
            - {name: data, persistentVolumeClaim: {claimName: {{ quote . }}}}
            {{- end }}
{{- end }}
