# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a result in doubt, until it is rebuilt
    interval: 1m
    input_series:
      - series: linkstream_doubts{stream="a"}
        values: 2x3 0x5
      - series: linkstream_doubts{stream="b"}
        values: 0x9
    alert_rule_test:
      - eval_time: 1m
        alertname: LinkstreamResultNotTrusted
        exp_alerts:
          - exp_labels: {severity: critical, stream: a}
            exp_annotations:
              summary: The links of a look wrong. `linkstream status` names the fields and the remedy.
      - {eval_time: 6m, alertname: LinkstreamResultNotTrusted, exp_alerts: []}

  - name: a collapsed pool, until it is refreshed
    interval: 1m
    input_series:
      - series: linkstream_pool_collapsed{stream="a"}
        values: 1x9 0x5
      - series: linkstream_pool_collapsed{stream="b"}
        values: 0x15
    alert_rule_test:
      - {eval_time: 4m, alertname: LinkstreamPoolCollapsed, exp_alerts: []}
      - eval_time: 6m
        alertname: LinkstreamPoolCollapsed
        exp_alerts:
          - exp_labels: {severity: warning, stream: a}
            exp_annotations:
              summary: The pool of a has collapsed, so its probabilities are too sure.
      - {eval_time: 11m, alertname: LinkstreamPoolCollapsed, exp_alerts: []}

  - name: few effective draws, but not before any sampling
    interval: 1m
    input_series:
      - series: linkstream_pool_effective_sample_size{stream="a", parameter="m"}
        values: 3x40
      - series: linkstream_pool_effective_sample_size{stream="a", parameter="u"}
        values: 60x40
      - series: linkstream_pool_effective_sample_size{stream="b", parameter="m"}
        values: 0x40
      - series: linkstream_pool_members{stream="a"}
        values: 64x40
      - series: linkstream_pool_members{stream="b"}
        values: 64x40
      - series: linkstream_sampler_sweeps{stream="a"}
        values: 5x40
      - series: linkstream_sampler_sweeps{stream="b"}
        values: 0x40
    alert_rule_test:
      - {eval_time: 29m, alertname: LinkstreamLowEffectiveSampleSize, exp_alerts: []}
      - eval_time: 31m
        alertname: LinkstreamLowEffectiveSampleSize
        exp_alerts:
          - exp_labels: {severity: warning, stream: a, parameter: m}
            exp_annotations:
              summary: The pool of a holds few independent draws of m.

  - name: low acceptance of a step that should be accepted
    interval: 1m
    input_series:
      - series: linkstream_sampler_acceptance_ratio{stream="a", step="pprb"}
        values: 0.002x40
      - series: linkstream_sampler_acceptance_ratio{stream="a", step="merge_split"}
        values: 0x40
      - series: linkstream_sampler_acceptance_ratio{stream="b", step="pprb"}
        values: 0.3x40
    alert_rule_test:
      - {eval_time: 29m, alertname: LinkstreamLowAcceptance, exp_alerts: []}
      - eval_time: 31m
        alertname: LinkstreamLowAcceptance
        exp_alerts:
          - exp_labels: {severity: warning, stream: a, step: pprb}
            exp_annotations:
              summary: Under 1% of PPRB proposals are accepted in a.

  - name: a sampler that stays unconverged
    interval: 1m
    input_series:
      - series: linkstream_sampler_converged{stream="a"}
        values: 0x70
      - series: linkstream_sampler_converged{stream="b"}
        values: 0x20 1x50
    alert_rule_test:
      - {eval_time: 59m, alertname: LinkstreamNotConverged, exp_alerts: []}
      - eval_time: 61m
        alertname: LinkstreamNotConverged
        exp_alerts:
          - exp_labels: {severity: warning, stream: a}
            exp_annotations:
              summary: The sampler has not converged in a.

  - name: a candidate search that misses links
    interval: 1m
    input_series:
      - series: linkstream_candidate_recall_ratio{stream="a"}
        values: 0.9x70
      - series: linkstream_candidate_recall_ratio{stream="b"}
        values: 0.99x70
    alert_rule_test:
      - {eval_time: 59m, alertname: LinkstreamLowCandidateRecall, exp_alerts: []}
      - eval_time: 61m
        alertname: LinkstreamLowCandidateRecall
        exp_alerts:
          - exp_labels: {severity: warning, stream: a}
            exp_annotations:
              summary: The candidate search misses over 5% of the links in a.

  - name: one of two services is down
    interval: 1m
    input_series:
      - series: up{job="linkstream", instance="a"}
        values: 1 0x10
      - series: up{job="linkstream", instance="b"}
        values: 1x11
    alert_rule_test:
      - {eval_time: 5m, alertname: LinkstreamDown, exp_alerts: []}
      - eval_time: 7m
        alertname: LinkstreamDown
        exp_alerts:
          - exp_labels: {severity: critical, job: linkstream, instance: a}
            exp_annotations:
              summary: A linkstream service cannot be scraped.

  - name: no service is left to scrape
    interval: 1m
    input_series:
      - series: up{job="linkstream", instance="a"}
        values: 1 1 stale
    alert_rule_test:
      - {eval_time: 5m, alertname: LinkstreamDown, exp_alerts: []}
      - eval_time: 8m
        alertname: LinkstreamDown
        exp_alerts:
          - exp_labels: {severity: critical, job: linkstream}
            exp_annotations:
              summary: A linkstream service cannot be scraped.

  - name: lasting lag, but not a burst
    interval: 1m
    input_series:
      - series: linkstream_consumer_lag_messages{partition="0"}
        values: 20000+100x20
      - series: linkstream_consumer_lag_messages{partition="1"}
        values: 900000x8 0x12
    alert_rule_test:
      - {eval_time: 14m, alertname: LinkstreamLagging, exp_alerts: []}
      - eval_time: 16m
        alertname: LinkstreamLagging
        exp_alerts:
          - exp_labels: {severity: warning, partition: "0"}
            exp_annotations:
              summary: Partition 0 has been over 10,000 messages behind for 15 minutes.

  - name: an update that does not end
    interval: 1m
    input_series:
      - series: linkstream_update_running_seconds{stream="a"}
        values: 0+60x19 0x3
      - series: linkstream_update_running_seconds{stream="b"}
        values: 0x23
    alert_rule_test:
      - {eval_time: 14m, alertname: LinkstreamUpdateStalled, exp_alerts: []}
      - eval_time: 17m
        alertname: LinkstreamUpdateStalled
        exp_alerts:
          - exp_labels: {severity: critical, stream: a}
            exp_annotations:
              summary: An update of a has run for over 15 minutes.
      - {eval_time: 21m, alertname: LinkstreamUpdateStalled, exp_alerts: []}

  - name: a blocked stream
    interval: 1m
    input_series:
      - series: linkstream_stream_blocked{stream="a"}
        values: 0 0 1x5
      - series: linkstream_stream_blocked{stream="b"}
        values: 0x7
    alert_rule_test:
      - {eval_time: 1m, alertname: LinkstreamStreamBlocked, exp_alerts: []}
      - eval_time: 4m
        alertname: LinkstreamStreamBlocked
        exp_alerts:
          - exp_labels: {severity: critical, stream: a}
            exp_annotations:
              summary: The stream a waits for an operator; the log says why.

  - name: a file that nobody closes
    interval: 1m
    input_series:
      - series: linkstream_oldest_open_file_seconds
        values: 21000+60x20
    alert_rule_test:
      - {eval_time: 9m, alertname: LinkstreamFileLeftOpen, exp_alerts: []}
      - eval_time: 12m
        alertname: LinkstreamFileLeftOpen
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A file has been open for over 6 hours.

  - name: one dead letter
    interval: 1m
    input_series:
      - series: linkstream_dead_letters_total{reason="tombstone"}
        values: 0x19 1x30
      - series: linkstream_dead_letters_total{reason="too_deep"}
        values: 0x50
    alert_rule_test:
      - {eval_time: 19m, alertname: LinkstreamDeadLetters, exp_alerts: []}
      - eval_time: 21m
        alertname: LinkstreamDeadLetters
        exp_alerts:
          - exp_labels: {severity: warning, reason: tombstone}
            exp_annotations:
              summary: Input was refused as tombstone; see the dead-letter topic.
      - {eval_time: 40m, alertname: LinkstreamDeadLetters, exp_alerts: []}

  - name: a dead letter before the first scrape
    interval: 1m
    input_series:
      - series: linkstream_dead_letters_total{reason="tombstone"}
        values: 1x30
    alert_rule_test:
      - eval_time: 1m
        alertname: LinkstreamDeadLetters
        exp_alerts:
          - exp_labels: {severity: warning, reason: tombstone}
            exp_annotations:
              summary: Input was refused as tombstone; see the dead-letter topic.
      - {eval_time: 20m, alertname: LinkstreamDeadLetters, exp_alerts: []}

  - name: input lost while running
    interval: 1m
    input_series:
      - series: linkstream_failures_total{kind="lost_input"}
        values: 0x69 1x10
      - series: linkstream_failures_total{kind="kafka"}
        values: 0+1x80
    alert_rule_test:
      - {eval_time: 69m, alertname: LinkstreamInputLost, exp_alerts: []}
      - eval_time: 71m
        alertname: LinkstreamInputLost
        exp_alerts:
          - exp_labels: {severity: critical, kind: lost_input}
            exp_annotations:
              summary: Kafka removed input before it was applied; it must be sent again.

  - name: input found lost at start
    interval: 1m
    input_series:
      - series: linkstream_failures_total{kind="lost_input"}
        values: 1x70
    alert_rule_test:
      - eval_time: 1m
        alertname: LinkstreamInputLost
        exp_alerts:
          - exp_labels: {severity: critical, kind: lost_input}
            exp_annotations:
              summary: Kafka removed input before it was applied; it must be sent again.
      - {eval_time: 65m, alertname: LinkstreamInputLost, exp_alerts: []}

  - name: a store that keeps failing, but not one that failed once
    interval: 1m
    input_series:
      - series: linkstream_failures_total{kind="checkpoint", instance="a"}
        values: 0+2x10 20x10
      - series: linkstream_failures_total{kind="checkpoint", instance="b"}
        values: 0 1x20
    alert_rule_test:
      - {eval_time: 4m, alertname: LinkstreamCheckpointsFailing, exp_alerts: []}
      - eval_time: 8m
        alertname: LinkstreamCheckpointsFailing
        exp_alerts:
          - exp_labels: {severity: critical, kind: checkpoint, instance: a}
            exp_annotations:
              summary: The store has been failing for 5 minutes.
      - {eval_time: 16m, alertname: LinkstreamCheckpointsFailing, exp_alerts: []}

  - name: a registry that keeps failing, but not lost races
    interval: 1m
    input_series:
      - series: linkstream_failures_total{kind="registry"}
        values: 0+2x15
      - series: linkstream_failures_total{kind="conflict"}
        values: 0+2x15
    alert_rule_test:
      - {eval_time: 9m, alertname: LinkstreamDependencyFailing, exp_alerts: []}
      - eval_time: 13m
        alertname: LinkstreamDependencyFailing
        exp_alerts:
          - exp_labels: {severity: critical, kind: registry}
            exp_annotations:
              summary: Failures of kind registry have gone on for 10 minutes.

  - name: warnings that stay, and not those of an odd window
    interval: 1m
    input_series:
      - series: linkstream_warnings{stream="a"}
        values: 2x40
      - series: linkstream_warnings{stream="b"}
        values: 1x10 0 1x28
    alert_rule_test:
      - {eval_time: 29m, alertname: LinkstreamWarnings, exp_alerts: []}
      - eval_time: 31m
        alertname: LinkstreamWarnings
        exp_alerts:
          - exp_labels: {severity: warning, stream: a}
            exp_annotations:
              summary: The summary of a has warnings; linkstream status shows them.

  - name: unready for longer than a start takes
    interval: 1m
    input_series:
      - series: linkstream_ready
        values: 0x3 1 0x15
    alert_rule_test:
      - {eval_time: 12m, alertname: LinkstreamNotReady, exp_alerts: []}
      - eval_time: 16m
        alertname: LinkstreamNotReady
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A linkstream service has not been ready for 10 minutes; /readyz says why.

  - name: problems that wait for an operator
    interval: 1m
    input_series:
      - series: linkstream_problem{kind="topic_unusable"}
        values: 0 0 1x10
      - series: linkstream_problem{kind="links_incomplete"}
        values: 0 0 1x10
      - series: linkstream_problem{kind="partitions_added"}
        values: 0 0 1x10
      - series: linkstream_problem{kind="keys_like_ids"}
        values: 0 0 1x10
    alert_rule_test:
      - {eval_time: 1m, alertname: LinkstreamTopicUnusable, exp_alerts: []}
      - eval_time: 2m
        alertname: LinkstreamTopicUnusable
        exp_alerts:
          - exp_labels: {severity: critical, kind: topic_unusable}
            exp_annotations:
              summary: A topic is missing, or the service may not use it; /readyz says which.
      - {eval_time: 1m, alertname: LinkstreamLinksIncomplete, exp_alerts: []}
      - eval_time: 2m
        alertname: LinkstreamLinksIncomplete
        exp_alerts:
          - exp_labels: {severity: critical, kind: links_incomplete}
            exp_annotations:
              summary: The links topic has lost results that were published.
      - {eval_time: 1m, alertname: LinkstreamPartitionsAdded, exp_alerts: []}
      - eval_time: 2m
        alertname: LinkstreamPartitionsAdded
        exp_alerts:
          - exp_labels: {severity: warning, kind: partitions_added}
            exp_annotations:
              summary: A topic has gained partitions, so its keys have moved.
      - {eval_time: 6m, alertname: LinkstreamKeysLikeIds, exp_alerts: []}
      - eval_time: 7m
        alertname: LinkstreamKeysLikeIds
        exp_alerts:
          - exp_labels: {severity: warning, kind: keys_like_ids}
            exp_annotations:
              summary: Most streams have one record; if keys are record ids, set kafka.input.stream_from_key to false.

  - name: a source that cannot be read, and one that is behind
    interval: 1m
    input_series:
      - series: linkstream_problem{kind="source_unusable"}
        values: 1x20
      - series: linkstream_source_lag_messages{source="crm"}
        values: 20000x20
      - series: linkstream_source_lag_messages{source="shop"}
        values: 50x20
    alert_rule_test:
      - {eval_time: 9m, alertname: LinkstreamSourceUnusable, exp_alerts: []}
      - eval_time: 11m
        alertname: LinkstreamSourceUnusable
        exp_alerts:
          - exp_labels: {severity: critical, kind: source_unusable}
            exp_annotations:
              summary: A source's topic is missing, or the service may not use it; the log says which.
      - {eval_time: 14m, alertname: LinkstreamSourceLagging, exp_alerts: []}
      - eval_time: 16m
        alertname: LinkstreamSourceLagging
        exp_alerts:
          - exp_labels: {severity: warning, source: crm}
            exp_annotations:
              summary: The source crm has been over 10,000 messages behind for 15 minutes.

  - name: a lost field, until it is mended
    interval: 1m
    input_series:
      - series: linkstream_field_lost{stream="a", source="crm", field="born"}
        values: 1x3 stale
    alert_rule_test:
      - eval_time: 1m
        alertname: LinkstreamFieldLost
        exp_alerts:
          - exp_labels: {severity: critical, stream: a, source: crm, field: born}
            exp_annotations:
              summary: The source crm of a has lost the field born. Mend sources.crm.columns and rebuild.
      - {eval_time: 5m, alertname: LinkstreamFieldLost, exp_alerts: []}

  - name: stale records until they are removed, but not for a moment
    interval: 1m
    input_series:
      - series: linkstream_stale_records{stream="a", source="crm"}
        values: 12x8 0x3
      - series: linkstream_stale_records{stream="a", source="shop"}
        values: 0x4 3x1 0x5
    alert_rule_test:
      - eval_time: 6m
        alertname: LinkstreamStaleRecords
        exp_alerts:
          - exp_labels: {severity: warning, stream: a, source: crm}
            exp_annotations:
              summary: The newest snapshot of crm lacked 12 records of a. `linkstream remove --stale` takes them out.
      - {eval_time: 10m, alertname: LinkstreamStaleRecords, exp_alerts: []}
