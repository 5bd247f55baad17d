"""The JSON files of two other ETBD programs: Riley's PyETBD, and pyetbd."""

from evoplastic.experiment.etbd_files.reader import read_etbd_file

__all__ = ["read_etbd_file"]
