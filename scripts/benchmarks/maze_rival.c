/* Modulatory networks in the double T-maze, in C. `benchmark_maze_in_c.py` builds and calls this.
 *
 * It runs 16 lifetimes at a time, with the arithmetic of evoplastic/networks/modulatory/step.py
 * in the same order. Unless the compiler may fuse multiplications with additions, every lifetime
 * therefore has evoplastic's score.
 *
 * It knows only the paper's maze, whose sections all take three updates. So all lanes can walk
 * through a trial together, and one that has crashed stands still until the next trial.
 */

#include <stdint.h>
#ifdef __AVX512F__
#include <immintrin.h>
#endif

enum { LANES = 16, MAX_NEURONS = 12 };
enum { BIAS, TURN, HOME, MAZE_END, REWARD, INPUTS };
enum { MAX_UNITS = INPUTS + MAX_NEURONS };
enum { ETA_A, ETA_B, ETA_C, ETA_D, RULE_TERMS };
enum { HIGH_REWARDS, LOW_REWARDS, CRASHES, WRONG_TURNS };

/* Home is section 0. Odd sections are corridors, and the other even ones are turning points. */
enum { TURNS = 2, END_SECTION = 2 * TURNS + 2, SECTIONS = 2 * END_SECTION, SECTION_UPDATES = 3 };

static const float HIGH_REWARD = 1.0f;
static const float LOW_REWARD = 0.2f;
static const float TURN_THRESHOLD = 1.0 / 3.0;
static const float WEIGHT_RANGE = 10.0f;
static const float NOISE_SCALE = 0.01 / 2147483648.0;

typedef float Floats __attribute__((vector_size(4 * LANES)));
typedef int32_t Ints __attribute__((vector_size(4 * LANES)));
typedef uint32_t Words __attribute__((vector_size(4 * LANES)));
typedef Ints Mask; /* -1 in the lanes where a condition holds, and 0 elsewhere. */

/* Units are the inputs, then the standard neurons with the output first, then the modulatory. */
typedef struct {
    int neurons;
    int first_modulatory;
    int learns[MAX_NEURONS];
    Floats rule[RULE_TERMS];
    Floats weights[MAX_NEURONS][MAX_UNITS];
    Mask connected[MAX_NEURONS][MAX_UNITS];
    Floats signals[MAX_UNITS];
    Words generators[MAX_UNITS];
} Networks;

static inline Floats all(float value) {
    return (Floats){0} + value;
}

static inline Floats where(Mask mask, Floats if_set, Floats otherwise) {
    return (Floats)(((Ints)if_set & mask) | ((Ints)otherwise & ~mask));
}

static inline Floats only(Mask mask, Floats value) {
    return (Floats)((Ints)value & mask);
}

static inline Floats clip(Floats value, float limit) {
#ifdef __AVX512F__
    return _mm512_min_ps(_mm512_max_ps(value, all(-limit)), all(limit));
#else
    for (int lane = 0; lane < LANES; lane++) {
        float raised = value[lane] > -limit ? value[lane] : -limit;
        value[lane] = raised < limit ? raised : limit;
    }
    return value;
#endif
}

static inline int any(Mask mask) {
    int32_t bits = 0;
    for (int lane = 0; lane < LANES; lane++)
        bits |= mask[lane];
    return bits != 0;
}

static inline Floats tanh_half(Floats value) {
    Floats x = clip(value, 14.0f);
    Floats square = x * x;

    Floats numerator = 0.0138731139f * square + 31.8569594f;
    numerator = numerator * square + 6848.51576f;
    numerator = numerator * square + 222324.148f;

    Floats denominator = square + 587.762834f;
    denominator = denominator * square + 50750.31f;
    denominator = denominator * square + 444648.295f;

    return x * numerator / denominator;
}

static inline Floats draw_noise(Networks *net, int unit, Mask walking) {
    Words state = net->generators[unit] * 747796405u + 1013904223u;
    net->generators[unit] = (Words)where(walking, (Floats)state, (Floats)net->generators[unit]);
    return __builtin_convertvector((Ints)state, Floats) * NOISE_SCALE;
}

static inline Floats weighted_sum(const Networks *net, int neuron, int first_unit, int end_unit) {
    Floats total = {0};
    for (int unit = first_unit; unit < end_unit; unit++)
        total += net->weights[neuron][unit] * net->signals[unit];
    return total;
}

static inline void learn(Networks *net, int neuron, Floats gate, Floats post) {
    Floats slope = gate * (net->rule[ETA_A] * post + net->rule[ETA_B]);
    Floats offset = gate * (net->rule[ETA_C] * post + net->rule[ETA_D]);

    for (int unit = 0; unit < net->first_modulatory; unit++) {
        Floats change = only(net->connected[neuron][unit], slope * net->signals[unit] + offset);
        net->weights[neuron][unit] = clip(net->weights[neuron][unit] + change, WEIGHT_RANGE);
    }
}

/* Update the networks of the walking lanes once, and return their output. */
static inline Floats update(Networks *net, const Floats *inputs, Mask walking) {
    const int neurons = net->neurons;
    Floats outputs[MAX_NEURONS];
    Floats gates[MAX_NEURONS];

    for (int unit = 0; unit < INPUTS; unit++)
        net->signals[unit] = inputs[unit] + draw_noise(net, unit, walking);

    for (int neuron = 0; neuron < neurons; neuron++) {
        Floats activation = weighted_sum(net, neuron, 0, net->first_modulatory);
        outputs[neuron] = tanh_half(activation) + draw_noise(net, INPUTS + neuron, walking);
    }

    for (int neuron = 0; neuron < neurons; neuron++) {
        if (net->learns[neuron]) {
            Floats modulation = weighted_sum(net, neuron, net->first_modulatory, INPUTS + neurons);
            gates[neuron] = only(walking, tanh_half(modulation));
        }
    }

    for (int neuron = 0; neuron < neurons; neuron++) {
        if (net->learns[neuron])
            learn(net, neuron, gates[neuron], outputs[neuron]);
    }

    for (int neuron = 0; neuron < neurons; neuron++) {
        Floats *signal = &net->signals[INPUTS + neuron];
        *signal = where(walking, outputs[neuron], *signal);
    }
    return net->signals[INPUTS];
}

/* Walk from home to an end and back. Subtracting a mask adds one to a count. */
static void run_trial(Networks *net, Ints high_end, Ints *counts) {
    Mask walking = (Ints){0} - 1;
    Ints path = {0}; /* The turns between home and the walker, as bits with right as 1. */

    for (int section = 0; section < SECTIONS && any(walking); section++) {
        const int is_corridor = section % 2;
        const int is_turn = !is_corridor && section != 0 && section != END_SECTION;

        Floats inputs[INPUTS] = {[BIAS] = all(1), [TURN] = all(is_turn), [HOME] = all(!section)};
        if (section == END_SECTION) {
            Mask is_high = path == high_end;
            counts[HIGH_REWARDS] -= walking & is_high;
            counts[LOW_REWARDS] -= walking & ~is_high;
            inputs[MAZE_END] = all(1);
            inputs[REWARD] = where(is_high, all(HIGH_REWARD), all(LOW_REWARD));
        }

        Mask left = {0};
        Mask right = {0};
        Mask veered = {0};
        for (int step = 0; step < SECTION_UPDATES; step++) {
            Floats output = update(net, inputs, walking);
            left = output < -TURN_THRESHOLD;
            right = output > TURN_THRESHOLD;
            veered |= left | right;
        }

        Mask crashed = {0};
        if (is_corridor)
            crashed = walking & veered;
        if (is_turn)
            crashed = walking & ~(left | right);
        counts[CRASHES] -= crashed;
        walking &= ~crashed;

        if (is_turn && section < END_SECTION)
            path = (path << 1) | (right & 1);
        if (is_turn && section > END_SECTION) {
            /* A right turn on the way out needs a left turn on the way back. */
            Mask lost = walking & ((right & 1) == (path & 1));
            counts[WRONG_TURNS] -= lost;
            walking &= ~lost;
            path >>= 1;
        }
    }
}

/* Run the lifetimes of one of evoplastic's blocks, and add what happens to `counts`.
 * The arrays are those of its `Block` and `Walkers`, whose rows are aligned. */
void run_lifetimes(int neurons, int first_modulatory, const Floats *rule, const Floats *weights,
                   const Mask *connected, const Words *generators, int trials,
                   const Ints *high_ends, Ints *counts) {
    Networks net = {.neurons = neurons, .first_modulatory = first_modulatory};
    const int units = INPUTS + neurons;

    for (int term = 0; term < RULE_TERMS; term++)
        net.rule[term] = rule[term];
    for (int unit = 0; unit < units; unit++)
        net.generators[unit] = generators[unit];

    for (int neuron = 0; neuron < neurons; neuron++) {
        for (int unit = 0; unit < units; unit++) {
            net.weights[neuron][unit] = weights[neuron * units + unit];
            net.connected[neuron][unit] = connected[neuron * units + unit];

            /* Without a connection from a modulatory neuron in any lane, it can be skipped. */
            if (unit >= first_modulatory && any(net.connected[neuron][unit]))
                net.learns[neuron] = 1;
        }
    }

    for (int trial = 0; trial < trials; trial++)
        run_trial(&net, high_ends[trial], counts);
}
