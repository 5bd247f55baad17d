"""Section 2 of Niv et al. (2002), one bee at a time, in plain Python that numba can compile.

Genes are an array, in this order: 7 synapses, 4 dependencies, 6 weights, m, b, 2 × (A, B, C, D), η.
Colours are 0 for blue, 1 for yellow and 2 for neutral.
"""

import math
import random

RAYS = 8
# (sideways, upward) for rays on the ring that halves the cross-section of a 10° cone.
RING = math.tan(math.radians(10 / 2)) / math.sqrt(2)
ANGLES = [(ray + 0.5) * 2 * math.pi / RAYS for ray in range(RAYS)]
OFFSETS = tuple((RING * math.cos(angle), RING * math.sin(angle)) for angle in ANGLES)


def brain_step(genes, weights, view, last_view, nectar, landed, positive=False):
    """Equations 1 and 3. Changes `weights`, and returns P."""
    output = nectar * genes[6]
    for colour in range(3):
        output += weights[colour] * view[colour]
        output += weights[3 + colour] * (view[colour] - last_view[colour])
    for module in range(2):
        needs_other, needs_reward = genes[7 + 2 * module], genes[8 + 2 * module]
        if needs_reward and not landed:
            continue
        rule = 19 + 4 * module
        a, b, c, d = genes[rule], genes[rule + 1], genes[rule + 2], genes[rule + 3]
        for colour in range(3):
            activity = (view[colour], view[colour] - last_view[colour])
            own, other, synapse = activity[module], activity[1 - module], 3 * module + colour
            fires = other > 0 if positive else other != 0
            if genes[synapse] and (fires or not needs_other):
                change = genes[27] * (a * own * output + b * own + c * output + d)
                weights[synapse] = min(max(weights[synapse] + change, -1.0), 1.0)
    return output


def turn_probability(genes, output):
    """Equation 2."""
    return 1 / (1 + math.exp(min(genes[17] * output + genes[18], 700.0)))


def colour_at(flowers, x, y):
    edge = len(flowers) - 0.5
    if -0.5 < x < edge and -0.5 < y < edge:
        return int(flowers[int(x + 0.5), int(y + 0.5)])
    return 2


def heading_of(azimuth, descent):
    return math.cos(azimuth), math.sin(azimuth), math.cos(descent), math.sin(descent)


def random_heading():
    return heading_of(2 * math.pi * random.random(), math.pi / 2 * random.random())


def look(flowers, x, y, height, heading):
    """The shares of blue, yellow and neutral in the view."""
    east, north, level, fall = heading
    blue = yellow = 0
    for sideways, upward in OFFSETS:
        forward, down = level + upward * fall, fall - upward * level
        if down > 0:
            reach = height / down
            colour = colour_at(
                flowers,
                x + reach * (forward * east - sideways * north),
                y + reach * (forward * north + sideways * east),
            )
            blue += colour == 0
            yellow += colour == 1
    return blue / RAYS, yellow / RAYS, (RAYS - blue - yellow) / RAYS


def lifetime(genes, flowers):
    """Mean nectar and mean steps of flight in 100 trials of the uncertain world."""
    weights = genes[:6] * genes[11:17]
    constant, switch = random.randrange(2), random.randrange(25, 75)
    nothing, total, steps = (0.0, 0.0, 0.0), 0.0, 0
    for trial in range(100):
        if trial == switch:
            constant = 1 - constant
        x, y = 60 * random.random() - 0.5, 60 * random.random() - 0.5
        height, heading, last_view, colour = 8 + random.random(), random_heading(), nothing, 2
        for _ in range(100):
            view = look(flowers, x, y, height, heading)
            output = brain_step(genes, weights, view, last_view, 0.0, False)
            last_view, steps = view, steps + 1
            if random.random() < turn_probability(genes, output):
                heading = random_heading()
            east, north, level, fall = heading
            lands = height <= fall
            length = height / fall if lands else 1.0
            x, y, height = x + length * level * east, y + length * level * north, height - fall
            if lands:
                colour = colour_at(flowers, x, y)
                break
        nectar = 0.0
        if colour == constant:
            nectar = 0.7
        elif colour == 1 - constant and random.random() < 0.2:
            nectar = 1.0
        brain_step(genes, weights, nothing, last_view, nectar, True)
        total += nectar
    return total / 100, steps / 100
