# Laid over least.yaml: everything optional is off.
check:
  enabled: false
serviceAccount:
  create: false
  name: existing
podDisruptionBudget:
  enabled: false
startupProbe: null
podSecurityContext:
  runAsUser: null
  runAsGroup: null
  fsGroup: null
