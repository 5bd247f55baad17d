"""Read the JSON input files of two other ETBD programs: Riley's PyETBD, and pyetbd."""
