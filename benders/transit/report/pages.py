"""Which page reports a plan."""

from importlib import import_module
from typing import Any


def page(plan: Any) -> str:
    """The report as one HTML file that works offline. Raises `UsageError` if the run found no plan.

    A model's report is the function `page` of its module `report.page`.
    """
    model = plan.scenario.settings.model.replace("-", "_")
    return import_module(f"benders.transit.{model}.report.page").page(plan)
