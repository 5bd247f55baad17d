"""Statistics of results: intervals, comparisons, grouped tables and pedigrees."""
