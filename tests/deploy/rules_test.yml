rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 15s
tests:
  - name: nothing fires while all is well
    interval: 1m
    input_series:
      - { series: bandwatch_ready, values: 1x40 }
      - { series: bandwatch_console_ready, values: 1x40 }
      - { series: bandwatch_resources, values: 9x40 }
      - { series: bandwatch_caught_up_timestamp_seconds, values: 0+60x40 }
      - { series: 'bandwatch_records_in_total{topic="telemetry"}', values: 0+9x40 }
      - { series: bandwatch_reserve_failures_total, values: 0+1x40 }
      - { series: bandwatch_console_delivery_delay_seconds, values: 0x40 }
      - { series: bandwatch_console_gaps, values: 0x40 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 30m, exp_samples: [] }

  - name: every rule fires when all is not
    interval: 1m
    input_series:
      - { series: bandwatch_ready, values: 0x40 }
      - { series: bandwatch_resources, values: 9x40 }
      - { series: bandwatch_caught_up_timestamp_seconds, values: 0x40 }
      - { series: 'bandwatch_records_in_total{topic="telemetry"}', values: 5x40 }
      - { series: bandwatch_engine_errors_total, values: 0+1x40 }
      - { series: bandwatch_records_rejected_total, values: 0+1x40 }
      - { series: bandwatch_partition_restarts_total, values: 0+2x40 }
      - { series: bandwatch_reserve_failures_total, values: 0+1x40 }
      - { series: bandwatch_console_delivery_failures_total, values: 0+12x40 }
      - { series: bandwatch_console_gaps, values: 1x40 }
      - { series: bandwatch_console_unreadable_total, values: 0+1x40 }
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: "{}", value: 12 }]

  - name: loading history pages nobody
    interval: 1m
    input_series:
      - { series: bandwatch_ready, values: 1x40 }
      - { series: bandwatch_console_ready, values: 1x40 }
      - { series: bandwatch_caught_up_timestamp_seconds, values: 0x40 }
      - { series: 'bandwatch_records_in_total{topic="telemetry"}', values: 0+900000x40 }
    promql_expr_test:
      - expr: count by (severity) (ALERTS)
        eval_time: 30m
        exp_samples: [{ labels: '{severity="warning"}', value: 1 }]
