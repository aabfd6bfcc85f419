"""Splink on DuckDB, in its two ways: a whole run on a set, and scoring one more file."""

import logging
import tempfile
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.datasets import DataSet, first_files
from benchmarks.scores import ScoredPairs, best_cluster_f1, best_pair_f1
from benchmarks.splink.words import weighed_columns
from benchmarks.stopwatch import Timing, peak_gigabytes

_LOWEST_PROBABILITY = 0.001
_CLUSTER_PROBABILITY = 0.5
_TRIES = 3
_RECORDS = "records"
_RENAMED = {"by": "by_"}  # Splink cannot make a term-frequency table for an SQL keyword


class SplinkRun(NamedTuple):
    """Each F1 uses the threshold that the truth shows to be best, which no user knows.

    `one_per_file_f1` gives Splink's scores what linkstream also knows: that a file holds an entity
    once. The clustering is ours, as Splink's `cluster_using_single_best_links` did not finish.
    """

    timing: Timing
    peak_gigabytes: float
    pair_f1: float
    cluster_f1: float
    one_per_file_f1: float | None

    @property
    def f1(self) -> float:
        return max(self.pair_f1, self.cluster_f1, self.one_per_file_f1 or 0)


def run_splink(data: DataSet) -> SplinkRun:
    """Importing Splink and scoring its result are not timed."""
    timing = Timing()
    linker, _, files = _trained(data, timing)
    with timing.running("predict"):
        predicted = linker.inference.predict(threshold_match_probability=_LOWEST_PROBABILITY)
    with timing.running("cluster"):
        linker.clustering.cluster_pairwise_predictions_at_threshold(predicted, _CLUSTER_PROBABILITY)
    peak = peak_gigabytes()

    found = predicted.as_duckdbpyrelation().select("unique_id_l, unique_id_r, match_weight")
    pairs, truth = ScoredPairs(*found.fetchnumpy().values()), data.truth()
    return SplinkRun(
        timing,
        peak,
        pair_f1=best_pair_f1(pairs, truth),
        cluster_f1=best_cluster_f1(pairs, truth),
        one_per_file_f1=None if data.has_duplicates else best_cluster_f1(pairs, truth, files),
    )


class SplinkStep(NamedTuple):
    timing: Timing
    pairs: int


def score_last_file(data: DataSet) -> SplinkStep:
    """Reads the last file and scores it against the rest by `predict_between`, with no clustering.

    The trained model, its term frequencies and the earlier records are in the database already.
    The quickest of a few tries is kept, as a process that scores file after file would be warm.
    """
    linker, database, files = _trained(first_files(data, len(data.files) - 1), Timing())
    for comparison in linker.misc.save_model_to_json()["comparisons"]:
        for level in comparison["comparison_levels"]:
            if column := level.get("tf_adjustment_column"):
                linker.table_management.compute_tf_table(column)
    earlier = database.query_sql(f"SELECT * FROM {_RECORDS}")
    steps = []
    for _ in range(_TRIES):
        timing = Timing()
        with timing.running():
            records, _ = _records(replace(data, files=data.files[-1:]), first_id=len(files))
            predicted = linker.inference.predict_between(
                earlier,
                database.register(records),
                link_type="link_and_dedupe",  # the two sides are different files, unchecked
                threshold_match_probability=_LOWEST_PROBABILITY,
            )
        steps.append(SplinkStep(timing, len(predicted.as_duckdbpyrelation())))
        predicted.drop_table_from_database_and_remove_from_cache()
    return min(steps, key=lambda step: step.timing.seconds)


def _trained(data: DataSet, timing: Timing) -> tuple[Any, Any, Any]:
    """The linker, its database, and each record's file."""
    import duckdb
    from splink import DuckDBAPI, Linker, SettingsCreator

    from benchmarks.splink.models import MODELS

    model = MODELS[data.source]()
    with timing.running("load"):
        settings = SettingsCreator(
            link_type="dedupe_only" if data.has_duplicates else "link_only",
            comparisons=model.comparisons,
            blocking_rules_to_generate_predictions=list(map(_rule, model.blocking)),
            retain_matching_columns=False,
        )
        records, files = _records(data)
        # By default DuckDB spills into the working folder.
        spill = {"temp_directory": f"{tempfile.gettempdir()}/splink-spill"}
        database = DuckDBAPI(duckdb.connect(config=spill))
        table = database.register(records, table_name=_RECORDS)
        linker = Linker(table, settings, log_level=logging.ERROR)
    with timing.running("train"):
        training = linker.training
        sure = list(map(_rule, model.sure_matches))
        training.estimate_probability_two_random_records_match(sure, model.sure_recall)
        training.estimate_u_using_random_sampling(model.random_pairs, seed=1)
        for rule in model.training:
            training.estimate_parameters_using_expectation_maximisation(
                _rule(rule), estimate_without_term_frequencies=True
            )
    return linker, database, files


def _rule(rule: str) -> Any:
    from splink import block_on

    keys = rule.split(" & ")
    return block_on(*keys, arrays_to_explode=[key for key in keys if key.endswith("_rare")] or None)


def _records(data: DataSet, first_id: int = 0) -> tuple[Any, Any]:
    """The configured fields in lower case, with positions as ids; and each record's file."""
    import pyarrow as pa
    from pyarrow import compute, csv

    from benchmarks.splink.models import MODELS

    fields = list(data.config["fields"])
    options = csv.ConvertOptions(
        column_types=dict.fromkeys(fields, pa.string()),
        include_columns=fields,
        null_values=[""],
        strings_can_be_null=True,
    )
    files = [csv.read_csv(path, convert_options=options) for path in data.files]
    table = pa.concat_tables(files)
    columns = {_RENAMED.get(name, name): compute.utf8_lower(table[name]) for name in fields}
    for name, split in MODELS[data.source]().weighed:
        columns |= weighed_columns(name, columns[name].to_pylist(), split)
    columns["unique_id"] = first_id + np.arange(len(table))
    file_numbers = np.repeat(np.arange(len(files)), list(map(len, files)))
    if not data.has_duplicates:
        columns["source_dataset"] = pa.array(file_numbers).cast(pa.string())
    return pa.table(columns), file_numbers
