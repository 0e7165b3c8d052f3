"""Which page reports a plan."""

from importlib import import_module
from typing import Any


def page(plan: Any) -> str:
    """The report as one HTML file that works offline. Raises `UsageError` if the run found no plan.

    A model's report is the function `page` of the module `<model>_page` in this package.
    """
    model = plan.scenario.settings.model.replace("-", "_")
    return import_module(f"{__package__}.{model}_page").page(plan)
