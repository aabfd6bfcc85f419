"""Made-up outcomes of an update, for tests of what lies downstream of the engine."""

import json
from dataclasses import asdict, replace

import numpy as np

from linkstream.values.update import Diagnostics, FieldSummary, Outcome, RecordResults, Summary

SUMMARY = Summary(
    stream="people",
    version=3,
    file="march",
    file_records=40,
    records=120,
    changed_records=45,
    entities=90,
    entities_mean=90.5,
    entities_low=88,
    entities_high=93,
    fields=(FieldSummary("name", ("equal", "other"), (0.9, 0.1), (0.01, 0.99)),),
    diagnostics=Diagnostics(
        method="smcmc",
        members=64,
        sweeps=12,
        revisited=70,
        acceptance={"pprb": 0.25, "reseat": 0.5},
        distinct_states=31,
        ess_m=58.5,
        ess_u=61.0,
        agreement=0.75,
        converged=True,
        collapsed=False,
        candidate_recall=0.995,
    ),
    warnings=("a warning",),
)


def make_outcome(links_by_record, events=(), **summary):
    """`links_by_record` maps a position to {linked position: probability}."""
    rows = links_by_record.values()
    records = np.array(list(links_by_record), np.int32)
    changes = RecordResults(
        records=records,
        entities=records.astype(np.int64) + 100,
        probabilities=np.full(len(records), 0.75),
        offsets=np.cumsum([0, *map(len, rows)]),
        linked=np.array([other for row in rows for other in row], np.int32),
        link_probabilities=np.array([chance for row in rows for chance in row.values()], float),
        omitted=np.zeros(len(records), np.int32),
    )
    return Outcome(replace(SUMMARY, **summary), tuple(events), changes)


def name_records(positions):
    return [(f"file{position // 10}", f"é{position}") for position in positions.tolist()]


def as_published(summary):
    """As the events topic has it. The classes of look-alike are not in its schema."""
    plain = json.loads(json.dumps(asdict(summary)))
    del plain["look_alikes"]
    return plain
