"""A simulation as a folder that `linkstream link` and `linkstream evaluate` can read."""

import csv
import os
from pathlib import Path

import yaml

from linkstream_producer.simulate.arrivals import SimulatedFile, simulate
from linkstream_producer.simulate.design import Design


def write_simulation(design: Design, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the files, `truth.csv` and `linkstream.yaml`. Returns the files in arrival order."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    config = yaml.safe_dump(design.config, sort_keys=False, default_flow_style=None)
    (folder / "linkstream.yaml").write_text(config, encoding="utf-8")
    paths = []
    with (folder / "truth.csv").open("w", encoding="utf-8", newline="") as output:
        truth = csv.writer(output, lineterminator="\n")
        truth.writerow(["file", "id", "entity"])
        for file in simulate(design):
            paths.append(_write_file(file, folder))
            truth.writerows(
                (file.name, record_id, f"e{entity}")
                for record_id, entity in zip(file.ids, file.entities, strict=True)
            )
    return paths


def _write_file(file: SimulatedFile, folder: Path) -> Path:
    path = folder / f"{file.name}.csv"
    with path.open("w", encoding="utf-8", newline="") as output:
        writer = csv.writer(output, lineterminator="\n")
        writer.writerow(["id", *file.columns])
        writer.writerows(zip(file.ids, *file.columns.values(), strict=True))
    return path
