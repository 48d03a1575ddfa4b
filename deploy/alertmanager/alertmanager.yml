# Give each receiver your pager, chat or mail settings. As it stands, alerts are only listed on Alertmanager's page.
# A critical alert pages whoever is on call. A warning goes to the operators, and wakes nobody.
route:
  receiver: operators
  group_by: [alertname, participant]
  group_wait: 10s
  routes:
    - matchers: [severity = critical]
      receiver: on-call
      # The default wait, to gather a group, would use up half a minute of a ten-minute deployment.
      group_wait: 0s
      group_interval: 10s
      # So that one alert's change does not page again for the others.
      group_by: [alert_id, alertname]
      routes:
        # One call may go to many resources.
        - matchers: ['alertname =~ "reserve_.+"']
          group_by: [alertname, deployment_id]

# The console and Prometheus both notice stopped workers, and one page will do.
inhibit_rules:
  - source_matchers: [alertname = workers_stopped]
    target_matchers: ['alertname =~ "BandwatchNoWorker|BandwatchStuck|BandwatchBehind|BandwatchNoTelemetry"']
  - source_matchers: [alertname = telemetry_stale, severity = critical]
    target_matchers: [alertname = BandwatchNoTelemetry]

receivers:
  - name: operators
  - name: on-call
