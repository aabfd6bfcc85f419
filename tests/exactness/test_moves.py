"""Each move alone must leave exact draws exact, even when most candidates are pruned away."""

import inspect
from functools import cache

import numpy as np
import pytest
from numba import njit

from linkstream.containers.lists import owners_of, pack
from linkstream.engine.region import Region
from linkstream.model.chains import entity_labels
from linkstream.model.likelihood import draw_sources
from linkstream.model.parameters import draw_m_and_u, load_ratios
from linkstream.model.problem import member_at
from linkstream.model.seats import load_entities
from linkstream.runtime.reference import by_reference
from linkstream.runtime.threads import Threads
from linkstream.samplers.graph import new_graph
from linkstream.samplers.moves import exchange, locally_balanced, merge_split, reseat
from linkstream.samplers.moves.proposals import STEPS
from linkstream.samplers.sweeps import Plan, Sweeper
from tests.exactness.cases import LIMIT, streamed, worst_error

pytestmark = pytest.mark.slow

MEMBERS = 12_000
SEEDS = np.arange(MEMBERS, dtype=np.uint32)
MODELS = ("pairwise", "copy", "copy_duplicates", "tree_kin_duplicates", "founders_duplicates")


@cache
def exact_region(model):
    sampler = {"method": "smcmc", "move": "reseat", "sweeps": 15, "members": MEMBERS}
    state = streamed(model, sampler)._state
    with Threads(1) as threads:
        region = Region(state, np.arange(len(state.corpus)), state.corpus.newest_start, threads)
    assert error(model, region.members) < LIMIT
    return region


def pruned(model):
    """A sweeper with 60% of the edges, many of them one-way, and a copy of the exact draws."""
    region = exact_region(model)
    problem, graph = region.task.problem, region.task.graph
    kept = np.random.default_rng(1).random(len(graph.others)) < 0.6
    edges = pack(owners_of(graph.offsets)[kept], graph.others[kept])
    rivals = pack(*np.nonzero(np.triu(problem.slots[:, None] == problem.slots, 1)))
    graph = new_graph(len(graph.visits), edges, graph.visits, rivals, graph.new_visits)
    return Sweeper(region.task._replace(graph=graph)), region.members.take(np.arange(MEMBERS))


def error(model, members):
    return worst_error(model, entity_labels(members.before))


@pytest.mark.parametrize(
    ("move", "block"),
    [("component", 9), ("reseat", 9), ("locally_balanced", 9), ("locally_balanced", 2)],
)
@pytest.mark.parametrize("model", MODELS)
def test_a_move_keeps_the_posterior(model, move, block):
    sweeper, members = pruned(model)
    sweeper.sweep(members, SEEDS, Plan(STEPS.index(move), 12, block_size=block))
    assert (members.before != exact_region(model).members.before).any(axis=1).mean() > 0.5
    assert error(model, members) < LIMIT


CALLS = {
    reseat: "reseat_sweep(problem, graph, member, scratch, graph.visits)",
    merge_split: "merge_split_sweep(problem, graph, member, scratch, Rates(0.8, 0.3, 4))",
    exchange: "exchange_sweep(problem, member, scratch, graph.rivals)",
    locally_balanced: ("locally_balanced_sweep(problem, graph, member, scratch, graph.visits, 9)"),
}
DRIVER = """
@njit
def drive(problem, graph, members, scratch, sweeps):
    problem, graph = by_reference(problem), by_reference(graph)
    scratch, accepted = by_reference(scratch), 0
    np.random.seed(1)
    for at in range(len(members.before)):
        member = by_reference(member_at(members, at))
        load_entities(member, scratch)
        for _ in range(sweeps):
            draw_m_and_u(problem, member)
            load_ratios(problem, member, scratch)
            for _ in range({repeats}):
                accepted += {call}[1]
            draw_sources(problem, member, scratch, graph.visits)
    return accepted
"""
TOOLS = (njit, by_reference, member_at, draw_m_and_u, load_ratios, draw_sources, load_entities)


@cache
def driver(module, right="", wrong=""):
    """Sweeps of one move alone, compiled from its source with `right` replaced by `wrong`."""
    source = inspect.getsource(module)
    assert right in source
    scope = {"np": np, "by_reference": by_reference, "__name__": __name__}
    scope |= {tool.__name__: tool for tool in TOOLS if tool is not by_reference}
    repeats = 4 if module is merge_split else 1  # few of its visits lead to a proposal
    exec(source.replace(right, wrong) + DRIVER.format(call=CALLS[module], repeats=repeats), scope)
    return scope["drive"]


def error_after(drive, model):
    sweeper, members = pruned(model)
    assert drive(sweeper.problem, sweeper.graph, members, sweeper.scratch, 25) > MEMBERS / 2
    return error(model, members)


@pytest.mark.parametrize("model", MODELS)
def test_merge_split_alone_keeps_the_posterior(model):
    assert error_after(driver(merge_split), model) < LIMIT


@pytest.mark.parametrize("model", ["pairwise", "copy", "tree_kin", "founders"])
def test_exchange_alone_keeps_the_posterior(model):
    assert error_after(driver(exchange), model) < LIMIT


@pytest.mark.parametrize(
    ("module", "right", "wrong", "model"),
    [
        (merge_split, "-(log_merge + log_chance)", "-log_merge", "copy_duplicates"),
        (locally_balanced, "np.random.random() * backward < forward", "backward > 0", "copy"),
        (reseat, "log_ratio = correction + ", "log_ratio = ", "copy"),
    ],
    ids=["merge_split", "locally_balanced", "reseat"],
)
def test_a_dropped_hastings_term_is_caught(module, right, wrong, model):
    assert error_after(driver(module, right, wrong), model) > LIMIT
