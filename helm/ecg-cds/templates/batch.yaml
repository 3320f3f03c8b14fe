{{- if .Values.batch.enabled }}
{{- $batch := .Values.batch }}
{{- $component := list . (ternary "batch-merge" "batch" $batch.merge) }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "ecg-cds.metadata" $component | nindent 2 }}
spec:
  {{- if not $batch.merge }}
  completionMode: Indexed
  completions: {{ $batch.shards }}
  parallelism: {{ $batch.parallelism }}
  {{- end }}
  template:
    metadata:
      {{- include "ecg-cds.podMetadata" $component | nindent 6 }}
    spec:
      {{- include "ecg-cds.pod" . | nindent 6 }}
      restartPolicy: OnFailure
      containers:
        - name: batch
          {{- include "ecg-cds.container" . | nindent 10 }}
          {{- if $batch.merge }}
          args: [batch, /data/out, --out, /data/out, --merge]
          {{- else }}
          {{- $shard := printf "$(JOB_COMPLETION_INDEX)/%d" (int $batch.shards) }}
          {{- $args := list "batch" "/data/in" "--out" "/data/out" "--shard" $shard "--workers" (toString $batch.workers) }}
          args: {{ concat $args $batch.extraArgs | toJson }}
          {{- end }}
          env:
            {{- include "ecg-cds.siteEnv" . | nindent 12 }}
          resources: {{ toJson $batch.resources }}
          volumeMounts:
            {{- include "ecg-cds.siteMounts" . | nindent 12 }}
            - {name: in, mountPath: /data/in, readOnly: true}
            - {name: out, mountPath: /data/out}
      volumes:
        {{- include "ecg-cds.siteVolumes" . | nindent 8 }}
        - {name: in, persistentVolumeClaim: {claimName: {{ quote $batch.inputClaim }}, readOnly: true}}
        - {name: out, persistentVolumeClaim: {claimName: {{ quote $batch.outputClaim }}}}
{{- end }}
