/* Each file uses those above it. */
#include "vector.h"

#include "matrix.inc"

#include "basis.inc"
#include "lag_products.inc"
#include "lattice.inc"
#include "mvar.inc"

#include "burg.inc"
#include "poles.inc"
#include "segments.inc"
#include "stlmax.inc"
