# Prometheus alert rules, for a feeder with metrics-listen set and a scrape job named "ringfeed".
# Name this file under rule_files in prometheus.yml.
groups:
  - name: ringfeed
    rules:
      - alert: RingfeedDown
        expr: up{job="ringfeed"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The feeder on {{ $labels.instance }} does not answer"
          description: "Look at its log. With a broken configuration it keeps its input and waits."

      - alert: RingfeedQueueFailing
        expr: ringfeed_queue_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The queue on {{ $labels.instance }} cannot be written"
          description: "The disk of the backlog directory is probably full."

      - alert: RingfeedInputFailing
        expr: ringfeed_input_failing == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The feeder on {{ $labels.instance }} cannot read its input"
          description: "Run: ringfeedctl check"

      - alert: RingfeedInputSilent
        # A feeder that has never had a line counts from its start.
        expr: >-
          time() - (ringfeed_input_last_line_timestamp_seconds > 0 or ringfeed_start_time_seconds)
          > 6 * 3600
        labels: {severity: warning}
        annotations:
          summary: "The feeder on {{ $labels.instance }} has had no input for {{ $value | humanizeDuration }}"
          description: "Check that innd gets articles, and run: ringfeed -C"

      - alert: RingfeedStranded
        expr: ringfeed_stranded_files > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has articles that no feeder is sending"
          description: "Run: ringfeedctl check"

      - alert: RingfeedPeerDown
        # A peer that is down shows as connecting during each new attempt.
        expr: sum without (state) (ringfeed_peer_state{state=~"down|connecting"}) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} cannot be reached"
          description: "Run: ringfeedctl probe {{ $labels.peer }}"

      - alert: RingfeedPeerTakesNothing
        # The average allows for short breaks, and the sum for a peer whose trouble changes. One
        # that is only ever down has the alert above.
        expr: >-
          sum without (trouble) (avg_over_time(ringfeed_peer_trouble{trouble!="paused"}[15m])) > 0.8
          and sum without (trouble) (max_over_time(ringfeed_peer_trouble{trouble!~"down|paused"}[15m])) > 0
          and ringfeed_backlog_articles offset 15m >= 0
        labels: {severity: warning}
        annotations:
          summary: "Next to nothing reaches {{ $labels.peer }}"
          description: >-
            {{ range printf "ringfeed_peer_trouble_reason_ratio{instance=%q,peer=%q}"
            $labels.instance $labels.peer | query | sortByLabel "reason" }}{{ .Labels.reason }}
            ({{ .Value | humanizePercentage }}). {{ end }}Run: ringfeedctl status {{ $labels.peer }}

      - alert: RingfeedPeerPaused
        expr: ringfeed_peer_trouble{trouble="paused"} == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} has been left paused"
          description: "Run: ringfeedctl resume {{ $labels.peer }}"

      - alert: RingfeedPeerFallingBehind
        # A peer in trouble has an alert of its own.
        expr: ringfeed_peer_falling_behind == 1 unless sum without (trouble) (ringfeed_peer_trouble) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} is falling behind"
          description: "To see what limits it, run: ringfeedctl status {{ $labels.peer }}"

      - alert: RingfeedPeerAcceptsNothing
        # This finds a peer that is well but refuses everything, or that newsfeeds gives nothing.
        expr: >-
          time() - (ringfeed_last_accepted_timestamp_seconds > 0) > 7 * 24 * 3600
          unless sum without (trouble) (ringfeed_peer_trouble) > 0
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.peer }} has taken no article for {{ $value | humanizeDuration }}"
          description: "Run: ringfeedctl stats {{ $labels.peer }}"

      - alert: RingfeedBacklogOld
        # For a peer with `delay`, the limit must be above that.
        expr: ringfeed_backlog_age_seconds > 6 * 3600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Articles for {{ $labels.peer }} have waited {{ $value | humanizeDuration }}"
          description: "To see what limits it, run: ringfeedctl status {{ $labels.peer }}"

      - alert: RingfeedArticlesSetAside
        expr: ringfeed_aside_articles > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $value }} articles for {{ $labels.peer }} are set aside"
          description: "Run: ringfeedctl queue aside {{ $labels.peer }}"

      - alert: RingfeedResendHeld
        expr: ringfeed_held_articles > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} rejects nearly all of a resend, and the rest is held"
          description: "For the reason and the cure, run: ringfeedctl status {{ $labels.peer }}"

      - alert: RingfeedArticlesMissing
        expr: increase(ringfeed_missing_total[1h]) > 100 + 0.05 * increase(ringfeed_offered_total[1h])
        labels: {severity: warning}
        annotations:
          summary: "Articles leave the spool before {{ $labels.peer }} gets them"
          description: "The backlog is older than the spool's retention."
