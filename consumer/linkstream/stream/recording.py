"""What the store is to keep of a plan, once the engine has carried it out."""

import numpy as np

from linkstream.containers.text_table import ABSENT
from linkstream.engine import Engine
from linkstream.store.catalog import Catalog
from linkstream.store.contents import Change
from linkstream.stream.change_plan import ChangePlan
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.values.arrays import Array, Arrays
from linkstream.values.batch import Batch
from linkstream.values.decisions import as_rows


def change_of(plan: ChangePlan, engine: Engine, holdings: Holdings, digests: Digests) -> Change:
    """The engine has moved on, and the catalog not yet."""
    catalog = holdings.catalog
    batch, arrays = _rows(plan, catalog)
    if batch.source:
        arrays["field_digests"] = digests.of_fields(batch)
    if plan.heard:
        arrays["heard"] = _heard(plan, holdings)
    arrays["removed"] = catalog.serials[plan.edits.removed]
    arrays["decided"] = _decided(plan, engine, catalog)
    arrays["erased"] = plan.bars
    if plan.erasure:
        arrays["erased_under"] = plan.erasure.eras
    return Change(batch, plan.kind, arrays, plan.freed, numbering=plan.numbering)


def _rows(plan: ChangePlan, catalog: Catalog) -> tuple[Batch, Arrays]:
    """Those that add a record and those that amend one, with their digests."""
    if plan.digests is None:
        return plan.batch, {}
    if plan.amendments is None:
        return plan.batch, {"digests": plan.digests}
    batch, positions = plan.amendments.among(plan.batch.ids)
    amends, digests = positions != ABSENT, np.empty(len(positions), np.uint64)
    digests[amends], digests[~amends] = plan.amendments.digests, plan.digests
    return batch, {"digests": digests, "amended": np.where(amends, catalog.serials[positions], -1)}


def _heard(plan: ChangePlan, holdings: Holdings) -> Array:
    catalog, batch = holdings.catalog, plan.batch
    serials = {one: catalog.next_serial + row for row, one in enumerate(batch.ids)}
    held = [one for one in plan.heard if one not in serials]
    serials.update(
        zip(held, catalog.serials[holdings.find(batch.owner, held)].tolist(), strict=True)
    )
    return np.array([(serials[one], at) for one, at in plan.heard.items()], np.int64)


def _decided(plan: ChangePlan, engine: Engine, catalog: Catalog) -> Array:
    """The update's decisions by serial."""
    rows = as_rows(engine.decided)
    if len(rows):
        serials = catalog.serials
        if engine.has_compacted:
            serials = np.delete(
                serials, np.append(np.flatnonzero(catalog.is_removed), plan.edits.removed)
            )
        added = catalog.next_serial + np.arange(len(plan.batch.ids))
        rows[:, :2] = np.concatenate([serials, added])[rows[:, :2]]
    return rows
