/* Small dense matrices, row-major. Their width is a multiple of LANES; rows and columns past `size` hold zeros. */

/* A Cholesky pivot this far below its diagonal entry is rounding error. */
#define SINGULAR 1e-14
/* So many rows of a tall matrix or two stay in the first-level cache. */
#define CACHED_ROWS 128

/* A matrix read in any direction: entry (i, k) is at[i * down + k * across]. */
typedef struct {
    const double *at;
    size_t down, across;
} strided;

static inline void add_row(double *out, double factor, const double *row, size_t width) {
    for (size_t j = 0; j < width; j += LANES) AT(out + j) += factor * AT(row + j);
}

/* Four rows by one vector or, if `wide`, by two: eight sums in registers keep both multiply-add units busy. */
static ALWAYS_INLINE void add_tile(double *out, double sign, strided a, const double *b, size_t depth, size_t width,
                                   int wide) {
    vec left[4] = {ZERO, ZERO, ZERO, ZERO};
    vec right[4] = {ZERO, ZERO, ZERO, ZERO};
    for (size_t k = 0; k < depth; k++) {
        for (size_t i = 0; i < 4; i++) {
            const double factor = a.at[i * a.down + k * a.across];
            left[i] += factor * AT(b + k * width);
            if (wide) right[i] += factor * AT(b + k * width + LANES);
        }
    }
    for (size_t i = 0; i < 4; i++) {
        AT(out + i * width) += sign * left[i];
        if (wide) AT(out + i * width + LANES) += sign * right[i];
    }
}

/* out (rows x width) += sign * a (rows x depth) b (depth x width) */
static ALWAYS_INLINE void add_product(double *out, double sign, strided a, const double *b, size_t rows, size_t depth,
                                      size_t width) {
    const size_t tiled_rows = rows / 4 * 4;
    for (size_t i = 0; i < tiled_rows; i += 4) {
        const strided four = {a.at + i * a.down, a.down, a.across};
        size_t j = 0;
        for (; j + 2 * LANES <= width; j += 2 * LANES)
            add_tile(out + i * width + j, sign, four, b + j, depth, width, 1);
        if (j < width) add_tile(out + i * width + j, sign, four, b + j, depth, width, 0);
    }
    for (size_t i = tiled_rows; i < rows; i++)
        for (size_t k = 0; k < depth; k++)
            add_row(out + i * width, sign * a.at[i * a.down + k * a.across], b + k * width, width);
}

/* The recorder's own channel count gets its own copy of the hottest loops, in which the width is a constant. */
#define USUAL_WIDTH 16

/* out += sign * tall square */
static void add_times(double *out, double sign, const double *tall, const double *square, size_t rows, size_t width) {
    if (width == USUAL_WIDTH)
        add_product(out, sign, (strided){tall, USUAL_WIDTH, 1}, square, rows, USUAL_WIDTH, USUAL_WIDTH);
    else
        add_product(out, sign, (strided){tall, width, 1}, square, rows, width, width);
}

/* out += sign * x' y, for x and y of `rows` rows */
static void add_inner(double *out, double sign, const double *x, const double *y, size_t rows, size_t width) {
    for (size_t done = 0; done < rows; done += CACHED_ROWS) {
        const double *const x_part = x + done * width, *const y_part = y + done * width;
        const size_t depth = smaller(rows - done, CACHED_ROWS);
        if (width == USUAL_WIDTH)
            add_product(out, sign, (strided){x_part, 1, USUAL_WIDTH}, y_part, USUAL_WIDTH, depth, USUAL_WIDTH);
        else
            add_product(out, sign, (strided){x_part, 1, width}, y_part, width, depth, width);
    }
}

static void transpose(double *out, const double *x, size_t width) {
    for (size_t i = 0; i < width; i++)
        for (size_t j = 0; j < width; j++) out[i * width + j] = x[j * width + i];
}

/* row = scale * (row - the sum over k of factors[k * step] * others[k]), for `count` other rows */
static ALWAYS_INLINE void eliminate(double *row, double scale, const double *factors, size_t step, const double *others,
                                    size_t count, size_t width) {
    size_t j = 0;
    for (; j + 4 * LANES <= width; j += 4 * LANES) { /* four sums at once, so that none waits for the last */
        vec sums[4];
        for (size_t v = 0; v < 4; v++) sums[v] = AT(row + j + v * LANES);
        for (size_t k = 0; k < count; k++)
            for (size_t v = 0; v < 4; v++) sums[v] -= factors[k * step] * AT(others + k * width + j + v * LANES);
        for (size_t v = 0; v < 4; v++) AT(row + j + v * LANES) = scale * sums[v];
    }
    for (; j < width; j += LANES) {
        vec sum = AT(row + j);
        for (size_t k = 0; k < count; k++) sum -= factors[k * step] * AT(others + k * width + j);
        AT(row + j) = scale * sum;
    }
}

/* Row i of the upper Cholesky factor of x, from the rows above it. If the pivot is less than `least_share` of x's own
 * diagonal entry, the row becomes zeros and 0 is returned. */
static int factor_row(double *upper, const double *x, size_t i, size_t width, double least_share) {
    double *const row = upper + i * width;
    copy(row, x + i * width, width);
    eliminate(row, 1, upper + i, width, upper, i, width);
    const int usable = row[i] > least_share * fabs(x[i * width + i]);
    const double scale = usable ? 1 / sqrt(row[i]) : 0;
    for (size_t j = 0; j < width; j++) row[j] = j < i ? 0 : scale * row[j];
    return usable;
}

/* Returns 0 unless x is positive definite. */
static int cholesky(double *upper, const double *x, size_t size, size_t width) {
    clear(upper + size * width, (width - size) * width);
    for (size_t i = 0; i < size; i++)
        if (!factor_row(upper, x, i, width, SINGULAR)) return 0;
    return 1;
}

static inline double over_pivot(const double *upper, size_t i, size_t width) {
    const double pivot = upper[i * width + i];
    return pivot ? 1 / pivot : 0;
}

/* x = upper^-1 x. Rows with a zero pivot become zero. */
static void solve_upper(double *x, const double *upper, size_t size, size_t width) {
    for (size_t i = size; i-- > 0;) {
        double *const row = x + i * width;
        eliminate(row, over_pivot(upper, i, width), upper + i * width + i + 1, 1, row + width, size - 1 - i, width);
    }
}

/* x = upper'^-1 x */
static void solve_lower(double *x, const double *upper, size_t size, size_t width) {
    for (size_t i = 0; i < size; i++)
        eliminate(x + i * width, over_pivot(upper, i, width), upper + i, width, x, i, width);
}
