/* The bandit and the cart of benchmark_small_networks.py, as one would write them in C for speed.
 *
 * Sixteen networks run side by side, in loops that the compiler turns into SIMD instructions. Their
 * sizes are constants. The bandit is vectorised too. The cart is stepped for one lifetime at a time.
 *
 * Usage: small_networks bandit|cart GENES.f32
 * Prints the steps per core-second, and the mean score.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { LANES = 16, STEPS = 100, ARMS = 5, SENSES = 4, HIDDEN = 16, RULE_GENES = 5, MAX_GENES = 402 };

/* Unrolled, these loops would no longer be vectorised. */
#define FOR_LANES _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)

typedef float Row[LANES];

static Row genes[MAX_GENES];
static uint64_t streams[LANES];

/* SplitMix64, as in evoplastic. */
static double uniform(uint64_t *stream) {
    uint64_t bits = *stream += 0x9E3779B97F4A7C15u;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9u;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBu;
    return (int64_t)((bits ^ (bits >> 31)) >> 11) * 0x1p-53;
}

/* A cheap stand-in for tanh, which is off by up to 0.024. */
static inline float rough_tanh(float x) {
    x = x > 3 ? 3 : x;
    x = x < -3 ? -3 : x;
    return x * (27 + x * x) / (27 + 9 * x * x);
}

/* Return the sum of the scores of one lifetime in each lane. */
static double run_bandits(void) {
    enum { BIRTH_WEIGHT, PRIOR, HOPE, BONUS, HASTE };
    double probabilities[LANES][ARMS];
    Row w[ARMS], prior, haste;
    Row pulls[ARMS] = {0};
    Row wins[ARMS] = {0};
    double score = 0;

    FOR_LANES {
        prior[lane] = expf(genes[PRIOR][lane]);
        haste[lane] = expf(genes[HASTE][lane]) / 100;
        for (int arm = 0; arm < ARMS; arm++) {
            probabilities[lane][arm] = uniform(&streams[lane]);
            w[arm][lane] = genes[BIRTH_WEIGHT][lane];
        }
    }

    for (int age = 1; age <= STEPS; age++) {
        Row best, reward;
        int chosen[LANES] = {0};

        FOR_LANES best[lane] = w[0][lane];
        for (int arm = 1; arm < ARMS; arm++) {
            FOR_LANES {
                int is_larger = w[arm][lane] > best[lane];
                chosen[lane] = is_larger ? arm : chosen[lane];
                best[lane] = is_larger ? w[arm][lane] : best[lane];
            }
        }

        int payouts = 0;
        FOR_LANES {
            int pays = uniform(&streams[lane]) < probabilities[lane][chosen[lane]];
            reward[lane] = pays;
            payouts += pays;
        }
        score += payouts;

        for (int arm = 0; arm < ARMS; arm++) {
            FOR_LANES {
                float post = chosen[lane] == arm;
                pulls[arm][lane] += post;
                wins[arm][lane] += post * reward[lane];

                float count = pulls[arm][lane] + prior[lane];
                float value = (wins[arm][lane] + prior[lane] * genes[HOPE][lane]) / count;
                float hurry = age * haste[lane];
                w[arm][lane] = value + genes[BONUS][lane] * (1 - hurry * hurry) / sqrtf(count);
            }
        }
    }
    return score;
}

/* Take one step of a cart and its pole, and return the reward. */
static double push_cart(double *cart, double push) {
    enum { POSITION, SPEED, ANGLE, SPIN };
    double sine = sin(cart[ANGLE]);
    double cosine = cos(cart[ANGLE]);

    double force = (10 * push + 0.05 * cart[SPIN] * cart[SPIN] * sine) / 1.1;
    double turning = (9.8 * sine - cosine * force) / (0.5 * (4.0 / 3 - cosine * cosine / 11));
    double acceleration = force - 0.05 * turning * cosine / 1.1;

    cart[POSITION] += 0.02 * cart[SPEED];
    cart[SPEED] += 0.02 * acceleration;
    cart[ANGLE] += 0.02 * cart[SPIN];
    cart[SPIN] += 0.02 * turning;
    return cosine;
}

/* Pass forward through one layer, and then change its weights. `rule` is [gene][synapse]. */
static inline void step_layer(int neurons, int sources, Row *restrict w, const Row *restrict rule,
                              const Row *restrict pre, Row *restrict post) {
    int synapses = neurons * sources;

    for (int neuron = 0; neuron < neurons; neuron++) {
        Row drive = {0};
        for (int source = 0; source < sources; source++) {
            FOR_LANES drive[lane] += w[neuron * sources + source][lane] * pre[source][lane];
        }
        FOR_LANES post[neuron][lane] = rough_tanh(drive[lane]);

        for (int source = 0; source < sources; source++) {
            int synapse = neuron * sources + source;
            FOR_LANES {
                float x = pre[source][lane];
                float y = post[neuron][lane];
                float eta = rule[synapse][lane];
                float a = rule[synapse + synapses][lane];
                float b = rule[synapse + 2 * synapses][lane];
                float c = rule[synapse + 3 * synapses][lane];
                float d = rule[synapse + 4 * synapses][lane];
                w[synapse][lane] += eta * (a * x * y + b * x + c * y + d);
            }
        }
    }
}

static double run_carts(void) {
    /* Each layer's genes are its weight at birth, and then its rule. */
    const Row *first_genes = genes;
    const Row *second_genes = genes + 1 + RULE_GENES * HIDDEN * SENSES;

    double carts[LANES][SENSES];
    Row first[HIDDEN * SENSES], second[HIDDEN];
    double score = 0;

    FOR_LANES {
        for (int sense = 0; sense < SENSES; sense++) {
            carts[lane][sense] = 0.1 * uniform(&streams[lane]) - 0.05;
        }
        for (int synapse = 0; synapse < HIDDEN * SENSES; synapse++) {
            first[synapse][lane] = first_genes[0][lane];
        }
        for (int synapse = 0; synapse < HIDDEN; synapse++) {
            second[synapse][lane] = second_genes[0][lane];
        }
    }

    for (int step = 0; step < STEPS; step++) {
        Row inputs[SENSES], hidden[HIDDEN], output[1];
        for (int sense = 0; sense < SENSES; sense++) {
            FOR_LANES inputs[sense][lane] = carts[lane][sense];
        }

        step_layer(HIDDEN, SENSES, first, first_genes + 1, inputs, hidden);
        step_layer(1, HIDDEN, second, second_genes + 1, hidden, output);
        FOR_LANES score += push_cart(carts[lane], output[0][lane]);
    }
    return score;
}

int main(int argument_count, char **arguments) {
    FILE *file = argument_count == 3 ? fopen(arguments[2], "rb") : NULL;
    if (file == NULL) {
        fputs("Usage: small_networks bandit|cart GENES.f32\n", stderr);
        return 2;
    }

    float genome[MAX_GENES];
    size_t gene_count = fread(genome, sizeof(float), MAX_GENES, file);
    FOR_LANES {
        streams[lane] = (uint64_t)lane << 48;
        for (size_t gene = 0; gene < gene_count; gene++) {
            genes[gene][lane] = genome[gene];
        }
    }

    int is_bandit = strcmp(arguments[1], "bandit") == 0;
    int blocks = is_bandit ? 40000 : 8000;
    double total = 0;

    clock_t started = clock();
    for (int block = 0; block < blocks; block++) {
        total += is_bandit ? run_bandits() : run_carts();
    }
    double seconds = (double)(clock() - started) / CLOCKS_PER_SEC;

    double lifetimes = (double)blocks * LANES;
    printf("%f %f\n", lifetimes * STEPS / seconds, total / lifetimes);
    return 0;
}
