/* Two lanes are SSE2 or NEON. MSVC has no vector types and would get one, so Windows builds use clang. */
#if defined(__GNUC__) && !defined(SCALAR_ONLY)
#define LANES 2
#else
#define LANES 1
#endif
#define BUILT(name) name##_portable
#include "vector_kernels.inc"
