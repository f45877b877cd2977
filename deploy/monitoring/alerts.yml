# "critical" is for what clients notice now, and "warning" for what can wait until morning. A rule on a ratio also wants
# a least rate, so that a quiet edge's odd failure wakes nobody. docs/monitoring.md says what to do about each.
# After a change: promtool test rules alerts_test.yml
groups:
  - name: headway
    rules:
      - alert: HeadwayDown
        expr: up{job="headway"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."

      - alert: HeadwayWorkerStalled
        expr: headway_state{state="stalled"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A worker of {{ $labels.instance }} has stopped polling."

      - alert: HeadwayRestarting
        expr: changes(headway_start_time_seconds[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has started {{ $value }} times in half an hour."

      - alert: HeadwayReloadFailed
        expr: headway_reload_last_failed == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its new settings, and may not start again with them."

      - alert: HeadwayLinkDown
        expr: headway_port_link_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} has no link."

      - alert: HeadwayWorkerBusy
        expr: rate(headway_worker_busy_seconds_total[5m]) > 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Core {{ $labels.core }} of {{ $labels.instance }} is {{ $value | humanizePercentage }} busy."

      - alert: HeadwayPortMissingPackets
        expr: rate(headway_port_missed_packets_total[5m]) > 0.001 * rate(headway_port_received_packets_total[5m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} misses {{ $value | humanize }} packets a second."

      # Only the reasons that mean the edge lacks something. The others are the Internet's usual noise.
      - alert: HeadwayDroppingPackets
        expr: |
          rate(headway_packets_dropped_total{
            reason=~"tcp_table_full|no_buffer|handoff_ring_full|transmit_queue_full|no_route|neighbour_unresolved"
          }[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops {{ $value | humanize }} packets a second for {{ $labels.reason }}."

      # The pools that are left out are meant to fill: their oldest entries give way, or cookies take over.
      - alert: HeadwayPoolNearlyFull
        expr: |
          headway_pool_used_items{pool!~"content_entries|open_files|prefixes|time_wait|half_open"}
            / headway_pool_capacity_items > 0.9
          or headway_pool_used_bytes{pool!="content_bytes"} / headway_pool_capacity_bytes > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Pool {{ $labels.pool }} of {{ $labels.instance }} is {{ $value | humanizePercentage }} full."

      - alert: HeadwaySynFlood
        expr: rate(headway_tcp_cookies_sent_total[5m]) - rate(headway_tcp_cookies_accepted_total[5m]) > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sends {{ $value | humanize }} SYN cookies a second that do not come back."

      - alert: HeadwayRetransmitting
        expr: |
          rate(headway_tcp_retransmissions_total[5m]) / rate(headway_tcp_data_segments_sent_total[5m]) > 0.05
          and rate(headway_tcp_data_segments_sent_total[5m]) > 100
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sends {{ $value | humanizePercentage }} of its segments again."

      - alert: HeadwayFirstFlightLoss
        expr: |
          rate(headway_tcp_first_flights_with_loss_total[5m]) / rate(headway_tcp_first_flights_total[5m]) > 0.1
          and rate(headway_tcp_first_flights_total[5m]) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of first flights from {{ $labels.instance }} lose a segment."

      - alert: HeadwayServerErrors
        expr: |
          sum without (class) (rate(headway_http_responses_total{class="5xx"}[5m]))
            / sum without (class) (rate(headway_http_responses_total[5m])) > 0.05
          and sum without (class) (rate(headway_http_responses_total[5m])) > 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of responses from {{ $labels.instance }} are 5xx."

      # Clients may notice nothing, while another origin or stale responses stand in. It has no least rate, since an
      # origin that is resting is tried only now and then.
      - alert: HeadwayOriginFailing
        expr: |
          sum without (reason) (rate(headway_origin_failures_total[5m]))
            / rate(headway_origin_requests_total[5m]) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.origin }} fails {{ $value | humanizePercentage }} of {{ $labels.instance }}'s requests."

      - alert: HeadwayAccessLogLosingLines
        expr: |
          rate(headway_access_log_lines_lost_total[5m])
            + sum without (reason) (rate(headway_access_log_lines_skipped_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The access log of {{ $labels.instance }} loses {{ $value | humanize }} lines a second."

      - alert: HeadwayCertificateExpiring
        expr: 2 * 86400 <= (headway_tls_certificate_expiry_timestamp_seconds - time()) < 14 * 86400
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.file }} on {{ $labels.instance }} expires in {{ $value | humanizeDuration }}."

      - alert: HeadwayCertificateExpiring
        expr: headway_tls_certificate_expiry_timestamp_seconds - time() < 2 * 86400
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.file }} on {{ $labels.instance }} expires within two days, or has expired."
