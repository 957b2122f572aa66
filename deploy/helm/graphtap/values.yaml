# Three values have no default: image.repository, settings.kafka.brokers and settings.input.topics.

image:
  # Where you have pushed the image that the Dockerfile builds.
  repository: ""
  # Unset, it is the chart's appVersion.
  tag: ""
  # Such as sha256:…. It takes the tag's place.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Instances share the input's partitions. Those beyond the number of partitions stand by.
# With null, the number is left to an autoscaler.
replicas: 2

# graphtap's settings, nested as in its TOML file. A change restarts the pods, one at a time.
# The chart sets http.listen and http.advertise.
settings:
  # The consumer group, and the prefix of graphtap's topics. Each release on a Kafka cluster needs its own.
  app: graphtap
  kafka:
    brokers: ""
    # properties:
    #   security.protocol: sasl_ssl
    #   sasl.mechanism: SCRAM-SHA-512
    #   sasl.username: ${file:/secrets/kafka-login/username}
    #   sasl.password: ${file:/secrets/kafka-login/password}
  input:
    topics: []
  log:
    format: json

# The names of existing Secrets. The key KEY of the Secret NAME becomes the file /secrets/NAME/KEY.
secrets: []
# Text files that settings name, such as a .proto file or a CA's certificate. NAME becomes /etc/graphtap/NAME.
files: {}

# These four are as in a pod's spec, and apply to the check too.
env: []
envFrom: []
volumes: []
volumeMounts: []

# The port of the page, the probes, the metrics and the calls between instances. It has no login.
port: 9464
# Set it if the pods' primary addresses are IPv6.
ipv6: false

# Each partition holds up to state.memory_per_partition (512MiB), and one pod may inherit them all.
resources:
  requests:
    cpu: 500m
    memory: 512Mi
  limits:
    memory: 2Gi

# `graphtap check` tries the new settings before each install and upgrade, and stops one that would fail.
check:
  enabled: true
  # It reads all the stored state. Raise Helm's --timeout, which is 5 minutes, along with this.
  deadlineSeconds: 270
  # Laid over podAnnotations, for example to keep out a sidecar that would never let the Job end.
  podAnnotations: {}

serviceAccount:
  # The chart makes two, NAME and NAME-check, since the check runs before the first exists.
  # With false, the instances and the check both use the existing account NAME.
  create: true
  # Unset, it is the Deployment's name.
  name: ""
  # Such as eks.amazonaws.com/role-arn, for kafka.msk_iam.
  annotations: {}

service:
  type: ClusterIP
  annotations: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# It needs the Prometheus Operator. The metrics' job label is the Service's name.
serviceMonitor:
  enabled: false
  interval: 30s
  # What your Prometheus selects ServiceMonitors by.
  labels: {}

# A start may wait for a schema registry before it listens.
startupProbe:
  periodSeconds: 2
  timeoutSeconds: 5
  failureThreshold: 90
# /healthz fails only after http.unhealthy_after, and passes during a restore that is moving.
livenessProbe:
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 3
# A pod is briefly unready in each rebalance, which is no reason to take it out of the Service.
readinessProbe:
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: 3

# An instance takes up to 25 seconds to write its checkpoints and hand its partitions over.
terminationGracePeriodSeconds: 40
strategy:
  type: RollingUpdate
  rollingUpdate:
    maxSurge: 1
    maxUnavailable: 0

# These meet the `restricted` Pod Security Standard. Where the platform assigns ids, set the three to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
priorityClassName: ""
# These two apply to the instances only.
affinity: {}
topologySpreadConstraints: []
