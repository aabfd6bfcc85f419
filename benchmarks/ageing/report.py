"""Prints the ageing benchmark's figures, and writes each step's to a file as it comes."""

import json
import sys
import traceback
from collections.abc import Callable
from pathlib import Path

from benchmarks.ageing.proxy import KINDS
from benchmarks.ageing.tables import MONTH
from benchmarks.ageing.trial import Figures
from benchmarks.tables import print_heading, print_row

_BACKLOG = {
    "Version": "{version:,}",
    "CPU s": "{cpu_seconds:.3f}",
    "Median s": "{median_seconds:.3f}",
    "Longest s": "{longest_seconds:.2f}",
    "Memory MB": "{resident_mb:.0f}",
    "Requests": "{requests:.2f}",
    "kB sent": "{sent_kb:.1f}",
    "kB read": "{received_kb:.1f}",
    "Objects (peak)": "{objects:,} ({most_objects:,})",
    "Stored MB (peak)": "{stored_mb:.1f} ({most_stored_mb:.1f})",
    "Links": "{links:.2f}",
    "Untouched": "{untouched:.2f}",
    "Wrong records": "{wrong_records}",
    "Gap: RMS (largest)": "{rms_gap:.3f} ({largest_gap:.3f})",
    "F1": "{f1:.4f}",
}
_COST = (
    "{seconds:.2f} s, {cpu_seconds:.2f} CPU s, {requests:.0f} requests, {received_kb:,.0f} kB read"
)
_SENTENCES = {
    "trickle": (
        "{cpu_seconds:.3f} CPU s and {requests:.2f} requests a row, {idle_requests:.2f} of them "
        "while idle; {median_seconds:.3f} s from a row to its summary"
    ),
    "erasure": _COST,
    "restart": _COST + ", then {resident_mb:.0f} MB",
    "fresh link": "F1 {f1:.4f}, and the aged stream's is {aged_f1:.4f}; {cpu_seconds:.1f} CPU s",
    "rebuild": (
        "{seconds:.1f} s and {cpu_seconds:.1f} CPU s, while the service took {rows} rows in "
        "{service_cpu_seconds:.1f} CPU s; the longest wait for one was {longest_wait:.2f} s; "
        "{published_again:,} of {records:,} records were published again, {with_new_entity:,} "
        "with another entity; then {wrong_records} wrong records, a largest gap of "
        "{largest_gap:.3f} and F1 {f1:.4f}"
    ),
}
_COMPARED = {
    "backlog": ("cpu_seconds", "median_seconds", "resident_bytes", "requests", "links"),
    "trickle": ("cpu_seconds", "median_seconds", "requests"),
    "erasure": ("seconds", "cpu_seconds", "requests"),
    "restart": ("seconds", "cpu_seconds", "requests", "resident_bytes"),
}


class Report:
    def __init__(self, path: Path) -> None:
        self._path = path
        path.write_text("")
        self._steps: dict[str, list[Figures]] = {}
        self._is_in_table = False
        self.has_failures = False

    def measure(self, step: str, take: Callable[[], Figures]) -> bool:
        """False if the step failed, which need not cost the later ones."""
        try:
            figures = take()
        except Exception as error:
            traceback.print_exc(file=sys.stderr)
            self._write({"step": step, "error": str(error)})
            self._say(f"{step} FAILED: {error}")
            self.has_failures = True
            return False
        self._write({"step": step, **figures})
        self._steps.setdefault(step, []).append(figures)
        if step == "backlog":
            self._add_row(_with_units(figures))
        else:
            self._say(f"{step}: {_SENTENCES[step].format(**_with_units(figures))}")
        return True

    def conclude(self) -> None:
        for step, names in _COMPARED.items():
            if len(runs := self._steps.get(step, [])) > 1:
                ratios = (
                    f"{name} {runs[-1][name] / (runs[0][name] or 1e-9):.2f}" for name in names
                )
                self._say(f"{step}, the last over the first: {', '.join(ratios)}")
        if (rebuild := self._last("rebuild")) and (fresh := self._last("fresh link")):
            ratio = rebuild["cpu_seconds"] / fresh["cpu_seconds"]
            self._say(f"rebuild over the fresh link, in CPU with each one's start: {ratio:.2f}")
        if "backlog" in self._steps:
            self._say_month()

    def _say_month(self) -> None:
        """A backlog has its share of folds and no idle time, and a short trickle the reverse."""
        runs = self._steps["backlog"]
        rows = sum(run["rows"] for run in runs)
        month = {
            name: MONTH * sum(run[name] * run["rows"] for run in runs) / rows
            for name in ("requests", *KINDS, "sent", "received")
        }
        month["idle"] = MONTH * self._last("trickle").get("idle_requests", 0)
        month["requests"] += month["idle"]
        self._write({"step": "month", **month})
        kinds = (f"{kind} {month[kind] / 1e6:.2f}" for kind in (*KINDS, "idle") if month[kind])
        self._say(
            f"a month of {MONTH:,} versions: {month['requests'] / 1e6:.2f} million requests "
            f"({', '.join(kinds)}), {month['sent'] / 1e9:.1f} GB sent and "
            f"{month['received'] / 1e9:.1f} GB read"
        )

    def _last(self, step: str) -> Figures:
        return self._steps.get(step, [{}])[-1]

    def _add_row(self, figures: Figures) -> None:
        if not self._is_in_table:
            print_heading(*_BACKLOG)
        self._is_in_table = True
        print_row(cell.format(**figures) for cell in _BACKLOG.values())

    def _say(self, text: str) -> None:
        print(f"\n- {text}" if self._is_in_table else f"- {text}", flush=True)
        self._is_in_table = False

    def _write(self, line: dict[str, object]) -> None:
        with self._path.open("a") as results:
            print(json.dumps(line), file=results)


def _with_units(figures: Figures) -> Figures:
    sizes = {name: size for name, size in figures.items() if name.endswith("_bytes")}
    megabytes = {name.replace("_bytes", "_mb"): size / 1e6 for name, size in sizes.items()}
    kilobytes = {f"{name}_kb": figures.get(name, 0) / 1e3 for name in ("sent", "received")}
    return figures | megabytes | kilobytes
