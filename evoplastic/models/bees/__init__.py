"""The foraging bees of Niv et al. (2002) and of Montague, Dayan and Sejnowski (1993)."""
