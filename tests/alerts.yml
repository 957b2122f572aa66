# promtool test rules tests/alerts.yml
rule_files: [../config/alerts.yml]

tests:
  - name: a healthy instance with a quiet partition raises nothing
    interval: 1m
    input_series:
      - { series: 'up{job="graphtap"}', values: 1x60 }
      - { series: graphtap_healthy, values: 1x60 }
      - { series: graphtap_ready, values: 1x60 }
      - { series: graphtap_lag_records, values: 9000000-100000x60 }
      - { series: graphtap_records_total, values: 0+1000x60 }
      - { series: graphtap_dead_letters_total, values: 0+1x60 }
      - { series: graphtap_checkpoint_age_seconds, values: 0+60x60 }
      - { series: graphtap_offset, values: 7x60 }
      - { series: 'graphtap_transactions_total{outcome="committed"}', values: 0+12x60 }
      - { series: graphtap_split_keys, values: 0x60 }
    promql_expr_test:
      - { expr: count(ALERTS), eval_time: 1h, exp_samples: [] }

  - name: each trouble raises its alert
    interval: 1m
    input_series:
      - { series: 'up{job="graphtap"}', values: 0x60 }
      - { series: graphtap_healthy, values: 0x60 }
      - { series: graphtap_ready, values: 0x60 }
      - { series: graphtap_lag_records, values: 0+100000x60 }
      - { series: graphtap_records_total, values: 0+1000x60 }
      - { series: graphtap_dead_letters_total, values: 0+50x60 }
      - { series: graphtap_checkpoint_age_seconds, values: 0+60x60 }
      - { series: graphtap_offset, values: 0+1000x60 }
      - { series: 'graphtap_transactions_total{outcome="failed"}', values: 0+2x60 }
      - { series: graphtap_split_keys, values: 1x60 }
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 1h
        exp_samples: [{ value: 8 }]
