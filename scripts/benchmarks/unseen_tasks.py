"""Four learning tasks that were written after the starting study was fixed, each with a rival.

They differ in shape: one-hot or dense inputs, a choice or a graded output, rewards at once or
later, and a problem that stays or changes. `benchmark_starting_study.py` imports this module.

Never tune the study on these tasks. If it changes in their light, write others.
"""

import numpy as np

import evoplastic
from evoplastic import below, normal, uniform

# Every task counts its steps in the first entry of `state`.
STEP_COUNT = 0


# Card sorting, after the Wisconsin test.

DIMENSIONS = 3
PILES = 3
CARDS = 120
SWITCH_CHANCE = 0.05

# Inputs, and an entry of `state`.
CORRECT = 0
FIRST_FEATURE = 1
SORTING_RULE = 1


class CardSorting(evoplastic.CompiledWorld):
    """Sort 120 cards by colour, shape or number. The rule is hidden, and changes now and then."""

    inputs = (
        "correct",
        *("red", "green", "blue"),
        *("star", "cross", "circle"),
        *("one", "two", "three"),
    )
    outputs = ("left", "middle", "right")

    @staticmethod
    def reset(settings, state, stream, inputs):
        state[SORTING_RULE] = below(stream, DIMENSIONS)
        for dimension in range(DIMENSIONS):
            inputs[FIRST_FEATURE + dimension * PILES + below(stream, PILES)] = 1

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        # The nth pile takes the nth colour, shape or number.
        rule = int(state[SORTING_RULE])
        reward = inputs[FIRST_FEATURE + rule * PILES + np.argmax(outputs)]

        if uniform(stream) < SWITCH_CHANCE:
            state[SORTING_RULE] = (rule + 1 + below(stream, DIMENSIONS - 1)) % DIMENSIONS

        inputs[:] = 0
        inputs[CORRECT] = reward
        for dimension in range(DIMENSIONS):
            inputs[FIRST_FEATURE + dimension * PILES + below(stream, PILES)] = 1

        state[STEP_COUNT] += 1
        return reward, state[STEP_COUNT] == CARDS

    def rival_policies(self):
        return {"Bayesian filter": filter_the_rule}


def filter_the_rule(settings, inputs, rng):
    """Keep the exact posterior of the rule, and choose the pile that is most likely right."""
    lifetimes = np.arange(len(inputs))
    belief = np.full((len(inputs), DIMENSIONS), 1 / DIMENSIONS)

    while True:
        card = inputs[:, FIRST_FEATURE:].reshape(-1, DIMENSIONS, PILES).copy()
        piles = np.einsum("ld,ldp->lp", belief, card).argmax(axis=1)
        yield piles

        belief *= card[lifetimes, :, piles] == inputs[:, [CORRECT]]
        belief /= belief.sum(axis=1, keepdims=True)
        belief += SWITCH_CHANCE * ((1 - belief) / (DIMENSIONS - 1) - belief)


# A linear contextual bandit.

TREATMENTS = 4
SYMPTOMS = 6
PATIENTS = 150
USUAL_OUTCOME = 50.0
EFFECT_SIZE = 5.0
OUTCOME_NOISE = 8.0

# Inputs, and entries of `state`.
OUTCOME = 0
FIRST_SYMPTOM = 1
FIRST_EFFECT = 1


class Clinic(evoplastic.CompiledWorld):
    """Give 150 patients one of four treatments each. Its effect is linear in six symptoms."""

    inputs = ("outcome", "fever", "pulse", "pressure", "sugar", "age", "weight")
    outputs = TREATMENTS
    state_size = FIRST_EFFECT + TREATMENTS * SYMPTOMS

    @staticmethod
    def reset(settings, state, stream, inputs):
        for effect in range(TREATMENTS * SYMPTOMS):
            state[FIRST_EFFECT + effect] = EFFECT_SIZE * normal(stream)
        for symptom in range(SYMPTOMS):
            inputs[FIRST_SYMPTOM + symptom] = normal(stream)

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        first_effect = FIRST_EFFECT + np.argmax(outputs) * SYMPTOMS

        # Treat this patient, and call in the next.
        outcome = USUAL_OUTCOME + OUTCOME_NOISE * normal(stream)
        for symptom in range(SYMPTOMS):
            outcome += state[first_effect + symptom] * inputs[FIRST_SYMPTOM + symptom]
            inputs[FIRST_SYMPTOM + symptom] = normal(stream)
        inputs[OUTCOME] = outcome

        state[STEP_COUNT] += 1
        return outcome / PATIENTS, state[STEP_COUNT] == PATIENTS

    def rival_policies(self):
        return {"LinUCB": upper_confidence_bounds}


def upper_confidence_bounds(settings, inputs, rng, optimism=1.0):
    """Bayesian linear regression for each treatment, with the true prior and noise."""
    lifetimes = np.arange(len(inputs))
    means = np.zeros((len(inputs), TREATMENTS, SYMPTOMS))
    covariances = np.tile(EFFECT_SIZE**2 * np.eye(SYMPTOMS), (len(inputs), TREATMENTS, 1, 1))

    while True:
        symptoms = inputs[:, FIRST_SYMPTOM:].copy()
        expected = np.einsum("lts,ls->lt", means, symptoms)
        directions = np.einsum("ltsr,lr->lts", covariances, symptoms)
        variances = np.einsum("lts,ls->lt", directions, symptoms)

        treatments = (expected + optimism * np.sqrt(variances)).argmax(axis=1)
        yield treatments

        # A Kalman update of the treatment that was given.
        given = (lifetimes, treatments)
        surprise = inputs[:, OUTCOME] - USUAL_OUTCOME - expected[given]
        gains = directions[given] / (variances[given] + OUTCOME_NOISE**2)[:, np.newaxis]
        means[given] += gains * surprise[:, np.newaxis]
        covariances[given] -= gains[:, :, np.newaxis] * directions[given][:, np.newaxis]


# Posted prices, with an unknown demand.

CUSTOMERS = 80
LOWEST_VALUE = 20.0
HIGHEST_VALUE = 90.0
VALUE_SPREAD = 10.0
HALF_OF_TOP_PRICE = 50.0

# Inputs, and an entry of `state`.
SHOP_IS_OPEN = 0
REVENUE = 1
SOLD = 2
TYPICAL_VALUE = 1


class Pricing(evoplastic.CompiledWorld):
    """Name a price from 0 to 100 to each of 80 customers, who buy if it is worth that to them."""

    inputs = ("open", "revenue", "sold")
    outputs = ("price",)

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[SHOP_IS_OPEN] = 1
        state[TYPICAL_VALUE] = LOWEST_VALUE + (HIGHEST_VALUE - LOWEST_VALUE) * uniform(stream)

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        price = HALF_OF_TOP_PRICE * (1 + min(max(outputs[0], -1.0), 1.0))
        value = state[TYPICAL_VALUE] + VALUE_SPREAD * (2 * uniform(stream) - 1)

        inputs[SOLD] = value >= price
        inputs[REVENUE] = price * inputs[SOLD]

        state[STEP_COUNT] += 1
        return inputs[REVENUE] / CUSTOMERS, state[STEP_COUNT] == CUSTOMERS

    def rival_policies(self):
        return {"best fixed price": best_fixed_price, "Bayesian pricing": price_by_posterior}


PRICES = np.linspace(0, 2 * HALF_OF_TOP_PRICE, 101)
TYPICAL_VALUES = np.linspace(LOWEST_VALUE, HIGHEST_VALUE, 141)
# As [typical value, price].
SALE_CHANCES = np.clip(0.5 + (TYPICAL_VALUES[:, np.newaxis] - PRICES) / (2 * VALUE_SPREAD), 0, 1)


def best_fixed_price(settings, inputs, rng):
    """The most that can be earned without learning."""
    price = PRICES[(SALE_CHANCES.mean(axis=0) * PRICES).argmax()]
    while True:
        yield np.full((len(inputs), 1), price / HALF_OF_TOP_PRICE - 1)


def price_by_posterior(settings, inputs, rng, optimism=0.5):
    """Keep the posterior of the typical value, and name the price with the best upper bound."""
    belief = np.full((len(inputs), len(TYPICAL_VALUES)), 1 / len(TYPICAL_VALUES))
    revenues = SALE_CHANCES * PRICES

    while True:
        expected = belief @ revenues
        variances = np.maximum(belief @ revenues**2 - expected**2, 0)
        offers = (expected + optimism * np.sqrt(variances)).argmax(axis=1)
        yield PRICES[offers, np.newaxis] / HALF_OF_TOP_PRICE - 1

        chances = SALE_CHANCES[:, offers].T
        belief *= np.where(inputs[:, [SOLD]], chances, 1 - chances)
        belief /= belief.sum(axis=1, keepdims=True)


# A labyrinth in the form of a binary tree.

DEPTH = 4
ENDS = 2**DEPTH
TRIPS = 50

# Inputs, and entries of `state`.
BIAS = 0
WATER = 1
FIRST_TURN = 2
WET_END = 1
PATH = 2


class Labyrinth(evoplastic.CompiledWorld):
    """Make 50 trips through four forks, to find the one of 16 ends that has water.

    The inputs show the turns of this trip so far, as ±1, and 0 for those still to come.
    """

    inputs = ("bias", "water", "first_turn", "second_turn", "third_turn")
    outputs = ("left", "right")

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[BIAS] = 1
        state[WET_END] = below(stream, ENDS)

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        fork = int(state[STEP_COUNT]) % DEPTH
        turn = np.argmax(outputs)
        state[PATH] = 2 * state[PATH] + turn

        if fork < DEPTH - 1:
            inputs[WATER] = 0
            inputs[FIRST_TURN + fork] = 2 * turn - 1
        else:
            inputs[WATER] = state[PATH] == state[WET_END]
            inputs[FIRST_TURN:] = 0
            state[PATH] = 0

        state[STEP_COUNT] += 1
        return inputs[WATER], state[STEP_COUNT] == TRIPS * DEPTH

    def rival_policies(self):
        return {"search and return": search_and_return}


def search_and_return(settings, inputs, rng):
    """Try the ends in order, and stay with the one that has water. No policy does better."""
    ends = np.zeros(len(inputs), int)
    while True:
        for fork in range(DEPTH):
            yield (ends >> (DEPTH - 1 - fork)) & 1
        ends += inputs[:, WATER] == 0
