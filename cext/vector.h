/* `vec` holds LANES doubles and takes the ordinary operators, so each kernel in a .inc file is written once.
 * build_avx2.c and build_portable.c compile them, and dispatch.c chooses at run time. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#if LANES > 1
#define FLOAT_LANES (2 * LANES)
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef float floats __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
#define ALWAYS_INLINE inline __attribute__((always_inline))
#else
#define FLOAT_LANES 1
typedef double vec;
typedef float floats;
#define ALWAYS_INLINE inline
#endif

#define AT(pointer) (*(vec *)(pointer))
#define LANE(vector, lane) (((double *)&(vector))[lane])

static const vec ZERO = {0};

static inline double sum_lanes(vec value) {
    double sum = 0;
    for (size_t lane = 0; lane < LANES; lane++) sum += LANE(value, lane);
    return sum;
}

static inline double sum_float_lanes(floats value) {
    float sum = 0;
    for (size_t lane = 0; lane < FLOAT_LANES; lane++) sum += ((float *)&value)[lane];
    return sum;
}

static inline size_t round_up(size_t count, size_t multiple) { return (count + multiple - 1) / multiple * multiple; }

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static inline size_t larger(size_t a, size_t b) { return a > b ? a : b; }

static inline void clear(double *values, size_t count) { memset(values, 0, count * sizeof *values); }

static inline void copy(double *out, const double *values, size_t count) { memcpy(out, values, count * sizeof *out); }

static double mean_of(const double *values, size_t count) {
    vec sums = ZERO;
    double sum = 0;
    for (size_t t = 0; t < count % LANES; t++) sum += values[t];
    for (size_t t = count % LANES; t < count; t += LANES) sums += AT(values + t);
    return (sum + sum_lanes(sums)) / (double)count;
}

/* From `start` up to, but without, `stop`. */
typedef struct {
    size_t start, stop;
} span;

/* The arrays of one call, which are freed together. If any could not be had, `failed` is set. */
enum { MOST_ARRAYS = 48, CACHE_LINE = 64 };
typedef struct {
    void *arrays[MOST_ARRAYS];
    size_t count;
    int failed;
} arena;

/* Zeroed, and aligned so that no vector straddles two cache lines. */
static void *allocate(arena *memory, size_t count, size_t item_size) {
    const int possible = memory->count < MOST_ARRAYS && count < SIZE_MAX - CACHE_LINE;
    char *const array = possible ? calloc(count + CACHE_LINE / item_size + 1, item_size) : NULL;
    if (!array) {
        memory->failed = 1;
        return NULL;
    }
    memory->arrays[memory->count++] = array;
    return array + (CACHE_LINE - (uintptr_t)array % CACHE_LINE) % CACHE_LINE;
}

static double *doubles(arena *memory, size_t count) { return allocate(memory, count, sizeof(double)); }

static void release(arena *memory) {
    while (memory->count) free(memory->arrays[--memory->count]);
}
