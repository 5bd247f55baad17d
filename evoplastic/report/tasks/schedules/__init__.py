"""What a simulation of schedules writes: totals, fits, preference and figures."""

from evoplastic.report.tasks.schedules.findings import view

VIEW = view
