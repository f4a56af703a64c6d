# Prometheus alert rules. Every daemon of a network reports the same figures, so scrape each network under a job
# of its own, whose name starts with "relaysched". docs/operations.md says what to do about each alert.
groups:
  - name: relaysched
    rules:
      - alert: RelayschedDaemonDown
        expr: up{job=~"relaysched.*"} == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: RelayschedNotReady
        expr: max by (job) (relaysched_ready) == 0 or max by (job) (up{job=~"relaysched.*"}) == 0
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "Events sent to {{ $labels.job }} are not answered."}
      - alert: RelayschedRedisDown
        expr: relaysched_redis_up == 0
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot read the network from Redis."}
      - alert: RelayschedLeaderChanged
        expr: max by (job) (changes(relaysched_terms[10m])) > 0
        labels: {severity: info}
        annotations: {summary: "A daemon of {{ $labels.job }} has taken over or reloaded."}
      - alert: RelayschedBehind
        expr: max by (job) (relaysched_lag_entries or relaysched_deferred_tasks) > 1000
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.job }} is behind with its input."}
      - alert: RelayschedInputLost
        expr: >-
          max by (job) (delta(relaysched_lost_entries[1h])) > 0
          or max by (job) (relaysched_alarm{kind="lost_input"}) == 1
        labels: {severity: critical}
        annotations: {summary: "Input of {{ $labels.job }} vanished unread. Send recent events again."}
      - alert: RelayschedWritesLost
        expr: max by (job) (relaysched_alarm{kind="lost_writes"}) == 1
        labels: {severity: critical}
        annotations: {summary: "Redis has lost decisions of {{ $labels.job }}. Consumers must read the plan afresh."}
      - alert: RelayschedSetAside
        expr: >-
          max by (job) (delta(relaysched_set_aside_entries[1h])) > 0
          or max by (job) (relaysched_alarm{kind="set_aside"}) == 1
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.job }} has set aside work that it could not get through."}
      - alert: RelayschedStuck
        expr: max by (job) (relaysched_alarm{kind="stuck"}) == 1
        labels: {severity: critical}
        annotations: {summary: "The writer of {{ $labels.job }} is stuck."}
      - alert: RelayschedDamaged
        expr: max by (job) (relaysched_alarm{kind="damaged"}) == 1
        labels: {severity: critical}
        annotations: {summary: "Someone has written to the keys of {{ $labels.job }}. Run `relaysched repair`."}
      - alert: RelayschedRedisFilling
        expr: max by (job) (relaysched_alarm{kind="memory"}) == 1
        labels: {severity: warning}
        annotations: {summary: "The Redis of {{ $labels.job }} is near its maxmemory."}
      - alert: RelayschedDisk
        expr: max by (job) (relaysched_alarm{kind="disk"}) == 1
        labels: {severity: warning}
        annotations: {summary: "A disk of {{ $labels.job }} is full or nearly so."}
      - alert: RelayschedArchive
        expr: max by (job) (relaysched_alarm{kind="archive"}) == 1
        labels: {severity: critical}
        annotations: {summary: "The archive of {{ $labels.job }} cannot be written, or knows more than Redis."}
      - alert: RelayschedReplicaLost
        expr: max by (job) (relaysched_alarm{kind="replica"}) == 1
        labels: {severity: warning}
        annotations: {summary: "A replica of the Redis of {{ $labels.job }} stopped answering."}
      - alert: RelayschedClock
        expr: max by (job) (relaysched_alarm{kind="clock"}) == 1
        labels: {severity: warning}
        annotations: {summary: "A clock of {{ $labels.job }} has jumped or disagrees. See `relaysched status`."}
      - alert: RelayschedSettingsDiffer
        expr: max by (job) (relaysched_alarm{kind="settings"}) == 1
        labels: {severity: warning}
        annotations: {summary: "A daemon of {{ $labels.job }} has other settings than the network."}
      - alert: RelayschedWritesRefused
        expr: max by (job) (relaysched_alarm{kind="writes"}) == 1
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "Redis refuses the writes of a daemon of {{ $labels.job }}."}
      - alert: RelayschedHelperFailed
        expr: max by (job) (relaysched_alarm{kind=~"helper|job"}) == 1
        labels: {severity: warning}
        annotations: {summary: "A helper process or a periodic job of {{ $labels.job }} has failed."}
      - alert: RelayschedAntennaFailing
        expr: max by (job) (relaysched_alarm{kind="antenna"}) == 1
        labels: {severity: critical}
        annotations: {summary: "Passes keep failing on an antenna of {{ $labels.job }}. `relaysched status` names it."}
      - alert: RelayschedWebhook
        expr: max by (job) (relaysched_alarm{kind="webhook"}) == 1
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "A webhook of {{ $labels.job }} fails or is behind. `relaysched status` names it."}
      - alert: RelayschedWindows
        expr: >-
          max by (job) (relaysched_alarm{kind="windows"}) == 1
          or min by (job) (relaysched_windows_ahead_seconds) < 3600
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "The rolling release of {{ $labels.job }} skips an object or is running out."}
