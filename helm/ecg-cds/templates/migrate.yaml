{{- if .Values.database.existingSecret }}
{{- $component := list . "migrate" }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "ecg-cds.metadata" $component | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 3
  template:
    metadata:
      {{- include "ecg-cds.podMetadata" $component | nindent 6 }}
    spec:
      {{- include "ecg-cds.pod" . | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: migrate
          {{- include "ecg-cds.container" . | nindent 10 }}
          args: [db, migrate]
          env:
            {{- include "ecg-cds.databaseEnv" . | nindent 12 }}
          resources: {{ toJson .Values.resources }}
          {{- with .Values.secretFiles.existingSecret }}
          # The database URL can name certificates here.
          volumeMounts:
            - {name: secrets, mountPath: /etc/ecg-cds/secrets, readOnly: true}
      volumes:
        - {name: secrets, secret: {secretName: {{ quote . }}, defaultMode: 288}}
          {{- end }}
{{- end }}
