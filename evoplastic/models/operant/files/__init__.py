"""The JSON files of two other ETBD programs: Riley's PyETBD, and pyetbd."""
