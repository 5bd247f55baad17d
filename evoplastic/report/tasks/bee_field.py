"""What `simulate` shows of the bee field."""

from evoplastic.report.foraging import foraging_view

VIEW = foraging_view
