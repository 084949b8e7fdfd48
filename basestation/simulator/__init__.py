"""A gateway and its mesh, which meet the station only on the wire."""

from basestation.simulator.faults import Fault, parse_fault
from basestation.simulator.runner import Runner
from basestation.simulator.scenario import read_scenario
from basestation.simulator.simulation import Simulation

__all__ = ["Fault", "Runner", "Simulation", "parse_fault", "read_scenario"]
