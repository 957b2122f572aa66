# Only what has no default.
image:
  repository: example.com/graphtap
settings:
  kafka:
    brokers: kafka:9092
  input:
    topics: [edges]
