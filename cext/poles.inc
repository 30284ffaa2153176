/* The roots of p(z) = det(z^order I - A[1] z^(order-1) - ... - A[order]), with no eigenvalue solver.
 *
 * One determinant at each of n nodes fixes p exactly: p(z) / prod(z - node) = 1 + sum(weight / (z - node)).
 * Ehrlich-Aberth iteration on that form needs no matrix. Its roots become the next nodes, and a weight is about its
 * node's distance from a root, so the next round either proves the result or improves it. */

#define PROVEN 1e-7          /* the largest weight of an accepted result */
#define SETTLED 1e-5         /* convergence is cubic, so after a step this small the next would be far below PROVEN */
#define ROUGHLY_SETTLED 3e-4 /* the same for the sweeps in single precision, which come first */
#define FIRST_STEP 1e-3      /* off a node, where the form cannot be evaluated */
#define NEAR_AXIS 0.02
#define FAR 1e15 /* where a root has no pull on the others; its square still fits a float */
#define MAX_ROUNDS 8
#define MAX_SWEEPS 40
#define MAX_ROUGH_SWEEPS 20
#define ALONE SIZE_MAX

typedef struct { double re, im; } complex_number;
typedef struct { vec re, im; } complex_vec;
typedef struct { double *re, *im; } complex_array;
typedef struct { float *re, *im; } rough_array;

/* A root mirrored by a `twin` costs half: only the first of the two, the leader, is worked on. Those near the real axis
 * go alone, as they may be real or a pair. */
typedef struct {
    size_t channels, order;
    size_t count, padded; /* of the roots; those that pad lie FAR away */
    double *by_entry;     /* the coefficients, lags innermost */
    complex_vec *matrix, *powers;
    complex_array node, weight, root;
    rough_array rough_node, rough_weight, rough_root; /* the same in single precision */
    size_t *twin;   /* each root's mirror image, or ALONE */
    size_t *moving; /* the roots that are being worked on */
    size_t *alone;  /* the nodes without a twin */
} root_search;

/* A value in each lane, times 2 to the exponent. A product of hundreds of factors would leave a double's range. */
typedef struct {
    complex_vec value;
    int exponent[LANES];
} wide_product;

static inline complex_vec times(complex_vec x, complex_vec y) {
    return (complex_vec){x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re};
}

static inline complex_vec inverse(complex_vec x) {
    const vec scale = 1 / (x.re * x.re + x.im * x.im);
    return (complex_vec){x.re * scale, -x.im * scale};
}

static inline double size_of(complex_number z) { return fabs(z.re) + fabs(z.im); }

static inline complex_number entry(complex_array array, size_t i) { return (complex_number){array.re[i], array.im[i]}; }

/* Brings each lane that is very large or very small back to near 1. */
static void rescale(wide_product *product) {
    complex_vec *const value = &product->value;
    for (size_t lane = 0; lane < LANES; lane++) {
        const double size = fabs(LANE(value->re, lane)) + fabs(LANE(value->im, lane));
        if (size == 0 || (size > 1e-30 && size < 1e30)) continue;
        int bits = 0;
        const double scale = frexp(size, &bits) / size;
        LANE(value->re, lane) *= scale;
        LANE(value->im, lane) *= scale;
        product->exponent[lane] += bits;
    }
}

/* target -= factor * source */
static inline void subtract_product(complex_vec *target, complex_vec factor, complex_vec source) {
    target->re = target->re - factor.re * source.re + factor.im * source.im;
    target->im = target->im - factor.re * source.im - factor.im * source.re;
}

/* Fills `matrix` with the one whose determinant is p, at one point a lane. */
static void evaluate_matrix(const root_search *s, complex_vec z) {
    const size_t size = s->channels;
    complex_vec power = {ZERO + 1, ZERO};
    for (size_t lag = s->order; lag-- > 0;) {
        s->powers[lag] = power;
        power = times(power, z);
    }
    memset(s->matrix, 0, size * size * sizeof *s->matrix);
    for (size_t i = 0; i < size; i++) s->matrix[i * size + i] = power;
    const strided coefficients = {s->by_entry, s->order, 1};
    add_product((double *)s->matrix, -1, coefficients, (double *)s->powers, size * size, s->order, 2 * LANES);
}

/* Gaussian elimination, two pivots at a time, so that each entry is loaded and stored half as often.
 * Lanes cannot pivot apart, so none does: a result that suffers for it is not proven. */
static wide_product determinant(complex_vec *matrix, size_t size) {
    wide_product product = {{ZERO + 1, ZERO}, {0}};
    size_t k = 0;
    for (; k + 1 < size; k += 2) {
        complex_vec *const first = matrix + k * size, *const second = first + size;
        const complex_vec over_first = inverse(first[k]), between = times(second[k], over_first);
        for (size_t j = k + 1; j < size; j++) subtract_product(&second[j], between, first[j]);
        const complex_vec over_second = inverse(second[k + 1]);
        product.value = times(product.value, times(first[k], second[k + 1]));
        if (k % 8 == 6) rescale(&product);

        for (size_t i = k + 2; i < size; i++) { /* a row's two factors take the place of the entries that they clear */
            complex_vec *const row = matrix + i * size;
            row[k] = times(row[k], over_first);
            subtract_product(&row[k + 1], row[k], first[k + 1]);
            row[k + 1] = times(row[k + 1], over_second);
        }
        for (size_t i = k + 2; i < size; i++) {
            complex_vec *const row = matrix + i * size;
            const complex_vec of_first = row[k], of_second = row[k + 1];
            for (size_t j = k + 2; j < size; j++) {
                complex_vec value = row[j];
                subtract_product(&value, of_first, first[j]);
                subtract_product(&value, of_second, second[j]);
                row[j] = value;
            }
        }
    }
    if (k < size) product.value = times(product.value, matrix[k * size + k]);
    return product;
}

/* In each lane, the product of z - node over all nodes but its own, which is node own[lane]. */
static wide_product distance_product(const root_search *s, complex_vec z, const size_t *own) {
    enum { CHAINS = 4, BETWEEN_RESCALES = 64 }; /* several products at once, so that none waits for the last */
    const complex_vec one = {ZERO + 1, ZERO};
    wide_product product = {one, {0}};
    const size_t first_own = own[0], last_own = own[LANES - 1];
    for (size_t start = 0; start < s->count; start += BETWEEN_RESCALES) {
        const size_t stop = smaller(start + BETWEEN_RESCALES, s->count);
        complex_vec chains[CHAINS] = {product.value, one, one, one};
        for (size_t j = start; j < stop;) {
            if (j + CHAINS <= stop && (j + CHAINS <= first_own || j > last_own)) {
                for (size_t c = 0; c < CHAINS; c++)
                    chains[c] = times(chains[c], (complex_vec){z.re - s->node.re[j + c], z.im - s->node.im[j + c]});
                j += CHAINS;
            } else {
                complex_vec distance = {z.re - s->node.re[j], z.im - s->node.im[j]};
                for (size_t lane = 0; lane < LANES; lane++)
                    if (own[lane] == j) LANE(distance.re, lane) = 1;
                chains[0] = times(chains[0], distance);
                j++;
            }
        }
        product.value = times(times(chains[0], chains[1]), times(chains[2], chains[3]));
        rescale(&product);
    }
    return product;
}

/* Lists the leaders in `moving`, in order, and returns how many there are. */
static size_t list_leaders(root_search *s) {
    size_t count = 0;
    for (size_t i = 0; i < s->count; i++)
        if (s->twin[i] > i) s->moving[count++] = i;
    return count;
}

static void set(complex_array array, rough_array rough, size_t i, complex_number z) {
    array.re[i] = z.re;
    array.im[i] = z.im;
    rough.re[i] = (float)z.re;
    rough.im[i] = (float)z.im;
}

static void place(root_search *s, size_t i, complex_number z) {
    set(s->root, s->rough_root, i, z);
    if (s->twin[i] != ALONE) set(s->root, s->rough_root, s->twin[i], (complex_number){z.re, -z.im});
}

/* A twin's weight would mirror its leader's, but that the nodes which go alone have no mirror image. This factor turns
 * the leader's weight into what it would be if each of those were mirrored. */
static complex_vec mirroring_factor(const root_search *s, complex_vec z, size_t alone_count) {
    complex_vec factor = {ZERO + 1, ZERO};
    for (size_t at = 0; at < alone_count; at++) {
        const complex_number node = entry(s->node, s->alone[at]);
        const complex_vec to_node = {z.re - node.re, z.im - node.im}, to_image = {z.re - node.re, z.im + node.im};
        factor = times(factor, times(to_node, inverse(to_image)));
    }
    return factor;
}

/* Makes the roots the nodes. weight[i] = p(node[i]) / prod(node[i] - node[j]), over j other than i. */
static void weigh(root_search *s) {
    const size_t leaders = list_leaders(s);
    size_t alone_count = 0;
    for (size_t i = 0; i < s->count; i++) {
        set(s->node, s->rough_node, i, entry(s->root, i));
        if (s->twin[i] == ALONE) s->alone[alone_count++] = i;
    }
    for (size_t first = 0; first < leaders; first += LANES) {
        size_t own[LANES];
        complex_vec z = {ZERO, ZERO};
        for (size_t lane = 0; lane < LANES; lane++) {
            own[lane] = s->moving[smaller(first + lane, leaders - 1)];
            LANE(z.re, lane) = s->node.re[own[lane]];
            LANE(z.im, lane) = s->node.im[own[lane]];
        }
        evaluate_matrix(s, z);
        const wide_product above = determinant(s->matrix, s->channels), below = distance_product(s, z, own);
        complex_vec weights = times(above.value, inverse(below.value));
        complex_vec mirrored = times(weights, mirroring_factor(s, z, alone_count));
        for (size_t lane = 0; lane < LANES; lane++) {
            const double scale = ldexp(1, above.exponent[lane] - below.exponent[lane]);
            const complex_number weight = {scale * LANE(weights.re, lane), scale * LANE(weights.im, lane)};
            const complex_number image = {scale * LANE(mirrored.re, lane), -scale * LANE(mirrored.im, lane)};
            set(s->weight, s->rough_weight, own[lane], weight);
            if (s->twin[own[lane]] != ALONE) set(s->weight, s->rough_weight, s->twin[own[lane]], image);
        }
    }
}

/* At a point z, over all j: */
typedef struct {
    complex_number value; /* weight / (z - node): the form, less 1 */
    complex_number fall;  /* weight / (z - node)^2: minus the form's derivative */
    complex_number pull;  /* 1 / (z - node) - 1 / (z - root) */
} form_sums;

/* One body for both precisions. 1 / (x + iy) is written as (x - iy) / (x^2 + y^2), with `flipped` for -y. */
#define DEFINE_FORM_SUMS(name, scalar, vector, lanes, total, node, weight, root)                                      \
    static form_sums name(const root_search *s, complex_number z) {                                                   \
        const scalar re = (scalar)z.re, im = (scalar)z.im;                                                            \
        vector value_re = {0}, value_im = {0}, fall_re = {0}, fall_im = {0}, pull_re = {0}, pull_im = {0};            \
        for (size_t j = 0; j < s->padded; j += lanes) {                                                               \
            const vector node_x = re - *(vector *)(s->node.re + j), node_flipped = *(vector *)(s->node.im + j) - im;  \
            const vector root_x = re - *(vector *)(s->root.re + j), root_flipped = *(vector *)(s->root.im + j) - im;  \
            const vector node_scale = 1 / (node_x * node_x + node_flipped * node_flipped);                            \
            const vector root_scale = 1 / (root_x * root_x + root_flipped * root_flipped);                            \
            const vector over_re = node_x * node_scale, over_im = node_flipped * node_scale;                          \
            const vector weight_re = *(vector *)(s->weight.re + j), weight_im = *(vector *)(s->weight.im + j);        \
            const vector term_re = weight_re * over_re - weight_im * over_im;                                         \
            const vector term_im = weight_re * over_im + weight_im * over_re;                                         \
            value_re += term_re;                                                                                      \
            value_im += term_im;                                                                                      \
            fall_re += term_re * over_re - term_im * over_im;                                                         \
            fall_im += term_re * over_im + term_im * over_re;                                                         \
            pull_re += over_re - root_x * root_scale;                                                                 \
            pull_im += over_im - root_flipped * root_scale;                                                           \
        }                                                                                                             \
        return (form_sums){{total(value_re), total(value_im)},                                                        \
                           {total(fall_re), total(fall_im)},                                                          \
                           {total(pull_re), total(pull_im)}};                                                         \
    }
DEFINE_FORM_SUMS(exact_sums, double, vec, LANES, sum_lanes, node, weight, root)
DEFINE_FORM_SUMS(rough_sums, float, floats, FLOAT_LANES, sum_float_lanes, rough_node, rough_weight, rough_root)

/* One Ehrlich-Aberth step of root i. Returns its size. */
static double improve(root_search *s, size_t i, int rough) {
    const complex_number z = entry(s->root, i);
    s->root.re[i] = FAR; /* a root does not pull on itself */
    s->rough_root.re[i] = (float)FAR;
    const form_sums sums = rough ? rough_sums(s, z) : exact_sums(s, z);
    const complex_number form = {1 + sums.value.re, sums.value.im};
    const complex_number slope = {form.re * sums.pull.re - form.im * sums.pull.im - sums.fall.re,
                                  form.re * sums.pull.im + form.im * sums.pull.re - sums.fall.im};
    const double scale = 1 / (slope.re * slope.re + slope.im * slope.im);
    complex_number step = {(form.re * slope.re + form.im * slope.im) * scale,
                           (form.im * slope.re - form.re * slope.im) * scale};
    const int sits_on_another = !(size_of(step) < FAR); /* a node or a root; the next round will tell */
    if (sits_on_another) step = (complex_number){0, 0};
    place(s, i, (complex_number){z.re - step.re, z.im - step.im});
    return size_of(step);
}

/* Improves each leader in turn, again and again, until its step is smaller than `settled`. */
static void sweep(root_search *s, int rough, double settled, size_t most_sweeps) {
    size_t count = list_leaders(s);
    for (size_t done = 0; count && done < most_sweeps; done++) {
        size_t kept = 0;
        for (size_t at = 0; at < count; at++) {
            const size_t i = s->moving[at], twin = s->twin[i];
            const double step = improve(s, i, rough);
            if (step < settled) continue;
            s->moving[kept++] = i;
            if (twin != ALONE && fabs(s->root.im[i]) < step) { /* the pair may be two real roots: part them */
                s->twin[i] = ALONE;
                s->twin[twin] = ALONE;
                place(s, twin, (complex_number){s->root.re[twin] + step / 4, s->root.im[twin]});
                s->moving[count++] = twin;
            }
        }
        count = kept;
    }
}

/* Finds the roots of the form. From guesses, most steps are long ones, which single precision takes twice as fast. */
static void iterate(root_search *s, int from_guesses) {
    const size_t leaders = list_leaders(s);
    for (size_t at = 0; at < leaders; at++) {
        const size_t i = s->moving[at];
        const complex_number node = entry(s->node, i), weight = entry(s->weight, i);
        const double scale = fmin(1, FIRST_STEP / size_of(weight));
        place(s, i, (complex_number){node.re - scale * weight.re, node.im - scale * weight.im});
    }
    if (from_guesses) sweep(s, 1, ROUGHLY_SETTLED, MAX_ROUGH_SWEEPS);
    sweep(s, 0, SETTLED, MAX_SWEEPS);
}

static int is_proven(const root_search *s) {
    for (size_t i = 0; i < s->count; i++)
        if (!(size_of(entry(s->weight, i)) < PROVEN)) return 0;
    return 1;
}

/* Returns 0 unless the guesses above and below the real axis are as many. */
static int start_from(root_search *s, const double *guesses) {
    size_t filled = 0;
    for (size_t i = 0; i < s->count; i++) {
        const complex_number guess = {guesses[2 * i], guesses[2 * i + 1]};
        if (!(guess.im >= -NEAR_AXIS)) continue; /* its mirror image brings it in */
        const int is_pair = guess.im > NEAR_AXIS;
        const size_t places = is_pair ? 2 : 1;
        if (filled + places > s->count) return 0;
        s->twin[filled] = is_pair ? filled + 1 : ALONE;
        if (is_pair) s->twin[filled + 1] = filled;
        /* A slight turn lets real roots leave the axis and a pair land on it. */
        place(s, filled, (complex_number){guess.re - FIRST_STEP * guess.im, guess.im + FIRST_STEP * guess.re});
        filled += places;
    }
    return filled == s->count;
}

static complex_array new_complex_array(arena *memory, size_t count) {
    double *const re = doubles(memory, count), *const im = doubles(memory, count);
    return (complex_array){re, im};
}

static rough_array new_rough_array(arena *memory, size_t count) {
    float *const re = allocate(memory, count, sizeof *re), *const im = allocate(memory, count, sizeof *im);
    return (rough_array){re, im};
}

static root_search new_root_search(arena *memory, const double *coefficients, size_t channels, size_t order) {
    const size_t square = channels * channels, count = order * channels, padded = round_up(count, FLOAT_LANES);
    root_search s = {.channels = channels, .order = order, .count = count, .padded = padded};
    s.by_entry = doubles(memory, order * square);
    s.matrix = allocate(memory, square, sizeof *s.matrix);
    s.powers = allocate(memory, order, sizeof *s.powers);
    s.node = new_complex_array(memory, padded);
    s.weight = new_complex_array(memory, padded);
    s.root = new_complex_array(memory, padded);
    s.rough_node = new_rough_array(memory, padded);
    s.rough_weight = new_rough_array(memory, padded);
    s.rough_root = new_rough_array(memory, padded);
    s.twin = allocate(memory, count, sizeof *s.twin);
    s.moving = allocate(memory, 2 * count, sizeof *s.moving);
    s.alone = allocate(memory, count, sizeof *s.alone);
    if (memory->failed) return s;
    for (size_t at = 0; at < square; at++)
        for (size_t lag = 0; lag < order; lag++) s.by_entry[at * order + lag] = coefficients[lag * square + at];
    for (size_t i = count; i < padded; i++) {
        s.root.re[i] = s.node.re[i] = FAR;
        s.rough_root.re[i] = s.rough_node.re[i] = (float)FAR;
    }
    return s;
}

/* `poles` comes in holding the guesses. Returns 0 unless the result is proven. */
static int find_roots(root_search *s, const double *coefficients, double *poles) {
    if (!start_from(s, poles)) return 0;
    weigh(s);
    for (size_t round = 0; round < MAX_ROUNDS && !is_proven(s); round++) {
        iterate(s, round == 0);
        weigh(s);
    }
    /* The roots must also sum to the trace of A[1], which no determinant has had a part in. */
    double excess = 0;
    for (size_t i = 0; i < s->channels; i++) excess -= coefficients[i * s->channels + i];
    for (size_t i = 0; i < s->count; i++) {
        const double re = s->node.re[i] - s->weight.re[i], im = s->node.im[i] - s->weight.im[i];
        poles[2 * i] = re;
        poles[2 * i + 1] = fabs(im) < PROVEN ? 0 : im;
        excess += re;
    }
    return is_proven(s) && fabs(excess) < 10 * PROVEN;
}

kernel_status BUILT(mvar_poles)(const double *coefficients, size_t coefficients_length, size_t channels, double *poles,
                                size_t poles_length) {
    if (channels == 0 || channels > MVAR_MAX_CHANNELS) return KERNEL_BAD_SIZE;
    const size_t square = channels * channels, order = coefficients_length / square;
    if (order == 0 || order > MVAR_MAX_ORDER || coefficients_length % square) return KERNEL_BAD_SIZE;
    if (poles_length != 2 * order * channels) return KERNEL_BAD_SIZE;

    arena memory = {.count = 0};
    root_search search = new_root_search(&memory, coefficients, channels, order);
    kernel_status status = KERNEL_NO_MEMORY;
    if (!memory.failed) status = find_roots(&search, coefficients, poles) ? KERNEL_OK : KERNEL_DEGENERATE;
    release(&memory);
    return status;
}
