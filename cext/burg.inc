/* Burg's recursion on one series after another. */

/* The reflection coefficient with the least sum of squared forward and backward errors. */
static double best_reflection(const double *forward, const double *backward, size_t count) {
    vec products = ZERO, forward_squares = ZERO, backward_squares = ZERO;
    for (size_t t = 0; t < count; t += LANES) {
        products += AT(forward + t) * AT(backward + t);
        forward_squares += AT(forward + t) * AT(forward + t);
        backward_squares += AT(backward + t) * AT(backward + t);
    }
    const double power = sum_lanes(forward_squares + backward_squares);
    return power > 0 ? 2 * sum_lanes(products) / power : 0;
}

/* Both arrays hold the series, and then zeros to fill the last vector. */
static void find_reflections(double *reflections, double *forward, double *backward, size_t count, size_t order) {
    for (size_t stage = 0; stage < order; stage++) {
        /* Each stage drops the first forward error and the last backward one. */
        forward++;
        count--;
        backward[count] = 0;
        const double reflection = best_reflection(forward, backward, count);
        for (size_t t = 0; t < count; t += LANES) {
            const vec old_forward = AT(forward + t);
            AT(forward + t) -= reflection * AT(backward + t);
            AT(backward + t) -= reflection * old_forward;
        }
        reflections[stage] = reflection;
    }
}

kernel_status BUILT(burg)(const double *series, size_t series_length, size_t samples, size_t order, double *reflections,
                          size_t reflections_length) {
    if (order == 0 || order >= samples || series_length % samples) return KERNEL_BAD_SIZE;
    if (reflections_length != series_length / samples * order) return KERNEL_BAD_SIZE;
    arena memory = {.count = 0};
    double *const forward = doubles(&memory, samples + LANES), *const backward = doubles(&memory, samples + LANES);
    for (size_t row = 0; !memory.failed && row < series_length / samples; row++) {
        copy(forward, series + row * samples, samples);
        copy(backward, series + row * samples, samples);
        clear(forward + samples, LANES);
        clear(backward + samples, LANES);
        find_reflections(reflections + row * order, forward, backward, samples, order);
    }
    release(&memory);
    return memory.failed ? KERNEL_NO_MEMORY : KERNEL_OK;
}
