# For `promtool test rules`. In each case the edge "bad" must fire the alert, and others that come close must not.
rule_files:
  - alerts.yml

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="headway", instance="bad"}', values: 1 0x5}
      - {series: 'up{job="headway", instance="restarted"}', values: 1 1 0 1 1}
      - {series: 'up{job="node", instance="other"}', values: 0x5}
    alert_rule_test:
      - {alertname: HeadwayDown, eval_time: 2m}
      - alertname: HeadwayDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: headway, instance: bad}
            exp_annotations: {summary: bad does not answer scrapes.}

  - interval: 1m
    input_series:
      - {series: 'headway_state{instance="bad", state="stalled"}', values: 0 1 1}
      - {series: 'headway_state{instance="leaving", state="stalled"}', values: 0 0 0}
      - {series: 'headway_state{instance="leaving", state="draining"}', values: 1 1 1}
      - {series: 'headway_port_link_up{instance="bad", port="e0"}', values: 1 0 0}
      - {series: 'headway_port_link_up{instance="bad", port="e1"}', values: 1 1 0}
    alert_rule_test:
      - alertname: HeadwayWorkerStalled
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, state: stalled}
            exp_annotations: {summary: A worker of bad has stopped polling.}
      - alertname: HeadwayLinkDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, port: e0}
            exp_annotations: {summary: Port e0 of bad has no link.}

  - interval: 1m
    input_series:
      - {series: 'headway_start_time_seconds{instance="bad"}', values: 0 50 _ 170 170 290}
      - {series: 'headway_start_time_seconds{instance="upgraded"}', values: 0 0 110 110 230 230}
    alert_rule_test:
      - alertname: HeadwayRestarting
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: bad has started 3 times in half an hour.}

  - interval: 1m
    input_series:
      - {series: 'headway_reload_last_failed{instance="bad"}', values: 0 1x15}
      - {series: 'headway_reload_last_failed{instance="mended"}', values: 0 1x5 0x10}
    alert_rule_test:
      - alertname: HeadwayReloadFailed
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "bad refused its new settings, and may not start again with them."}

  - interval: 1m
    input_series:
      - {series: 'headway_worker_busy_seconds_total{instance="bad", core="2"}', values: 0+57x30}
      - {series: 'headway_worker_busy_seconds_total{instance="bad", core="3"}', values: 0+51x30}
      - {series: 'headway_port_received_packets_total{instance="bad", port="e0"}', values: 0+60000x30}
      - {series: 'headway_port_missed_packets_total{instance="bad", port="e0"}', values: 0+120x30}
      - {series: 'headway_port_received_packets_total{instance="bad", port="e1"}', values: 0+600000x30}
      - {series: 'headway_port_missed_packets_total{instance="bad", port="e1"}', values: 0+120x30}
      - {series: 'headway_packets_dropped_total{instance="bad", reason="tcp_table_full"}', values: 0+300x30}
      - {series: 'headway_packets_dropped_total{instance="bad", reason="no_buffer"}', values: 0+30x30}
      - {series: 'headway_packets_dropped_total{instance="bad", reason="tcp_no_listener"}', values: 0+60000x30}
    alert_rule_test:
      - alertname: HeadwayWorkerBusy
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, core: "2"}
            exp_annotations: {summary: Core 2 of bad is 95% busy.}
      - alertname: HeadwayPortMissingPackets
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, port: e0}
            exp_annotations: {summary: Port e0 of bad misses 2 packets a second.}
      - alertname: HeadwayDroppingPackets
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, reason: tcp_table_full}
            exp_annotations: {summary: bad drops 5 packets a second for tcp_table_full.}

  - interval: 1m
    input_series:
      - {series: 'headway_pool_used_items{instance="bad", pool="connections"}', values: 95x10}
      - {series: 'headway_pool_capacity_items{instance="bad", pool="connections"}', values: 100x10}
      - {series: 'headway_pool_used_items{instance="bad", pool="packets"}', values: 85x10}
      - {series: 'headway_pool_capacity_items{instance="bad", pool="packets"}', values: 100x10}
      - {series: 'headway_pool_used_items{instance="bad", pool="time_wait"}', values: 100x10}
      - {series: 'headway_pool_capacity_items{instance="bad", pool="time_wait"}', values: 100x10}
      - {series: 'headway_pool_used_bytes{instance="bad", pool="http2_memory"}', values: 100x10}
      - {series: 'headway_pool_capacity_bytes{instance="bad", pool="http2_memory"}', values: 100x10}
      - {series: 'headway_pool_used_bytes{instance="bad", pool="content_bytes"}', values: 100x10}
      - {series: 'headway_pool_capacity_bytes{instance="bad", pool="content_bytes"}', values: 100x10}
    alert_rule_test:
      - alertname: HeadwayPoolNearlyFull
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, pool: connections}
            exp_annotations: {summary: Pool connections of bad is 95% full.}
          - exp_labels: {severity: warning, instance: bad, pool: http2_memory}
            exp_annotations: {summary: Pool http2_memory of bad is 100% full.}

  - interval: 1m
    input_series:
      - {series: 'headway_tcp_cookies_sent_total{instance="bad"}', values: 0+180000x20}
      - {series: 'headway_tcp_cookies_accepted_total{instance="bad"}', values: 0+60000x20}
      - {series: 'headway_tcp_cookies_sent_total{instance="popular"}', values: 0+180000x20}
      - {series: 'headway_tcp_cookies_accepted_total{instance="popular"}', values: 0+170000x20}
    alert_rule_test:
      - alertname: HeadwaySynFlood
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: bad sends 2k SYN cookies a second that do not come back.}

  - interval: 1m
    input_series:
      - {series: 'headway_tcp_data_segments_sent_total{instance="bad"}', values: 0+60000x30}
      - {series: 'headway_tcp_retransmissions_total{instance="bad"}', values: 0+6000x30}
      - {series: 'headway_tcp_data_segments_sent_total{instance="fair"}', values: 0+60000x30}
      - {series: 'headway_tcp_retransmissions_total{instance="fair"}', values: 0+2400x30}
      - {series: 'headway_tcp_data_segments_sent_total{instance="quiet"}', values: 0+60x30}
      - {series: 'headway_tcp_retransmissions_total{instance="quiet"}', values: 0+30x30}
      - {series: 'headway_tcp_first_flights_total{instance="bad"}', values: 0+600x30}
      - {series: 'headway_tcp_first_flights_with_loss_total{instance="bad"}', values: 0+120x30}
      - {series: 'headway_tcp_first_flights_total{instance="fair"}', values: 0+600x30}
      - {series: 'headway_tcp_first_flights_with_loss_total{instance="fair"}', values: 0+54x30}
      - {series: 'headway_tcp_first_flights_total{instance="quiet"}', values: 0+2x30}
      - {series: 'headway_tcp_first_flights_with_loss_total{instance="quiet"}', values: 0+1x30}
    alert_rule_test:
      - alertname: HeadwayRetransmitting
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: bad sends 10% of its segments again.}
      - alertname: HeadwayFirstFlightLoss
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: 20% of first flights from bad lose a segment.}

  - interval: 1m
    input_series:
      - {series: 'headway_http_responses_total{instance="bad", class="2xx"}', values: 0+540x20}
      - {series: 'headway_http_responses_total{instance="bad", class="5xx"}', values: 0+60x20}
      - {series: 'headway_http_responses_total{instance="scanned", class="4xx"}', values: 0+576x20}
      - {series: 'headway_http_responses_total{instance="scanned", class="5xx"}', values: 0+24x20}
      - {series: 'headway_http_responses_total{instance="quiet", class="5xx"}', values: 0+1x20}
      - {series: 'headway_origin_requests_total{instance="bad", origin="http://a"}', values: 0+6x20}
      - {series: 'headway_origin_failures_total{instance="bad", origin="http://a", reason="cut"}', values: 0+1x20}
      - {series: 'headway_origin_failures_total{instance="bad", origin="http://a", reason="timeout"}', values: 0+2x20}
      - {series: 'headway_origin_requests_total{instance="bad", origin="http://b"}', values: 0+600x20}
      - {series: 'headway_origin_failures_total{instance="bad", origin="http://b", reason="cut"}', values: 0+120x20}
      - {series: 'headway_origin_requests_total{instance="bad", origin="http://spare"}', values: 0x20}
      - {series: 'headway_origin_failures_total{instance="bad", origin="http://spare", reason="cut"}', values: 0x20}
    alert_rule_test:
      - alertname: HeadwayServerErrors
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations: {summary: 10% of responses from bad are 5xx.}
      - alertname: HeadwayOriginFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, origin: "http://a"}
            exp_annotations: {summary: "http://a fails 50% of bad's requests."}

  - interval: 1m
    input_series:
      - {series: 'headway_access_log_lines_lost_total{instance="bad"}', values: 0+60x20}
      - {series: 'headway_access_log_lines_skipped_total{instance="bad", reason="ring_full"}', values: 0+120x20}
      - {series: 'headway_access_log_lines_lost_total{instance="once"}', values: 0x8 500x12}
      - {series: 'headway_access_log_lines_skipped_total{instance="once", reason="ring_full"}', values: 0x20}
    alert_rule_test:
      - alertname: HeadwayAccessLogLosingLines
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: The access log of bad loses 3 lines a second.}

  # The test's clock starts in 1970, so these expire in 15 days, 10 days and one.
  - interval: 1m
    input_series:
      - {series: 'headway_tls_certificate_expiry_timestamp_seconds{instance="bad", file="a.pem"}', values: "1296000"}
      - {series: 'headway_tls_certificate_expiry_timestamp_seconds{instance="bad", file="b.pem"}', values: "864000"}
      - {series: 'headway_tls_certificate_expiry_timestamp_seconds{instance="bad", file="c.pem"}', values: "86400"}
    alert_rule_test:
      - alertname: HeadwayCertificateExpiring
        eval_time: 0m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, file: b.pem}
            exp_annotations: {summary: b.pem on bad expires in 10d 0h 0m 0s.}
          - exp_labels: {severity: critical, instance: bad, file: c.pem}
            exp_annotations: {summary: "c.pem on bad expires within two days, or has expired."}
