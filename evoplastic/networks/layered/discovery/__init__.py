"""Rules that evolution writes, for a layered network whose rule has a `?`.

    trees           a rule as nested tuples, and its text
    template        a rule with holes
    space           what one experiment's rules may be made of
    candidate       one individual, and its genome
    variation       random rules, mutation and crossover
    equivalence     tells rules apart by what they compute
    pruning         the rules that are one step smaller than a given one
    algebra         simplifies a rule with SymPy, and typesets it
    assembler       turns a rule into instructions
    interpreter     the machine code that runs those, in place of a compiled rule
    population      a batch of genomes in the form that a lifetime loop takes
    encoding        what the rest of the package sees

The search itself is in `search/discovery/`.
"""
