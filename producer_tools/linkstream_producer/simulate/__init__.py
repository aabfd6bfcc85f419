"""Simulated files of records whose true entities are known."""

from linkstream_producer.simulate.arrivals import SimulatedFile, simulate
from linkstream_producer.simulate.design import Design
from linkstream_producer.simulate.output import write_simulation

__all__ = ["Design", "SimulatedFile", "simulate", "write_simulation"]
