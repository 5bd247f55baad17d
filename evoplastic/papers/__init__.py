"""One module a paper: its experiments, claims and figures."""
