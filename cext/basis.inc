/* Orthonormal signals that span some data. Nearly dependent channels would break the lattice by rounding.
 * The basis is triangular, as any other would move the poles through the lattice's Cholesky factors. */

/* A channel adds nothing if the ones before it leave less than this share of its variance. */
#define INDEPENDENT_SHARE 1e-10

typedef struct {
    size_t channels, padded; /* of the data; `padded` is rounded up to whole vectors */
    size_t rank, width;      /* of the signals, likewise */
    double *signals;         /* samples x width, with a mean of 0 */
    double *ranges;          /* each channel is first divided by its own, so that no square overflows */
    double *factor;          /* rank x padded: turns the signals into those scaled channels */
    double *unexplained;     /* at most this of each scaled channel's squares is left by the ones before it */
    size_t *origins;         /* the channel that each signal brings in */
    double *gram, *upper, *unmixing, *chunk; /* scratch */
} basis;

static basis new_basis(arena *memory, size_t channels, size_t samples) {
    const size_t padded = round_up(channels, LANES), square = padded * padded;
    basis made = {.channels = channels, .padded = padded};
    made.signals = doubles(memory, samples * padded);
    made.ranges = doubles(memory, channels);
    made.factor = doubles(memory, square);
    made.unexplained = doubles(memory, channels);
    made.origins = allocate(memory, channels, sizeof *made.origins);
    made.gram = doubles(memory, square);
    made.upper = doubles(memory, square);
    made.unmixing = doubles(memory, square);
    made.chunk = doubles(memory, CACHED_ROWS * padded);
    return made;
}

/* A size of the right order, or 0 for a constant. */
static double range_of(const double *values, size_t count, double mean) {
    for (size_t t = 1; t < count; t++)
        if (values[t] != values[0]) return fmax(fabs(values[t] - values[0]), fabs(mean - values[0]));
    return 0;
}

/* Fills `signals` with the channels, centred and scaled, a sample a row. */
static void load_channels(basis *b, const double *data, size_t stride, size_t samples) {
    double *const means = b->chunk;
    for (size_t i = 0; i < b->channels; i++) {
        means[i] = mean_of(data + i * stride, samples);
        b->ranges[i] = range_of(data + i * stride, samples, means[i]);
    }
    for (size_t first = 0; first < samples; first += CACHED_ROWS) {
        const size_t stop = smaller(first + CACHED_ROWS, samples);
        clear(b->signals + first * b->padded, (stop - first) * b->padded);
        for (size_t i = 0; i < b->channels; i++) {
            const double mean = means[i], scale = b->ranges[i] ? 1 / b->ranges[i] : 0;
            for (size_t t = first; t < stop; t++) b->signals[t * b->padded + i] = (data[i * stride + t] - mean) * scale;
        }
    }
}

/* Takes the first channels that span the data. Channel i starts at data[i * stride]. */
static void orthonormalise(basis *b, const double *data, size_t stride, size_t samples) {
    const size_t padded = b->padded;
    load_channels(b, data, stride, samples);
    clear(b->gram, padded * padded);
    add_inner(b->gram, 1, b->signals, b->signals, samples, padded);

    b->rank = 0;
    for (size_t i = 0; i < b->channels; i++) {
        double unexplained = b->gram[i * padded + i];
        for (size_t k = 0; k < i; k++) unexplained -= b->upper[k * padded + i] * b->upper[k * padded + i];
        b->unexplained[i] = fabs(unexplained) + 10 * SINGULAR * b->gram[i * padded + i]; /* with its rounding */
        if (!factor_row(b->upper, b->gram, i, padded, INDEPENDENT_SHARE)) continue;
        copy(b->factor + b->rank * padded, b->upper + i * padded, padded);
        b->origins[b->rank++] = i;
    }
    b->width = round_up(b->rank, LANES);

    double *const inverse = b->gram;
    clear(inverse, padded * padded);
    for (size_t signal = 0; signal < b->rank; signal++) inverse[b->origins[signal] * padded + signal] = 1;
    solve_upper(inverse, b->upper, b->channels, padded);
    for (size_t i = 0; i < padded; i++) copy(b->unmixing + i * b->width, inverse + i * padded, b->width);

    /* In place: the signals are no wider than the channels, so a chunk lands only on rows that have been read. */
    for (size_t first = 0; first < samples; first += CACHED_ROWS) {
        const size_t rows = smaller(CACHED_ROWS, samples - first);
        double *const out = b->signals + first * b->width;
        copy(b->chunk, b->signals + first * padded, rows * padded);
        clear(out, rows * b->width);
        if (b->width == padded) add_times(out, 1, b->chunk, b->unmixing, rows, padded);
        else add_product(out, 1, (strided){b->chunk, padded, 1}, b->unmixing, rows, padded, b->width);
    }
}

/* Whether a part of the data, in which the signals have these centred sums of products, would clearly have taken the
 * same channels by itself. */
static int also_suits(basis *b, const double *products) {
    const size_t padded = b->padded;
    double *const own_factor = b->gram;
    if (!cholesky(b->upper, products, b->rank, b->width)) return 0;
    clear(own_factor, padded * padded);
    add_product(own_factor, 1, (strided){b->upper, b->width, 1}, b->factor, b->rank, b->rank, padded);
    size_t signal = 0;
    for (size_t i = 0; i < b->channels; i++) {
        double squares = 0;
        for (size_t k = 0; k < b->rank; k++) squares += own_factor[k * padded + i] * own_factor[k * padded + i];
        if (signal < b->rank && b->origins[signal] == i) {
            const double pivot = own_factor[signal++ * padded + i];
            if (!(pivot * pivot > 10 * INDEPENDENT_SHARE * squares)) return 0;
        } else if (!(b->unexplained[i] <= INDEPENDENT_SHARE * squares)) { /* the part leaves no more than the whole */
            return 0;
        }
    }
    return 1;
}

/* channels x channels, whose first `rank` columns turn the signals into the centred data. */
static void write_mixing(double *mixing, const basis *b) {
    for (size_t i = 0; i < b->channels; i++)
        for (size_t signal = 0; signal < b->rank; signal++)
            mixing[i * b->channels + signal] = b->factor[signal * b->padded + i] * b->ranges[i];
}
