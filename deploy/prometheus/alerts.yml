# docs/metrics.md says what to do about each alert. alerts_test.yml holds their unit tests.
groups:
  - name: linkstream-posterior
    rules:
      - alert: LinkstreamResultNotTrusted
        expr: linkstream_doubts > 0
        labels: {severity: critical}
        annotations:
          summary: The links of {{ $labels.stream }} look wrong. `linkstream status` names the fields and the remedy.

      - alert: LinkstreamPoolCollapsed
        expr: linkstream_pool_collapsed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The pool of {{ $labels.stream }} has collapsed, so its probabilities are too sure.

      - alert: LinkstreamLowEffectiveSampleSize
        expr: >
          linkstream_pool_effective_sample_size < ignoring (parameter) group_left ()
          (0.1 * linkstream_pool_members and linkstream_sampler_sweeps > 0)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The pool of {{ $labels.stream }} holds few independent draws of {{ $labels.parameter }}.

      # Other steps are seldom accepted wherever the posterior is nearly certain, which is no fault.
      - alert: LinkstreamLowAcceptance
        expr: linkstream_sampler_acceptance_ratio{step="pprb"} < 0.01
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Under 1% of PPRB proposals are accepted in {{ $labels.stream }}.

      - alert: LinkstreamNotConverged
        expr: linkstream_sampler_converged == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The sampler has not converged in {{ $labels.stream }}.

      - alert: LinkstreamLowCandidateRecall
        expr: linkstream_candidate_recall_ratio < 0.95
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The candidate search misses over 5% of the links in {{ $labels.stream }}.

      # A small window may warn by chance. The next one then clears it, well before this fires.
      - alert: LinkstreamWarnings
        expr: linkstream_warnings > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The summary of {{ $labels.stream }} has warnings; linkstream status shows them.

  - name: linkstream-service
    rules:
      - alert: LinkstreamDown
        expr: up{job="linkstream"} == 0 or absent(up{job="linkstream"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A linkstream service cannot be scraped.

      - alert: LinkstreamNotReady
        expr: linkstream_ready == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: A linkstream service has not been ready for 10 minutes; /readyz says why.

      - alert: LinkstreamTopicUnusable
        expr: linkstream_problem{kind="topic_unusable"} == 1
        labels: {severity: critical}
        annotations:
          summary: A topic is missing, or the service may not use it; /readyz says which.

      # A connector makes its topic with the first row, so a new source may wait a while.
      - alert: LinkstreamSourceUnusable
        expr: linkstream_problem{kind="source_unusable"} == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: A source's topic is missing, or the service may not use it; the log says which.

      - alert: LinkstreamFieldLost
        expr: linkstream_field_lost == 1
        labels: {severity: critical}
        annotations:
          summary: The source {{ $labels.source }} of {{ $labels.stream }} has lost the field {{ $labels.field }}. Mend sources.{{ $labels.source }}.columns and rebuild.

      # A snapshot's row that is slow to reach Kafka makes its record look stale for a moment.
      - alert: LinkstreamStaleRecords
        expr: linkstream_stale_records > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The newest snapshot of {{ $labels.source }} lacked {{ $value }} records of {{ $labels.stream }}. `linkstream remove --stale` takes them out.

      - alert: LinkstreamSourceLagging
        expr: linkstream_source_lag_messages > 10000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The source {{ $labels.source }} has been over 10,000 messages behind for 15 minutes.

      - alert: LinkstreamLinksIncomplete
        expr: linkstream_problem{kind="links_incomplete"} == 1
        labels: {severity: critical}
        annotations:
          summary: The links topic has lost results that were published.

      - alert: LinkstreamPartitionsAdded
        expr: linkstream_problem{kind="partitions_added"} == 1
        labels: {severity: warning}
        annotations:
          summary: A topic has gained partitions, so its keys have moved.

      - alert: LinkstreamKeysLikeIds
        expr: linkstream_problem{kind="keys_like_ids"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Most streams have one record; if keys are record ids, set kafka.input.stream_from_key to false.

      - alert: LinkstreamLagging
        expr: linkstream_consumer_lag_messages > 10000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Partition {{ $labels.partition }} has been over 10,000 messages behind for 15 minutes.

      - alert: LinkstreamUpdateStalled
        expr: linkstream_update_running_seconds > 900
        labels: {severity: critical}
        annotations:
          summary: An update of {{ $labels.stream }} has run for over 15 minutes.

      - alert: LinkstreamStreamBlocked
        expr: linkstream_stream_blocked == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The stream {{ $labels.stream }} waits for an operator; the log says why.

      - alert: LinkstreamFileLeftOpen
        expr: linkstream_oldest_open_file_seconds > 6 * 3600
        labels: {severity: warning}
        annotations:
          summary: A file has been open for over 6 hours.

      # The second term sees what a new process counted before its first scrape.
      - alert: LinkstreamDeadLetters
        expr: >
          increase(linkstream_dead_letters_total[15m]) > 0
          or (linkstream_dead_letters_total > 0 unless linkstream_dead_letters_total offset 15m)
        labels: {severity: warning}
        annotations:
          summary: Input was refused as {{ $labels.reason }}; see the dead-letter topic.

      - alert: LinkstreamInputLost
        expr: >
          increase(linkstream_failures_total{kind="lost_input"}[1h]) > 0
          or (linkstream_failures_total{kind="lost_input"} > 0 unless linkstream_failures_total offset 1h)
        labels: {severity: critical}
        annotations:
          summary: Kafka removed input before it was applied; it must be sent again.

      - alert: LinkstreamCheckpointsFailing
        expr: increase(linkstream_failures_total{kind="checkpoint"}[3m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The store has been failing for 5 minutes.

      - alert: LinkstreamDependencyFailing
        expr: increase(linkstream_failures_total{kind=~"kafka|publish|registry|cluster|intake"}[3m]) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Failures of kind {{ $labels.kind }} have gone on for 10 minutes.
