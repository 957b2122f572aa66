# Alert rules for Prometheus, for scrape jobs with "graphtap" in their names, as the Helm chart's have.
# The thresholds assume the default settings.
groups:
  - name: graphtap
    rules:
      - alert: GraphtapDown
        expr: up{job=~".*graphtap.*"} == 0 or absent(up{job=~".*graphtap.*"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: graphtap is not answering
          description: If it exited, its last log line gives the cause and the remedy.

      - alert: GraphtapStuck
        expr: graphtap_healthy == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The work has stopped moving
          description: Read the log, then restart the instance. A restart loses nothing.

      # A liveness probe restarts a stalled instance before the rule above fires.
      - alert: GraphtapRestarting
        expr: changes(graphtap_start_time_seconds[30m]) > 2
        labels: { severity: critical }
        annotations:
          summary: An instance keeps restarting
          description: Its previous log says why, such as an outage of Kafka or of the schema registry.

      - alert: GraphtapNotReady
        expr: graphtap_ready == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: An instance is still joining its group or restoring
          description: /ready says which, and graphtap_restore_progress_ratio shows how far it has come.

      # A backfill pauses a partition that is ahead in event time, but that one still moves now and then.
      - alert: GraphtapPartitionPaused
        expr: graphtap_partition_phase{phase="paused"} == 1 unless ignoring (phase) changes(graphtap_offset[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Partition {{ $labels.partition }} of {{ $labels.topic }} stays paused, and nothing in it is counted"
          description: /status says what it waits for, such as a schema registry that is down or refuses the login.

      - alert: GraphtapFallingBehind
        expr: graphtap_lag_records > 100000 and deriv(graphtap_lag_records[10m]) >= 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Partition {{ $labels.partition }} of {{ $labels.topic }} is not catching up"
          description: Add instances or partitions before the topic's retention deletes unread input.

      - alert: GraphtapDeadLetters
        expr: rate(graphtap_dead_letters_total[5m]) > 0.01 * rate(graphtap_records_total[5m])
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than 1% of the records can't be read as edges
          description: Each dead letter's headers give the reason. `graphtap check` shows how records are read.

      # Where edges are repartitioned, one instance reads an edge and another finds it late.
      - alert: GraphtapLateEdges
        expr: >-
          sum by (namespace, job) (rate(graphtap_late_edges_total[5m]))
          > 0.05 * sum by (namespace, job) (rate(graphtap_edges_total[5m]))
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than 5% of the edges come after their windows have closed, and are not counted
          description: Look at the producers' clocks and at input.time, or raise window.grace.

      # A quiet partition needs no checkpoint, so this looks only at one that was already moving a while ago.
      - alert: GraphtapCheckpointOld
        expr: graphtap_checkpoint_age_seconds > 900 and changes(graphtap_offset[5m] offset 5m) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Partition {{ $labels.partition }} of {{ $labels.topic }} has no recent checkpoint"
          description: A restart would replay all the input since the last one, which must still be in the topic.

      - alert: GraphtapTransactionsFailing
        expr: sum without (outcome) (increase(graphtap_transactions_total{outcome!="committed"}[15m])) > 10
        labels: { severity: warning }
        annotations:
          summary: Transactions keep failing
          description: A few are routine in a rebalance. Look at the brokers, and at graphtap_rebalances_total.

      - alert: GraphtapSplitKey
        expr: max by (namespace, job) (graphtap_split_keys) > 0
        labels: { severity: warning }
        annotations:
          summary: A key is in more than one partition, so its graph's figures are wrong
          description: The log names the key. Set input.repartition_keys, or give all the producers one partitioner.

      - alert: GraphtapGraphsLeftOut
        expr: sum by (namespace, job) (graphtap_graphs_left_out) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} of the chosen graphs have no metrics, so no rule watches them"
          description: Narrow metrics.graphs, or raise metrics.max_series.

      - alert: GraphtapGraphsIncomplete
        expr: graphtap_graphs_behind == 1 or delta(graphtap_graphs_forgotten[30m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The chosen graphs' figures may be old or missing
          description: The field `page` of /status says why. A graph that metrics.graphs names in full is never forgotten.

  # The shape of each graph that metrics.graphs chooses, as four ratios that steady growth barely moves.
  #
  # - Each ratio is an interval, so sampling noise raises nothing. It is widened by ten triangles, neighbours or
  #   mutual pairs, since a small count can double by chance even when it is exact.
  # - A graph or window of fewer than 1,000 edges has no steady shape, and is left out.
  # - An open window is still filling, so only final ones count.
  # - `max by` drops the instance, which changes in a rebalance, and so keeps a graph's history in one series.
  - name: graphtap-shape
    interval: 2m
    rules:
      - record: graph:graphtap_shape:low
        labels: { figure: transitivity }
        expr: >-
          max by (namespace, job, graph, sampler)
          ((graphtap_graph_transitivity_low{window!="open"} - 30 / graphtap_graph_wedges)
          and graphtap_graph_edges >= 1000)
      - record: graph:graphtap_shape:high
        labels: { figure: transitivity }
        expr: >-
          max by (namespace, job, graph, sampler)
          ((graphtap_graph_transitivity_high{window!="open"} + 30 / graphtap_graph_wedges)
          and graphtap_graph_edges >= 1000)

      - record: graph:graphtap_shape:low
        labels: { figure: mean_degree }
        expr: >-
          max by (namespace, job, graph, sampler)
          (2 * graphtap_graph_edges_low{window!="open"} / graphtap_graph_nodes_high
          and graphtap_graph_edges >= 1000)
      - record: graph:graphtap_shape:high
        labels: { figure: mean_degree }
        expr: >-
          max by (namespace, job, graph, sampler)
          (2 * graphtap_graph_edges_high{window!="open"} / graphtap_graph_nodes_low
          and graphtap_graph_edges >= 1000)

      # The share of the edges that touch the largest hub.
      - record: graph:graphtap_shape:low
        labels: { figure: hub_share }
        expr: >-
          max by (namespace, job, graph, sampler)
          ((graphtap_graph_max_degree_low{window!="open"} - 10) / graphtap_graph_edges_high
          and graphtap_graph_edges >= 1000)
      - record: graph:graphtap_shape:high
        labels: { figure: hub_share }
        expr: >-
          max by (namespace, job, graph, sampler)
          ((graphtap_graph_max_degree_high{window!="open"} + 10) / graphtap_graph_edges_low
          and graphtap_graph_edges >= 1000)

      - record: graph:graphtap_shape:low
        labels: { figure: reciprocity }
        expr: >-
          max by (namespace, job, graph, sampler)
          ((graphtap_graph_reciprocity_low{window!="open"} - 20 / graphtap_graph_directed_edges)
          and graphtap_graph_edges >= 1000)
      - record: graph:graphtap_shape:high
        labels: { figure: reciprocity }
        expr: >-
          max by (namespace, job, graph, sampler)
          ((graphtap_graph_reciprocity_high{window!="open"} + 20 / graphtap_graph_directed_edges)
          and graphtap_graph_edges >= 1000)

      # The usual range is all that the interval covered in the week up to an hour ago. So these two fire once a graph
      # has a day of history, and end after an hour, when the new shape has become part of that range.
      - alert: GraphtapShapeAboveUsual
        expr: >-
          graph:graphtap_shape:low > 1.25 * max_over_time(graph:graphtap_shape:high[7d] offset 1h)
          and present_over_time(graph:graphtap_shape:high[6d] offset 1d)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.figure }} of the graph {{ $labels.graph }} is above its usual range"
          description: >-
            It is at least {{ printf "%.3g" $value }}. The live page shows the graph's hubs, warnings and alerts.

      - alert: GraphtapShapeBelowUsual
        expr: >-
          graph:graphtap_shape:high < 0.8 * min_over_time(graph:graphtap_shape:low[7d] offset 1h)
          and present_over_time(graph:graphtap_shape:low[6d] offset 1d)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.figure }} of the graph {{ $labels.graph }} is below its usual range"
          description: >-
            It is at most {{ printf "%.3g" $value }}. Look for a producer that has stopped or changed, or for a reset.
