"""Layered networks whose plasticity rule, and whose neurons, are formulas.

From the settings to a running network:

    architecture    the `[controller]` table, with each `gene`
    parser          reads a text, or one of the `presets`, into a `formula`
    assembly        builds the `layers` for one task's inputs and outputs
    names           says what each name in their formulas means
    blueprint       holds the layers, and the genes that follow from them
    compiler/       turns a blueprint into machine code

`transfer` carries a champion into another blueprint, with the help of `matching`, `inertness` and
`differences`.

`controller` and `encoding` are what the rest of the package sees.
"""
