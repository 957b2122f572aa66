apiVersion: v2
name: graphtap
description: "Streaming graph analytics beside Kafka: triangles, clustering, degrees and hubs in fixed memory"
type: application
version: 0.2.0
appVersion: 0.2.0
# For the disruption budget's unhealthyPodEvictionPolicy.
kubeVersion: ">=1.27.0-0"
keywords: [graph, kafka, streaming]
