/* The Vieira-Morf lattice. A sample is a row, so gains and coefficients are the textbook's transposes.
 *
 * Each stage needs three sums over the window: of the forward errors' products, of the backward errors', and of the two
 * with each other. They come in one of two ways.
 *   By samples: the errors of the whole window are filtered at every stage. This is always exact enough.
 *   By lags: the sums follow from the lag products and the filters so far, at a fraction of the cost. The products
 *   are circular, so the errors are still filtered around the seam, to be taken off. Rounding matters more. */

/* The first two sums also follow from the last stage's. They are taken afresh when the power has fallen by this factor
 * since they last were, as their rounding errors have then grown by as much. */
#define MOST_DROP 1e3

/* What the forward and the backward predictor each have. */
typedef struct {
    double *errors; /* a sample a row. Forward row r is time r; backward row r is time r + the filters' longest lag. */
    double *filter; /* a block a lag: from the first block on if forward, and ending at the last if backward */
    double *lagged; /* by lags: the errors' circular products with the signals, laid out as `filter` */
    double *sums;   /* of the errors' products */
    double *power;  /* the errors' covariance, as the recursion has it */
    double *sums_factor, *power_factor; /* Cholesky */
    double *gain;
} direction;

typedef struct {
    size_t rank, width, order, samples;
    size_t lead, reach; /* the filters' longest lag before the first stage, and after the last */
    const double *lags; /* at lag 0, with those of -order to order around it; NULL to go by samples */
    direction forward, backward;
    double *cross; /* the sums of forward' backward errors */
    double *reflection, *scratch, *saved_rows;
} lattice;

static direction new_direction(arena *memory, size_t width, size_t reach, size_t rows) {
    const size_t block = width * width;
    direction made = {.errors = doubles(memory, rows * width)};
    made.filter = doubles(memory, (reach + 1) * block);
    made.lagged = doubles(memory, (reach + 1) * block);
    double *const blocks = doubles(memory, 5 * block);
    if (!blocks) return made;
    made.sums = blocks;
    made.power = blocks + block;
    made.sums_factor = blocks + 2 * block;
    made.power_factor = blocks + 3 * block;
    made.gain = blocks + 4 * block;
    return made;
}

/* It takes signals of this width or less. */
static lattice new_lattice(arena *memory, size_t width, size_t order, size_t samples) {
    const size_t reach = order + LEAD, rows = larger(samples, 2 * reach);
    lattice made = {.order = order, .samples = samples};
    made.forward = new_direction(memory, width, reach, rows);
    made.backward = new_direction(memory, width, reach, rows);
    made.cross = doubles(memory, width * width);
    made.reflection = doubles(memory, width * width);
    made.scratch = doubles(memory, width * width);
    made.saved_rows = doubles(memory, CACHED_ROWS / 2 * width);
    return made;
}

static inline size_t error_rows(const lattice *l) { return l->lags ? 2 * l->reach : l->samples; }

/* Where the backward filter, and its `lagged`, begin when its longest lag is `delay`. */
static inline size_t backward_offset(const lattice *l, size_t delay) {
    return (l->reach - delay) * l->width * l->width;
}

/* The stage's filters are a lag longer than the last one's, so each `lagged` needs one more block. */
static void extend_lagged(lattice *l, size_t delay) {
    const size_t width = l->width, block = width * width, back = backward_offset(l, delay);
    double *const forward_end = l->forward.lagged + delay * block, *const backward_end = l->backward.lagged + back;
    clear(forward_end, block);
    clear(backward_end, block);
    add_inner(forward_end, 1, l->lags - delay * block, l->forward.filter, delay * width, width);
    add_inner(backward_end, 1, l->lags + block, l->backward.filter + back + block, delay * width, width);
}

/* out = the sum of left' right errors over the window. Pairing the forward errors from row `delay` with the backward
 * ones from row 0 delays those by a sample. */
static void sum_errors(double *out, const lattice *l, const direction *left, const direction *right, size_t delay) {
    const size_t width = l->width;
    const double *const left_errors = left->errors + (left == &l->forward ? delay * width : 0);
    const double *const right_errors = right->errors + (right == &l->forward ? delay * width : 0);
    clear(out, width * width);
    if (!l->lags) {
        add_inner(out, 1, left_errors, right_errors, l->samples - delay, width);
        return;
    }
    const double *const filter = left->filter + (left == &l->forward ? 0 : backward_offset(l, delay));
    const double *const lagged = right->lagged + (right == &l->forward ? 0 : backward_offset(l, delay));
    add_inner(out, 1, filter, lagged, (delay + 1) * width, width);
    /* The errors of the window's first `delay` samples reach round the seam, and do not count. */
    const size_t wrapped = (l->reach - delay) * width;
    add_inner(out, -1, left_errors + wrapped, right_errors + wrapped, delay, width);
}

/* From the three sums to the gains and the new powers. Returns 0 if a covariance is singular. */
static int reflect(lattice *l) {
    const size_t rank = l->rank, width = l->width;
    direction *const forward = &l->forward, *const backward = &l->backward;
    if (!cholesky(forward->sums_factor, forward->sums, rank, width)) return 0;
    if (!cholesky(backward->sums_factor, backward->sums, rank, width)) return 0;
    if (!cholesky(backward->power_factor, backward->power, rank, width)) return 0;
    copy(l->scratch, l->cross, width * width);
    solve_lower(l->scratch, forward->sums_factor, rank, width);
    transpose(l->reflection, l->scratch, width);
    solve_lower(l->reflection, backward->sums_factor, rank, width);

    clear(forward->gain, width * width);
    clear(backward->gain, width * width);
    add_times(forward->gain, 1, l->reflection, forward->power_factor, rank, width);
    add_inner(backward->gain, 1, l->reflection, backward->power_factor, rank, width);
    add_inner(forward->power, -1, forward->gain, forward->gain, rank, width);
    add_inner(backward->power, -1, backward->gain, backward->gain, rank, width);
    solve_upper(forward->gain, backward->power_factor, rank, width);
    solve_upper(backward->gain, forward->power_factor, rank, width);
    return 1;
}

/* forward -= backward times the forward gain, and the other way round, both from the old values. */
static void apply_gains(const lattice *l, double *forward, double *backward, size_t rows) {
    for (size_t done = 0; done < rows; done += CACHED_ROWS / 2) {
        const size_t count = smaller(rows - done, CACHED_ROWS / 2), at = done * l->width;
        copy(l->saved_rows, forward + at, count * l->width);
        add_times(forward + at, -1, backward + at, l->forward.gain, count, l->width);
        add_times(backward + at, -1, l->saved_rows, l->backward.gain, count, l->width);
    }
}

/* out = own + what taking `gain` times the other errors off these adds to their sums, less the row that the next stage
 * drops. `own_other` holds the sums of these' the other errors, and `other_own` their transpose, which is used up. */
static void carry_sums(double *out, const lattice *l, const direction *own, const direction *other,
                       const double *own_other, double *other_own, const double *dropped) {
    const size_t width = l->width;
    copy(out, own->sums, width * width);
    add_times(out, -1, own_other, own->gain, width, width);
    add_times(other_own, -1, other->sums, own->gain, width, width);
    add_inner(out, -1, own->gain, other_own, width, width);
    add_inner(out, -1, dropped, dropped, 1, width);
}

/* The next stage's forward and backward sums, from this one's. It drops the first forward error and the last
 * backward one. */
static void carry_both_sums(lattice *l, size_t delay) {
    const size_t width = l->width, block = width * width;
    direction *const forward = &l->forward, *const backward = &l->backward;
    const size_t first_row = l->lags ? l->reach : 0, last_row = l->lags ? l->reach - 1 : l->samples - 1;
    double *const turned = l->reflection, *const new_forward = forward->sums_factor;
    double *const new_backward = backward->sums_factor;
    transpose(turned, l->cross, width);
    copy(l->scratch, turned, block);
    carry_sums(new_forward, l, forward, backward, l->cross, l->scratch, forward->errors + (first_row + delay) * width);
    carry_sums(new_backward, l, backward, forward, turned, l->cross, backward->errors + (last_row - delay) * width);
    copy(forward->sums, new_forward, block);
    copy(backward->sums, new_backward, block);
}

/* Factors the new forward power. Gives its ln det and the most that it fell in any signal, or returns 0 if this stage
 * left nothing but rounding error. */
static int measure_power(lattice *l, double *log_power, double *drop) {
    const size_t width = l->width;
    double *const factor = l->forward.power_factor, *const old_pivots = l->scratch;
    for (size_t i = 0; i < l->rank; i++) old_pivots[i] = factor[i * width + i];
    if (!cholesky(factor, l->forward.power, l->rank, width)) return 0;
    *log_power = 0;
    *drop = 1;
    for (size_t i = 0; i < l->rank; i++) {
        const double pivot = factor[i * width + i], ratio = old_pivots[i] / pivot;
        if (ratio * ratio > *drop) *drop = ratio * ratio;
        *log_power += 2 * log(pivot);
    }
    return *drop < 1 / SINGULAR;
}

/* Starts on the samples of a window, or on its seam and `lags` if those are given. Both filters begin as the one that
 * gives the signals, and both errors as its output. Leaves the signals' sums of products in the forward `sums`. */
static void start_lattice(lattice *l, const basis *b, const double *rows, const double *lags) {
    static const double identity[] = {1};
    const double *const taps = lags ? SMOOTHING : identity;
    const size_t width = b->width, block = width * width;
    direction *const forward = &l->forward, *const backward = &l->backward;
    l->rank = b->rank;
    l->width = width;
    l->lags = lags;
    l->lead = lags ? LEAD : 0;
    l->reach = l->order + l->lead;

    const size_t error_values = (error_rows(l) - l->lead) * width, start_values = (l->lead + 1) * block;
    clear(backward->errors, error_values);
    clear(forward->filter, (l->reach + 1) * block);
    clear(backward->filter, (l->reach + 1) * block);
    clear(forward->lagged, start_values);
    for (size_t lag = 0; lag <= l->lead; lag++) {
        add_row(backward->errors, taps[lag], rows + (l->lead - lag) * width, error_values);
        for (size_t i = 0; i < l->rank; i++) forward->filter[lag * block + i * width + i] = taps[lag];
        if (lags) add_row(forward->lagged, taps[lag], lags - lag * block, start_values);
    }
    copy(forward->errors + l->lead * width, backward->errors, error_values);
    copy(backward->filter + backward_offset(l, l->lead), forward->filter, start_values);
    copy(backward->lagged + backward_offset(l, l->lead), forward->lagged, start_values);
    sum_errors(forward->sums, l, forward, forward, l->lead);
}

/* Leaves the model in the forward filter, and ln det of each stage's power in `log_powers`. Returns 0 if the fit is
 * degenerate. */
static int run_lattice(lattice *l, double *log_powers) {
    direction *const forward = &l->forward, *const backward = &l->backward;
    const size_t width = l->width, block = width * width;
    clear(forward->power, block);
    add_row(forward->power, 1 / (double)l->samples, forward->sums, block);
    copy(backward->power, forward->power, block);
    if (!cholesky(forward->power_factor, forward->power, l->rank, width)) return 0;

    /* At the top of the loop, the filters reach to lag delay - 1, and the forward power is factored. The forward and
     * backward sums are already this stage's, unless `drop` says to take them afresh. */
    double drop = HUGE_VAL;
    for (size_t delay = l->lead + 1; delay <= l->reach; delay++) {
        if (l->lags) extend_lagged(l, delay);
        if (drop > MOST_DROP) {
            sum_errors(forward->sums, l, forward, forward, delay);
            sum_errors(backward->sums, l, backward, backward, delay);
            drop = 1;
        }
        sum_errors(l->cross, l, forward, backward, delay);
        double stage_drop;
        if (!reflect(l) || !measure_power(l, log_powers++, &stage_drop)) return 0;
        drop *= stage_drop;

        const size_t back = backward_offset(l, delay), filter_rows = (delay + 1) * width;
        apply_gains(l, forward->filter, backward->filter + back, filter_rows);
        if (delay == l->reach) break;
        apply_gains(l, forward->errors + delay * width, backward->errors, error_rows(l) - delay);
        if (l->lags) apply_gains(l, forward->lagged, backward->lagged + back, filter_rows);
        if (drop <= MOST_DROP) carry_both_sums(l, delay);
    }
    return 1;
}

/* What the fitted filter would make of white noise with these sums of squares, over what it leaves of the signals. */
static double power_gain(lattice *l, const double *squares) {
    const size_t width = l->width, rows = (l->reach + 1) * width;
    double *const weighted = l->forward.lagged;
    clear(weighted, rows * width);
    for (size_t row = 0; row < rows; row++)
        add_row(weighted + row * width, squares[row % width], l->forward.filter + row * width, width);
    clear(l->scratch, width * width);
    add_inner(l->scratch, 1, l->forward.filter, weighted, rows, width);
    solve_lower(l->scratch, l->forward.power_factor, l->rank, width);
    solve_upper(l->scratch, l->forward.power_factor, l->rank, width);
    double trace = 0;
    for (size_t i = 0; i < l->rank; i++) trace += l->scratch[i * width + i];
    return trace / (double)l->samples;
}

/* order x rank x rank, as the textbook has them. */
static void write_coefficients(double *out, lattice *l) {
    const size_t rank = l->rank, width = l->width, block = width * width;
    double *const filter = l->forward.lagged + l->lead * block;
    clear(l->forward.lagged, l->lead * block);
    copy(filter, l->forward.filter, (l->order + 1) * block);
    if (l->lags) sharpen(filter, l->order + 1, block); /* divides out the filter that it started from */
    for (size_t lag = 1; lag <= l->order; lag++)
        for (size_t i = 0; i < rank; i++)
            for (size_t j = 0; j < rank; j++) *out++ = -filter[lag * block + j * width + i];
}
