"""What `simulate` shows of flower choice."""

from evoplastic.report.foraging import foraging_view

VIEW = foraging_view
