"""Layered networks whose plasticity rule is a formula.

From the settings to a running network:

    architecture    the `[controller]` table, and the preset rules
    parser          reads the rule's text into a `formula`
    blueprint       the layers and the genes that follow, for one task's inputs and outputs
    translation     turns the formula into functions that numba compiles
    layout          decides where each number is kept in the SIMD lanes
    block           the state of running networks, and their birth
    update          one step of a block, with the help of `signals`

`transfer` carries a champion into another blueprint, with the help of `matching`, `inertness` and
`differences`.

`controller` and `encoding` are what the rest of the package sees.
"""
