# promtool test rules tests/alerts.yml
rule_files: [../config/alerts.yml]

tests:
  - name: a healthy instance with a quiet partition raises nothing
    interval: 1m
    input_series:
      - &up { series: 'up{job="graphtap"}', values: 1x60 }
      - { series: graphtap_healthy, values: 1x60 }
      - { series: graphtap_ready, values: 1x60 }
      - { series: graphtap_lag_records, values: 9000000-100000x60 }
      - { series: graphtap_records_total, values: 0+1000x60 }
      - { series: graphtap_dead_letters_total, values: 0+1x60 }
      - { series: graphtap_edges_total, values: 0+1000x60 }
      - { series: graphtap_late_edges_total, values: 0+10x60 }
      - { series: graphtap_checkpoint_age_seconds, values: 0+60x60 }
      - { series: graphtap_offset, values: 7x60 }
      - { series: 'graphtap_partition_phase{phase="running"}', values: 1x60 }
      - { series: 'graphtap_partition_phase{phase="paused"}', values: 0x60 }
      - { series: 'graphtap_transactions_total{outcome="committed"}', values: 0+12x60 }
      - { series: graphtap_split_keys, values: 0x60 }
    promql_expr_test:
      - { expr: count(ALERTS), eval_time: 1h, exp_samples: [] }

  - name: an instance that is down
    interval: 1m
    input_series:
      - { series: 'up{job="graphtap"}', values: 0x60 }
    promql_expr_test:
      - &firing
        expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples: [{ labels: '{alertname="GraphtapDown"}', value: 1 }]

  - name: work that stands still
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_healthy, values: 0x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapStuck"}', value: 1 }] }

  - name: a restore that does not end
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_ready, values: 0x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapNotReady"}', value: 1 }] }

  - name: a partition that stays paused, in an instance that is healthy and ready
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_healthy, values: 1x60 }
      - { series: graphtap_ready, values: 1x60 }
      - { series: 'graphtap_partition_phase{partition="0",phase="paused"}', values: 0x30 1x29 }
      - { series: 'graphtap_partition_phase{partition="0",phase="running"}', values: 1x30 0x29 }
      - { series: 'graphtap_offset{partition="0"}', values: 0+100x30 3000x29 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapPartitionPaused"}', value: 1 }] }

  - name: a partition that was paused at its first record, and has no offset
    interval: 1m
    input_series:
      - *up
      - { series: 'graphtap_partition_phase{partition="0",phase="paused"}', values: 1x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapPartitionPaused"}', value: 1 }] }

  - name: a short pause raises nothing
    interval: 1m
    input_series:
      - *up
      - { series: 'graphtap_partition_phase{partition="0",phase="paused"}', values: 0x54 1x5 }
      - { series: 'graphtap_offset{partition="0"}', values: 7x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [] }

  - name: a partition that is paced but moves raises nothing
    interval: 1m
    input_series:
      - *up
      - { series: 'graphtap_partition_phase{partition="0",phase="paused"}', values: 1x60 }
      - { series: 'graphtap_offset{partition="0"}', values: 0+100x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [] }

  - name: lag that grows
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_lag_records, values: 0+100000x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapFallingBehind"}', value: 1 }] }

  - name: many dead letters
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_records_total, values: 0+1000x60 }
      - { series: graphtap_dead_letters_total, values: 0+50x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapDeadLetters"}', value: 1 }] }

  - name: many late edges
    interval: 1m
    input_series:
      - *up
      - { series: 'graphtap_edges_total{job="graphtap",instance="a"}', values: 0+1000x60 }
      - { series: 'graphtap_late_edges_total{job="graphtap",instance="a"}', values: 0+600x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapLateEdges"}', value: 1 }] }

  - name: a few late edges raise nothing, though the instance that finds them reads no input
    interval: 1m
    input_series:
      - *up
      - { series: 'graphtap_edges_total{job="graphtap",instance="a"}', values: 0+1000x60 }
      - { series: 'graphtap_late_edges_total{job="graphtap",instance="a"}', values: 0x60 }
      - { series: 'graphtap_edges_total{job="graphtap",instance="b"}', values: 0x60 }
      - { series: 'graphtap_late_edges_total{job="graphtap",instance="b"}', values: 0+10x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [] }

  - name: a moving partition without a checkpoint
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_checkpoint_age_seconds, values: 0+60x60 }
      - { series: graphtap_offset, values: 0+1000x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapCheckpointOld"}', value: 1 }] }

  - name: transactions that keep failing
    interval: 1m
    input_series:
      - *up
      - { series: 'graphtap_transactions_total{outcome="failed"}', values: 0+2x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapTransactionsFailing"}', value: 1 }] }

  - name: a key in two partitions
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_split_keys, values: 1x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapSplitKey"}', value: 1 }] }
