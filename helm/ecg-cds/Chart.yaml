apiVersion: v2
name: ecg-cds
description: ECG markers and versioned clinical rules as a CDS Hooks service
type: application
version: 1.2.0
appVersion: 1.2.0
kubeVersion: ">=1.28.0-0"
