# These watch Bandwatch itself. The console sends the alerts about resources straight to Alertmanager.
groups:
  - name: bandwatch-workers
    rules:
      - alert: BandwatchNoWorker
        expr: absent(bandwatch_ready == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No worker is ready, so nothing is being judged. A worker's /readyz gives the reason.
      - alert: BandwatchBehind
        expr: time() - max(bandwatch_caught_up_timestamp_seconds) > 120
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Input from over two minutes ago is still unprocessed, so alerts are late. Loading history does this.
      - alert: BandwatchStuck
        expr: >-
          time() - max(bandwatch_caught_up_timestamp_seconds) > 120
          and on () sum(increase(bandwatch_records_in_total[2m])) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Input is waiting, and no worker is taking any in.
      - alert: BandwatchNoTelemetry
        expr: sum(increase(bandwatch_records_in_total{topic="telemetry"}[15m])) == 0 and sum(bandwatch_resources) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No telemetry has come from any resource for 20 minutes.
      - alert: BandwatchEngineError
        expr: sum(increase(bandwatch_engine_errors_total[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: The engine failed on a record. It is in the rejected topic, and the worker's log has the cause.
      - alert: BandwatchInputRejected
        expr: sum(increase(bandwatch_records_rejected_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Input was rejected. The rejected topic gives each cause.
      - alert: BandwatchPartitionsRestarting
        expr: sum(increase(bandwatch_partition_restarts_total[15m])) > 20
        labels: { severity: warning }
        annotations:
          summary: Partitions keep recovering from faults. Check the broker.

  - name: bandwatch-console
    rules:
      - alert: BandwatchConsoleNotLive
        expr: absent(bandwatch_console_ready == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The console is down or behind, so the page is not live and alerts may not be delivered.
      # The workers' own count, for when the console cannot pass the alert on.
      - alert: BandwatchReserveFailureUndelivered
        expr: >-
          sum(increase(bandwatch_reserve_failures_total[10m])) > 0
          and on () (absent(bandwatch_console_ready == 1) or max(bandwatch_console_delivery_delay_seconds) > 30)
        labels: { severity: critical }
        annotations:
          summary: A reserve deployment failed while alerts were not being delivered. The alerts topic names it.
      - alert: BandwatchDeliveryFailing
        expr: increase(bandwatch_console_delivery_failures_total[2m]) > 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: Alerts are not reaching {{ $labels.receiver }}. They are kept and retried.
      - alert: BandwatchLedgerGap
        expr: max(bandwatch_console_gaps) > 0
        labels: { severity: critical }
        annotations:
          summary: Retention removed results before the ledger had them, so its totals may be wrong.
      - alert: BandwatchUnreadableOutput
        expr: sum(increase(bandwatch_console_unreadable_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Something that is not a result was written to an output topic.
