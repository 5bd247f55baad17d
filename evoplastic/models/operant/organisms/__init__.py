"""The artificial organisms of Riley (2022): the ETBD, net one and net two."""
