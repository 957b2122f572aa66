# promtool test rules tests/alerts.yml
rule_files: [../config/alerts.yml]
# The rules on shape need over a day of samples, which take long to evaluate every minute.
evaluation_interval: 5m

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
      - { series: graphtap_start_time_seconds, values: 0x40 2400x20 }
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

  - name: an instance that is down, under the job that the Helm chart gives it, beside one that is up
    interval: 1m
    input_series:
      - { series: 'up{job="payments-graphtap",instance="a"}', values: 1x60 }
      - { series: 'up{job="payments-graphtap",instance="b"}', values: 0x60 }
    promql_expr_test:
      - <<: *firing
        expr: count by (job, instance) (ALERTS{alertstate="firing"})
        exp_samples: [{ labels: '{job="payments-graphtap",instance="b"}', value: 1 }]

  - name: no instance at all
    interval: 1m
    input_series:
      - { series: 'up{job="other"}', values: 1x60 }
    promql_expr_test:
      - *firing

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

  - name: an instance that its probe keeps restarting
    interval: 5m
    input_series:
      - { series: 'up{job="graphtap"}', values: 1x12 }
      - { series: graphtap_start_time_seconds, values: 0+300x12 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapRestarting"}', value: 1 }] }

  - name: chosen graphs that are past the cap on series
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_graphs_left_out, values: 3x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapGraphsLeftOut"}', value: 1 }] }

  - name: chosen graphs whose estimates can't be read back
    interval: 1m
    input_series:
      - *up
      - { series: graphtap_graphs_behind, values: 1x60 }
    promql_expr_test:
      - { <<: *firing, exp_samples: [{ labels: '{alertname="GraphtapGraphsIncomplete"}', value: 1 }] }

  # A graph's shape. Samples are five minutes apart, so a change after 300 of them comes at 25 hours.
  - name: triangles that suddenly close
    interval: 5m
    input_series:
      - &edges { series: 'graphtap_graph_edges{graph="g",window="none"}', values: 100000x330 }
      - &wedges { series: 'graphtap_graph_wedges{graph="g",window="none"}', values: 1000000x330 }
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="none"}', values: 0.09x299 0.18x30 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="none"}', values: 0.11x299 0.22x30 }
    promql_expr_test:
      - &shape
        expr: count by (alertname, graph, figure) (ALERTS{alertname=~"GraphtapShape.*",alertstate="firing"})
        eval_time: 25h30m
        exp_samples: [{ labels: '{alertname="GraphtapShapeAboveUsual",graph="g",figure="transitivity"}', value: 1 }]
      - { <<: *shape, eval_time: 26h30m, exp_samples: [] }
    alert_rule_test:
      - alertname: GraphtapShapeAboveUsual
        eval_time: 25h30m
        exp_alerts:
          - exp_labels: { graph: g, figure: transitivity, severity: warning }
            exp_annotations:
              summary: The transitivity of the graph g is above its usual range
              description: It is at least 0.18. The live page shows the graph's hubs, warnings and alerts.

  - name: a final window with a new hub, twice the nodes, and few edges returned
    interval: 5m
    input_series:
      - { series: 'graphtap_graph_edges{graph="g",window="final"}', values: 100000x330 }
      - { series: 'graphtap_graph_edges_low{graph="g",window="final"}', values: 99000x330 }
      - { series: 'graphtap_graph_edges_high{graph="g",window="final"}', values: 101000x330 }
      - { series: 'graphtap_graph_nodes_low{graph="g",window="final"}', values: 9900x299 19800x30 }
      - { series: 'graphtap_graph_nodes_high{graph="g",window="final"}', values: 10100x299 20200x30 }
      - { series: 'graphtap_graph_max_degree_low{graph="g",window="final"}', values: 450x299 9000x30 }
      - { series: 'graphtap_graph_max_degree_high{graph="g",window="final"}', values: 550x299 11000x30 }
      - { series: 'graphtap_graph_directed_edges{graph="g",window="final"}', values: 120000x330 }
      - { series: 'graphtap_graph_reciprocity_low{graph="g",window="final"}', values: 0.38x299 0.1x30 }
      - { series: 'graphtap_graph_reciprocity_high{graph="g",window="final"}', values: 0.42x299 0.12x30 }
    promql_expr_test:
      - <<: *shape
        exp_samples:
          - { labels: '{alertname="GraphtapShapeAboveUsual",graph="g",figure="hub_share"}', value: 1 }
          - { labels: '{alertname="GraphtapShapeBelowUsual",graph="g",figure="mean_degree"}', value: 1 }
          - { labels: '{alertname="GraphtapShapeBelowUsual",graph="g",figure="reciprocity"}', value: 1 }

  - name: steady growth from nothing raises nothing, though the graph gets denser
    interval: 5m
    input_series:
      - { series: 'graphtap_graph_edges{graph="g",window="none"}', values: 0+1000x330 }
      - { series: 'graphtap_graph_edges_low{graph="g",window="none"}', values: 0+990x330 }
      - { series: 'graphtap_graph_edges_high{graph="g",window="none"}', values: 0+1010x330 }
      - { series: 'graphtap_graph_nodes_low{graph="g",window="none"}', values: 5000+10x330 }
      - { series: 'graphtap_graph_nodes_high{graph="g",window="none"}', values: 5100+10x330 }
      - { series: 'graphtap_graph_max_degree_low{graph="g",window="none"}', values: 0+9x330 }
      - { series: 'graphtap_graph_max_degree_high{graph="g",window="none"}', values: 0+11x330 }
      - { series: 'graphtap_graph_wedges{graph="g",window="none"}', values: 0+100000x330 }
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="none"}', values: 0.02+0.0005x330 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="none"}', values: 0.021+0.0005x330 }
    promql_expr_test:
      - &never
        expr: count(present_over_time(ALERTS{alertname=~"GraphtapShape.*"}[2d]))
        eval_time: 27h
        exp_samples: []
      # The rules are quiet by their own judgement, and not for want of series.
      - &watched
        expr: count(graph:graphtap_shape:low and graph:graphtap_shape:high)
        eval_time: 27h
        exp_samples: [{ labels: "{}", value: 3 }]

  - name: an estimate that doubles within its wide interval raises nothing
    interval: 5m
    input_series:
      - *edges
      - *wedges
      - { series: 'graphtap_graph_transitivity{graph="g",window="none"}', values: 0.1x299 0.2x30 }
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="none"}', values: 0.05x299 0.1x30 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="none"}', values: 0.2x299 0.4x30 }
    promql_expr_test:
      - *never
      - &one { <<: *watched, exp_samples: [{ labels: "{}", value: 1 }] }

  - name: two triangles that become six raise nothing, though both counts are exact
    interval: 5m
    input_series:
      - *edges
      - *wedges
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="none"}', values: 0.000006x299 0.000018x30 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="none"}', values: 0.000006x299 0.000018x30 }
    promql_expr_test:
      - *never
      - *one

  - name: an open window that is filling raises nothing
    interval: 5m
    input_series:
      - { series: 'graphtap_graph_edges{graph="g",window="final"}', values: 100000x330 }
      - { series: 'graphtap_graph_wedges{graph="g",window="final"}', values: 1000000x330 }
      - { series: 'graphtap_graph_edges{graph="g",window="open"}', values: 100000x330 }
      - { series: 'graphtap_graph_wedges{graph="g",window="open"}', values: 1000000x330 }
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="final"}', values: 0.09x330 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="final"}', values: 0.11x330 }
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="open"}', values: 0.09x299 0.3-0.005x30 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="open"}', values: 0.11x299 0.32-0.005x30 }
    promql_expr_test:
      - *never
      - *one

  - name: a sudden change in a graph that is five hours old raises nothing
    interval: 5m
    input_series:
      - *edges
      - *wedges
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="none"}', values: _x240 0.09x59 0.18x30 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="none"}', values: _x240 0.11x59 0.22x30 }
    promql_expr_test:
      - *never
      - *one

  - name: a sudden change in a tiny graph raises nothing
    interval: 5m
    input_series:
      - { series: 'graphtap_graph_edges{graph="g",window="none"}', values: 900x330 }
      - *wedges
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="none"}', values: 0.09x299 0.18x30 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="none"}', values: 0.11x299 0.22x30 }
    promql_expr_test:
      - *never

  - name: a rebalance raises nothing, though for a moment both instances have the graph
    interval: 5m
    input_series:
      - &old_edges { series: 'graphtap_graph_edges{graph="g",window="none",instance="a"}', values: 100000x295 stale }
      - &old_wedges { series: 'graphtap_graph_wedges{graph="g",window="none",instance="a"}', values: 1000000x295 stale }
      - &old_low { series: 'graphtap_graph_transitivity_low{graph="g",window="none",instance="a"}', values: 0.09x295 stale }
      - &old_high { series: 'graphtap_graph_transitivity_high{graph="g",window="none",instance="a"}', values: 0.11x295 stale }
      - &new_edges { series: 'graphtap_graph_edges{graph="g",window="none",instance="b"}', values: _x295 100000x35 }
      - &new_wedges { series: 'graphtap_graph_wedges{graph="g",window="none",instance="b"}', values: _x295 1000000x35 }
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="none",instance="b"}', values: _x295 0.09x35 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="none",instance="b"}', values: _x295 0.11x35 }
    promql_expr_test:
      - *never
      - *one

  - name: a change just after a rebalance is held against the history from before it
    interval: 5m
    input_series:
      - *old_edges
      - *old_wedges
      - *old_low
      - *old_high
      - *new_edges
      - *new_wedges
      - { series: 'graphtap_graph_transitivity_low{graph="g",window="none",instance="b"}', values: _x295 0.09x4 0.18x30 }
      - { series: 'graphtap_graph_transitivity_high{graph="g",window="none",instance="b"}', values: _x295 0.11x4 0.22x30 }
    promql_expr_test:
      - *shape
