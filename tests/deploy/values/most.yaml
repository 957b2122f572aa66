# Laid over least.yaml: everything optional is on.
image:
  digest: sha256:0000000000000000000000000000000000000000000000000000000000000000
imagePullSecrets: [{ name: pull }]
replicas: null
ipv6: true
settings:
  seed: 123456789012
  alerts: { span: 1h, group_density: 0.7 }
  kafka:
    properties: { session.timeout.ms: 1000000 }
  input:
    where: 'status == "settled" && amount < 100'
    directed: true
secrets: [kafka-login, registry.login]
files:
  ca.pem: |
    two
    lines
env: [{ name: AWS_REGION, value: eu-west-1 }]
envFrom: [{ secretRef: { name: variables } }]
volumes: [{ name: scratch, emptyDir: {} }]
volumeMounts: [{ name: scratch, mountPath: /scratch }]
check:
  podAnnotations: { sidecar.istio.io/inject: "false" }
serviceAccount:
  annotations: { eks.amazonaws.com/role-arn: "arn:aws:iam::000000000000:role/graphtap" }
service:
  annotations: { team: fraud }
podDisruptionBudget:
  maxUnavailable: 25%
serviceMonitor:
  enabled: true
  labels: { release: monitoring }
strategy:
  type: Recreate
podAnnotations: { sidecar.istio.io/inject: "true" }
podLabels: { team: fraud, app.kubernetes.io/component: service }
nodeSelector: { pool: streams }
tolerations: [{ key: streams, operator: Exists }]
priorityClassName: high
affinity:
  nodeAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - { weight: 1, preference: { matchExpressions: [{ key: fast, operator: Exists }] } }
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: topology.kubernetes.io/zone
    whenUnsatisfiable: ScheduleAnyway
    labelSelector: { matchLabels: { app.kubernetes.io/name: graphtap } }
