/* Every kernel that Python calls. The build hands this file to cffi without its # lines, so keep to plain
 * declarations. Arrays are row-major, each followed by its length. Kernels keep no state of their own. */
#ifndef POCKETEEG_KERNELS_H
#define POCKETEEG_KERNELS_H

#include <stddef.h>
#include <stdint.h>

typedef enum { KERNEL_OK, KERNEL_BAD_SIZE, KERNEL_NO_MEMORY, KERNEL_DEGENERATE } kernel_status;

enum { MVAR_MAX_CHANNELS = 512, MVAR_MAX_ORDER = 1000 };
enum { SEGMENT_POINTS = 70, SEGMENT_WEIGHTS = 46 };

/* Whether the AVX2 build is in use, and a switch that lets tests run the portable one. */
int uses_avx2(void);
void allow_avx2(int allowed);

/* Fits y[t] = A[1] y[t-1] + ... + A[order] y[t-order] + e[t] by Vieira-Morf to each whole window of the data (channels
 * x samples), where y is `rank` independent signals that span the window without its mean.
 * results, for each window: ln det cov(e) at each order; then channels x channels, whose first `rank` columns turn y
 * into the data; then room for order x channels x channels, which starts with A as order x rank x rank.
 * outcomes, for each window: the rank, and the way that it was fitted. It is not if the rank is 0, there are too few
 * samples, or a covariance is singular. */
enum { MVAR_NOT_FITTED, MVAR_BY_LAGS, MVAR_BY_SAMPLES };
kernel_status mvar_fit(const double *data, size_t data_length, size_t channels, size_t window_length, size_t hop,
                       size_t order, double *results, size_t results_length, int32_t *outcomes, size_t outcomes_length);

/* All order x channels poles of such a model, as real and imaginary parts. `poles` comes in holding guesses,
 * symmetric about the real axis. KERNEL_DEGENERATE: they could not be proven. */
kernel_status mvar_poles(const double *coefficients, size_t coefficients_length, size_t channels, double *poles,
                         size_t poles_length);

/* Burg's reflection coefficients of orders 1 to `order`, a row for each row of series x samples. */
kernel_status burg(const double *series, size_t series_length, size_t samples, size_t order, double *reflections,
                   size_t reflections_length);

/* The largest Lyapunov exponent of one signal, in bits a sample. delay, evolution and theiler are in samples.
 * KERNEL_DEGENERATE: no point had a usable neighbour. */
kernel_status stlmax(const double *signal, size_t length, size_t dimension, size_t delay, size_t evolution,
                     size_t theiler, double *bits_per_sample);

/* Cuts a signal into abutting segments of SEGMENT_POINTS or more, from its first sample on. Each segment's network
 * starts from `weights`, and trains for first_steps, then for later_steps whenever its training points slide. With
 * closed_loop it predicts from its own predictions. A row a segment: its past-the-last sample, and its exponent in
 * nats a sample. rows needs room for length / SEGMENT_POINTS. KERNEL_DEGENERATE: a sample is not within -1..1. */
kernel_status segment(const double *signal, size_t length, const double *weights, size_t weights_length,
                      size_t first_steps, size_t later_steps, double max_error, int closed_loop, double *rows,
                      size_t rows_length, size_t *row_count);

/* The device's spike detector, for any number of channels at 250 Hz. The caller owns the state.
 * codes: samples x channels. Each candidate gives a row: the peak's sample (negative if in an earlier call), whether it
 * is a spike, its width, its score, 65 features, and for each channel whether it takes part. Candidates are at least
 * 14 samples apart, and rows must have room for that many. */
size_t spike_state_words(size_t channels);
kernel_status spike_start(int32_t *state, size_t state_length, const int32_t *places, size_t channels,
                          int32_t scale, int32_t shift, int32_t notch, int32_t threshold);
kernel_status spike_run(int32_t *state, size_t state_length, int after_gap, const int32_t *codes, size_t codes_length,
                        const int32_t *weights, size_t weights_length, int32_t *rows, size_t rows_length,
                        size_t *row_count);

#endif
