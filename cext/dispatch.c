/* Sends each vector kernel to the best build that this processor can run. */
#include "builds.h"
#include "kernels.h"

static int avx2_allowed = 1;

void allow_avx2(int allowed) { avx2_allowed = allowed; }

#ifdef HAS_AVX2_BUILD
#include <cpuid.h>

/* By hand, because __builtin_cpu_supports needs a run-time library that not every clang comes with. */
static int has_avx2_and_fma(void) {
    const unsigned needed = bit_FMA | bit_AVX | bit_OSXSAVE, sse_and_avx_state = 6;
    unsigned eax, ebx, ecx, edx;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || (ecx & needed) != needed) return 0;
    __asm__("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
    if ((eax & sse_and_avx_state) != sse_and_avx_state) return 0; /* the system does not save the registers */
    return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_AVX2);
}

int uses_avx2(void) {
    static volatile int found = -1; /* asking is slow in a virtual machine; threads that race all store the same */
    if (found < 0) found = has_avx2_and_fma();
    return avx2_allowed && found;
}

#define DISPATCH(name, parameters, arguments)                         \
    kernel_status name##_avx2 parameters, name##_portable parameters; \
    kernel_status name parameters { return (uses_avx2() ? name##_avx2 : name##_portable) arguments; }
#else
int uses_avx2(void) { return 0; }

#define DISPATCH(name, parameters, arguments) \
    kernel_status name##_portable parameters; \
    kernel_status name parameters { return name##_portable arguments; }
#endif

DISPATCH(mvar_fit,
         (const double *data, size_t data_length, size_t channels, size_t window_length, size_t hop, size_t order,
          double *results, size_t results_length, int32_t *outcomes, size_t outcomes_length),
         (data, data_length, channels, window_length, hop, order, results, results_length, outcomes, outcomes_length))
DISPATCH(mvar_poles,
         (const double *coefficients, size_t coefficients_length, size_t channels, double *poles, size_t poles_length),
         (coefficients, coefficients_length, channels, poles, poles_length))
DISPATCH(burg,
         (const double *series, size_t series_length, size_t samples, size_t order, double *reflections,
          size_t reflections_length),
         (series, series_length, samples, order, reflections, reflections_length))
DISPATCH(stlmax,
         (const double *signal, size_t length, size_t dimension, size_t delay, size_t evolution, size_t theiler,
          double *bits_per_sample),
         (signal, length, dimension, delay, evolution, theiler, bits_per_sample))
DISPATCH(segment,
         (const double *signal, size_t length, const double *weights, size_t weights_length, size_t first_steps,
          size_t later_steps, double max_error, int closed_loop, double *rows, size_t rows_length, size_t *row_count),
         (signal, length, weights, weights_length, first_steps, later_steps, max_error, closed_loop, rows, rows_length,
          row_count))
