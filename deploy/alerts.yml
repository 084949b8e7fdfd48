# Prometheus alert rules. docs/how-to/fix-a-problem.md says what to do about each notice.
groups:
  - name: basestation
    rules:
      - alert: StationDown
        expr: up{job="basestation"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer, or refuses the token"

      - alert: StationUnhealthy
        expr: basestation_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.check }} check fails on {{ $labels.instance }}"

      - alert: GatewayLost
        expr: basestation_gateway_connected == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no gateway; `basestation status` says why"

      - alert: GatewayDropsPackets
        expr: increase(basestation_gateway_dropped_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The gateway's queue on {{ $labels.instance }} was full, and readings were lost"

      - alert: SerialLineDamaged
        expr: rate(basestation_gateway_damaged_total[15m]) > 0.05 * rate(basestation_gateway_frames_total[15m])
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of frames to {{ $labels.instance }} are damaged; check the cable"

      - alert: DiskNearlyFull
        # An upgrade copies the database.
        expr: basestation_disk_free_bytes < basestation_database_bytes + 100e6
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanize }}B of disk left"

      - alert: DeliveryBelowForecast
        expr: basestation_delivery_ratio < basestation_expected_delivery_ratio - 0.05
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Only {{ $value | humanizePercentage }} of messages reach {{ $labels.instance }}"

      - alert: BatteryLow
        expr: basestation_node_battery_seconds < 30 * 86400
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} runs out in {{ $value | humanizeDuration }}"

      - alert: MeshNeedsAttention
        expr: basestation_notice{code=~"silent|no-path|shared-address|restarting|no-readings|impossible-values|flooding|overload|battery-drain|broken-routes|partial|decision|mqtt|backup"} == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has the notice `{{ $labels.code }}`; see `basestation status`"
