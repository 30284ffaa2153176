/* An MVAR model for each of a row of windows.
 *
 * All the windows share one basis, in which they share their lag products, and the lattice runs by lags. A window for
 * which that is not exact enough is fitted again by samples, in a basis of its own. */

/* On real EEG the poles' error by lags stays under about 5e-16 times the fitted filter's power gain. */
#define MAX_POWER_GAIN 2e9
/* Data far smoother than EEG fails by lags in every window. After so many, the rest do not try. */
#define MOST_FAILURES 8

typedef struct {
    const double *data;
    size_t stride; /* from one channel to the next */
    basis shared, own;
    lag_products products;
    lattice lattice;
} mvar_work;

/* One window's part of `results`. */
typedef struct {
    double *log_powers, *mixing, *coefficients;
} mvar_model;

static int has_enough_samples(const lattice *l, size_t rank) { return rank && l->samples - l->order > rank * l->order; }

static int fit_by_lags(mvar_work *work, size_t start, mvar_model model) {
    basis *const shared = &work->shared;
    if (!has_enough_samples(&work->lattice, shared->rank)) return 0;
    move_to_window(&work->products, start);
    start_lattice(&work->lattice, shared, work->products.seam, work->products.products);
    if (!also_suits(shared, work->lattice.forward.sums)) return 0;
    if (!run_lattice(&work->lattice, model.log_powers)) return 0;
    if (!(power_gain(&work->lattice, work->products.squares) < MAX_POWER_GAIN)) return 0;
    write_mixing(model.mixing, shared);
    write_coefficients(model.coefficients, &work->lattice);
    return 1;
}

static int fit_by_samples(mvar_work *work, size_t start, mvar_model model) {
    basis *const own = &work->own;
    orthonormalise(own, work->data + start, work->stride, work->lattice.samples);
    if (!has_enough_samples(&work->lattice, own->rank)) return 0;
    start_lattice(&work->lattice, own, own->signals, NULL);
    if (!run_lattice(&work->lattice, model.log_powers)) return 0;
    write_mixing(model.mixing, own);
    write_coefficients(model.coefficients, &work->lattice);
    return 1;
}

kernel_status BUILT(mvar_fit)(const double *data, size_t data_length, size_t channels, size_t window_length, size_t hop,
                              size_t order, double *results, size_t results_length, int32_t *outcomes,
                              size_t outcomes_length) {
    if (channels == 0 || channels > MVAR_MAX_CHANNELS || order == 0 || order > MVAR_MAX_ORDER) return KERNEL_BAD_SIZE;
    if (data_length % channels || data_length > SIZE_MAX / 1024) return KERNEL_BAD_SIZE;
    const size_t samples = data_length / channels;
    if (order >= window_length || window_length > samples || hop == 0) return KERNEL_BAD_SIZE;
    const size_t windows = (samples - window_length) / hop + 1;
    const size_t model_length = order + (order + 1) * channels * channels;
    if (results_length % model_length || results_length / model_length != windows) return KERNEL_BAD_SIZE;
    if (outcomes_length != 2 * windows) return KERNEL_BAD_SIZE;

    arena memory = {.count = 0};
    mvar_work work = {.data = data, .stride = samples};
    work.shared = new_basis(&memory, channels, samples + LEAD);
    work.own = new_basis(&memory, channels, window_length);
    work.lattice = new_lattice(&memory, work.shared.padded, order, window_length);
    if (!memory.failed) {
        orthonormalise(&work.shared, data, samples, samples);
        work.products = new_lag_products(&memory, &work.shared, samples, window_length, hop, order);
    }
    if (memory.failed) {
        release(&memory);
        return KERNEL_NO_MEMORY;
    }

    size_t failures = 0; /* by lags, in a row */
    for (size_t window = 0; window < windows; window++) {
        double *const part = results + window * model_length;
        const mvar_model model = {part, part + order, part + order + channels * channels};
        int32_t *const rank = outcomes + 2 * window, *const way = rank + 1;
        if (failures < MOST_FAILURES && fit_by_lags(&work, window * hop, model)) {
            *rank = (int32_t)work.shared.rank;
            *way = MVAR_BY_LAGS;
            failures = 0;
        } else {
            const int fitted = fit_by_samples(&work, window * hop, model);
            *rank = (int32_t)work.own.rank;
            *way = fitted ? MVAR_BY_SAMPLES : MVAR_NOT_FITTED;
            failures++;
        }
    }
    release(&memory);
    return KERNEL_OK;
}
