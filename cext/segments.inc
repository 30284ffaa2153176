/* Adaptive segmentation by a 7-5-1 perceptron, and each segment's Lyapunov exponent (Golovko et al.).
 * Weights: each tanh unit's 7 inputs (oldest first) and bias, then the linear output's 5 inputs and bias. */

enum {
    LAGS = 7,
    UNITS = 5,
    OUTPUT = UNITS * (LAGS + 1), /* where the output's weights start */
    WEIGHTS = SEGMENT_WEIGHTS,
    EXAMPLES = SEGMENT_POINTS - LAGS,
    COLUMNS = 48 /* the weights, the error, and padding to whole vectors */
};

#define FIRST_DAMPING 1e-3
#define LEAST_DAMPING 1e-9
#define FITTED (EXAMPLES * 1e-10) /* a sum of squared errors that ends training */
#define NUDGE 1e-8
#define NEAREST 1e-13 /* closer orbits differ by rounding */
#define FARTHEST 0.1  /* farther ones no longer part exponentially */

static inline double unit_input(const double *weights, size_t unit, const double *past) {
    const double *const own = weights + unit * (LAGS + 1);
    double sum = own[LAGS];
    for (size_t lag = 0; lag < LAGS; lag++) sum += own[lag] * past[lag];
    return sum;
}

/* The sample after past[0..6]. */
static double predict(const double *weights, const double *past) {
    double next = weights[WEIGHTS - 1];
    for (size_t unit = 0; unit < UNITS; unit++) next += weights[OUTPUT + unit] * tanh(unit_input(weights, unit, past));
    return next;
}

static inline void push(double *past, double sample) {
    memmove(past, past + 1, (LAGS - 1) * sizeof *past);
    past[LAGS - 1] = sample;
}

typedef struct {
    double weights[WEIGHTS], hidden[UNITS][EXAMPLES], errors[EXAMPLES], cost;
} network;

/* tanh to 1e-14, in arithmetic that vectorises: exp(2 |x|) is a Taylor series at |x| / 32, to the 64th power. */
static inline double quick_tanh(double x) {
    const double y = fabs(x) / 32;
    double power = 1;
    for (int term = 8; term > 0; term--) power = 1 + power * (y * (1.0 / term));
    for (int squaring = 0; squaring < 6; squaring++) power *= power;
    return copysign(1 - 2 / (power + 1), x);
}

/* `predict` for every example, side by side. */
static void evaluate(network *restrict net, const double *restrict points) {
    for (size_t i = 0; i < EXAMPLES; i++) net->errors[i] = points[i + LAGS] - net->weights[WEIGHTS - 1];
    for (size_t unit = 0; unit < UNITS; unit++) {
        double *const level = net->hidden[unit];
        for (size_t i = 0; i < EXAMPLES; i++) level[i] = unit_input(net->weights, unit, points + i);
        for (size_t i = 0; i < EXAMPLES; i++) {
            level[i] = quick_tanh(level[i]);
            net->errors[i] -= net->weights[OUTPUT + unit] * level[i];
        }
    }
    net->cost = 0;
    for (size_t i = 0; i < EXAMPLES; i++) net->cost += net->errors[i] * net->errors[i];
}

/* The upper triangle of [J e]' [J e], for the Jacobian J and the errors e. */
static void normal_equations(double *normal, const network *net, const double *points) {
    double rows[EXAMPLES * COLUMNS];
    for (size_t i = 0; i < EXAMPLES; i++) {
        double *const row = rows + i * COLUMNS;
        for (size_t unit = 0; unit < UNITS; unit++) {
            const double level = net->hidden[unit][i], slope = net->weights[OUTPUT + unit] * (1 - level * level);
            for (size_t lag = 0; lag < LAGS; lag++) row[unit * (LAGS + 1) + lag] = slope * points[i + lag];
            row[unit * (LAGS + 1) + LAGS] = slope;
            row[OUTPUT + unit] = level;
        }
        row[WEIGHTS - 1] = 1;
        row[WEIGHTS] = net->errors[i];
        row[WEIGHTS + 1] = 0;
    }
    memset(normal, 0, COLUMNS * COLUMNS * sizeof *normal);
    for (size_t i = 0; i < COLUMNS; i += 4)
        for (size_t j = i / 8 * 8; j < COLUMNS; j += 2 * LANES)
            add_tile(normal + i * COLUMNS + j, 1, (strided){rows + i, 1, COLUMNS}, rows + j, EXAMPLES, COLUMNS, 1);
}

/* Solves (J'J + damping I) change = J'e by Cholesky, four rows at a time. Returns 0 if that is singular.
 * Whole vectors spill below the diagonal, but nothing there reaches the result. */
static int damped_step(double *change, const double *normal, double damping) {
    double upper[COLUMNS * COLUMNS];
    memcpy(upper, normal, sizeof upper);
    for (size_t i = 0; i < WEIGHTS; i++) {
        double *const row = upper + i * COLUMNS;
        const size_t top = i / 4 * 4, left = i / 8 * 8;
        if (i == top)
            for (size_t j = left; j < COLUMNS; j += 2 * LANES)
                add_tile(row + j, -1, (strided){upper + i, 1, COLUMNS}, upper + j, i, COLUMNS, 1);
        for (size_t k = top; k < i; k++)
            add_row(row + top, -upper[k * COLUMNS + i], upper + k * COLUMNS + top, COLUMNS - top);
        row[i] += damping;
        if (!(row[i] > 0)) return 0;
        const double scale = 1 / sqrt(row[i]);
        for (size_t j = top; j < COLUMNS; j += LANES) AT(row + j) *= scale;
    }
    /* Factoring has done the forward substitution on J'e, the column after the weights. */
    for (size_t i = 0; i < WEIGHTS; i++) change[i] = upper[i * COLUMNS + WEIGHTS];
    for (size_t i = WEIGHTS; i-- > 0;) {
        const double solved = change[i] / upper[i * COLUMNS + i];
        change[i] = solved;
        for (size_t k = 0; k < i; k++) change[k] -= upper[k * COLUMNS + i] * solved;
    }
    return 1;
}

/* Levenberg-Marquardt. A step that is refused counts too, which bounds the time. */
static void train(network *net, const double *points, size_t steps) {
    double normal[COLUMNS * COLUMNS], damping = FIRST_DAMPING;
    network trial;
    int moved = 1;
    evaluate(net, points);
    for (; steps && net->cost > FITTED; steps--) {
        if (moved) normal_equations(normal, net, points);
        moved = damped_step(trial.weights, normal, damping);
        if (moved) {
            for (size_t i = 0; i < WEIGHTS; i++) trial.weights[i] += net->weights[i];
            evaluate(&trial, points);
            moved = trial.cost < net->cost;
        }
        if (moved) *net = trial;
        damping = moved ? fmax(damping / 10, LEAST_DAMPING) : damping * 10;
    }
}

/* The first sample from `next` on that the network misses, or `length`. */
static size_t first_miss(const double *weights, const double *signal, size_t next, size_t length, double max_error,
                         int closed_loop) {
    double past[LAGS];
    memcpy(past, signal + next - LAGS, sizeof past);
    for (; next < length; next++) {
        const double guess = predict(weights, past);
        if (!(fabs(guess - signal[next]) <= max_error)) break;
        push(past, closed_loop ? guess : signal[next]);
    }
    return next;
}

/* The slope of ln distance between two orbits of the network, from points[0..6] and from beside them. */
static double divergence(const double *weights, const double *points) {
    double orbit[LAGS], other[LAGS], count = 0, sum = 0, moment = 0;
    memcpy(orbit, points, sizeof orbit);
    memcpy(other, points, sizeof other);
    other[LAGS - 1] += NUDGE;
    for (; count <= EXAMPLES; count++) {
        double squares = 0;
        for (size_t lag = 0; lag < LAGS; lag++) squares += (orbit[lag] - other[lag]) * (orbit[lag] - other[lag]);
        if (!(squares > NEAREST * NEAREST && squares < FARTHEST * FARTHEST)) break;
        const double log_distance = log(squares) / 2;
        sum += log_distance;
        moment += count * log_distance;
        push(orbit, predict(weights, orbit));
        push(other, predict(weights, other));
    }
    /* Fewer than two points: the orbits flew apart in one step. */
    if (count < 2) return log(FARTHEST / NUDGE);
    return (moment - sum * (count - 1) / 2) * 12 / (count * (count * count - 1));
}

kernel_status BUILT(segment)(const double *signal, size_t length, const double *weights, size_t weights_length,
                             size_t first_steps, size_t later_steps, double max_error, int closed_loop, double *rows,
                             size_t rows_length, size_t *row_count) {
    if (weights_length != WEIGHTS || rows_length / 2 < length / SEGMENT_POINTS) return KERNEL_BAD_SIZE;
    *row_count = 0;
    for (size_t i = 0; i < length; i++)
        if (!(fabs(signal[i]) <= 1)) return KERNEL_DEGENERATE;
    for (size_t stop = 0; length - stop >= SEGMENT_POINTS; ++*row_count) {
        network net;
        size_t steps = first_steps, trained_to, miss = stop + SEGMENT_POINTS;
        memcpy(net.weights, weights, sizeof net.weights);
        do { /* the training points slide up to each miss, until the very next sample is one */
            trained_to = miss;
            train(&net, signal + trained_to - SEGMENT_POINTS, steps);
            steps = later_steps;
            miss = first_miss(net.weights, signal, trained_to, length, max_error, closed_loop);
        } while (miss > trained_to && miss < length);
        stop = miss;
        rows[2 * *row_count] = (double)stop;
        rows[2 * *row_count + 1] = divergence(net.weights, signal + trained_to - SEGMENT_POINTS);
    }
    return KERNEL_OK;
}
