"""Compile a blueprint into machine code that takes one step of its networks.

The code is traced (see `numerics/tracing.py`) for one blueprint and one layout. So all sizes are
constants, and a network pays only for what its formulas name.

    layout          the two ways to use the SIMD lanes, and the choice between them
    memory          where each number is kept, and what it is at birth
    step            the order of one step, which `modulation`, `synapses`, `neurons` and
                    `outputs` carry out on the signals that `sources` brings
    translation     turns a formula into `terms`, with the help of `axes`, `arithmetic`,
                    `reductions` and `noise`
    program         the compiled step together with its memory's plan
    block           the running networks, as numba's kernels see them
    single          one of them, stepped from Python

None of a user's text reaches the code: names become positions in memory.
"""
