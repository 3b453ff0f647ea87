"""When to listen, and how good the fix will be."""

from moonfix.model.link_budget import LinkBudget

from .error_map import ErrorMap, error_map
from .forecast import Forecast
from .planner import plan
from .results import Plan, Window

__all__ = ["ErrorMap", "Forecast", "LinkBudget", "Plan", "Window", "error_map", "plan"]
