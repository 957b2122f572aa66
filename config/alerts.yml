# Example alert rules for Prometheus, for a scrape job named graphtap. The thresholds assume the default settings.
groups:
  - name: graphtap
    rules:
      - alert: GraphtapDown
        expr: up{job="graphtap"} == 0 or absent(up{job="graphtap"})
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
        expr: sum by (job) (rate(graphtap_late_edges_total[5m])) > 0.05 * sum by (job) (rate(graphtap_edges_total[5m]))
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
        expr: max by (job) (graphtap_split_keys) > 0
        labels: { severity: warning }
        annotations:
          summary: A key is in more than one partition, so its graph's figures are wrong
          description: The log names the key. Set input.repartition_keys, or give all the producers one partitioner.
