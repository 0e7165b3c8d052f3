"""Scenarios of the modular vehicles model."""

from benders.scenario.modular.scenario import ModularScenario

__all__ = ["ModularScenario"]
