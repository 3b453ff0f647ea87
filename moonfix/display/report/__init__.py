"""The report: one HTML file that needs nothing else."""

from .writing import write_check_report, write_plan_report, write_report

__all__ = ["write_check_report", "write_plan_report", "write_report"]
