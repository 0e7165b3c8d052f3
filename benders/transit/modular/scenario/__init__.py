"""Scenarios of the modular vehicles model."""

from benders.transit.modular.scenario.scenario import ModularScenario

__all__ = ["ModularScenario"]
