# Prometheus alert rules. They take the scrape job to be named hnbgw.
groups:
  - name: hnbgw
    rules:
      - alert: HnbgwDown
        expr: up{job="hnbgw"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer"}
      - alert: HnbgwUnhealthy
        expr: hnbgw_healthy == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot serve; hnbgw-ctl status says why"}
      - alert: HnbgwReplaced
        expr: increase(hnbgw_restarts_total{cause!="request"}[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "The supervisor of {{ $labels.instance }} has replaced it after a {{ $labels.cause }}"}
      - alert: HnbgwOutOfMemory
        expr: increase(hnbgw_memory_refusals_total[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} refuses phones for lack of memory"}
      - alert: HnbgwCoreNodeDown
        expr: hnbgw_core_node_up == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.node }} is unreachable or has not acknowledged Reset"}
      - alert: HnbgwSs7LinkDown
        expr: hnbgw_ss7_link_up == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "The M3UA link to {{ $labels.remote }} is not active"}
      - alert: HnbgwCellsLost
        expr: hnbgw_cells < 0.8 * max_over_time(hnbgw_cells[30m])
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A fifth of the cells or more are gone"}
      - alert: HnbgwHandoversFail
        expr: >
          sum by (instance) (rate(hnbgw_relocations_total{outcome=~"refused|failed|timed_out|target_lost"}[15m]))
          > 0.05 * sum by (instance) (rate(hnbgw_relocations_total[15m]))
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "More than 5% of handovers fail; see hnbgw-ctl relocations"}
      - alert: HnbgwPacketsDropped
        expr: >
          sum by (instance) (rate(hnbgw_packets_dropped_total[5m]))
          > 1 + 0.01 * sum by (instance) (rate(hnbgw_packets_received_total[5m]))
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "More than 1% of packets are dropped; see hnbgw-ctl drops"}
      - alert: HnbgwPortOverrun
        expr: rate(hnbgw_port_missed_total[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Port {{ $labels.name }} loses packets before a worker sees them"}
      - alert: HnbgwGtpuPathFailed
        expr: hnbgw_gtpu_paths_failed > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A GTP-U peer does not answer Echo; see hnbgw-ctl paths"}
      - alert: HnbgwBearersNearLimit
        expr: hnbgw_bearers > 0.9 * hnbgw_bearers_limit
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Bearers are at 90% of userplane.max_bearers"}
      - alert: HnbgwReloadFailed
        expr: hnbgw_last_reload_successful == 0
        labels: {severity: warning}
        annotations: {summary: "The configuration on disk is bad, and a restart would fail"}
