/* The lag products of overlapping windows. A lag's product is the sum over t of y[t]' y[t + lag], a square block.
 *
 * The signals are cut into pieces of one hop, and each piece's products are summed once for all the windows that hold
 * it. A window's are then a sum of a few pieces', so nothing is ever subtracted and no error outlives its piece.
 *
 * Low-passed EEG has next to no power near half the rate, and the rounding of its lag products would swamp what is
 * there. So y is not the signals x but a sharpened copy, from which the SMOOTHING filter gives x back:
 *     x[t] = SMOOTHING[0] y[t] + ... + SMOOTHING[LEAD] y[t - LEAD].
 * The lattice starts from that filter in place of the identity. It thus fits x itself, with a thousandth of the error.
 * A window of y has LEAD more samples than one of x, at its start, and the filters reach LEAD lags further. */

/* (5 + 4 / z) cubed, over 9 cubed for a gain of 1 at 0 Hz. */
enum { LEAD = 3 };
static const double SMOOTHING[LEAD + 1] = {125.0 / 729, 300.0 / 729, 240.0 / 729, 64.0 / 729};

#define MOST_PIECES 16 /* in a window */
#define NO_PIECE SIZE_MAX

typedef struct {
    size_t start;     /* its first sample, or NO_PIECE */
    int reaches_next; /* whether `products` has the pairs that end in the next piece */
    double *products; /* for lags 0 to reach */
} piece;

typedef struct {
    const double *sharpened; /* y: samples x width */
    size_t width, reach, window_length;
    size_t piece_length, piece_count; /* the whole pieces in a window */
    piece ring[MOST_PIECES];
    /* Of the latest window, less the mean that x has in it: */
    double *products; /* at lag 0, with -reach to reach around it; circular, as if the window repeated */
    double *seam;     /* its last `reach` samples and then its first */
    double *own_mean, *level; /* of y, and of x */
    double *squares;  /* each signal's sum before centring, which sets the size of the rounding errors */
} lag_products;

/* Undoes SMOOTHING on `count` rows, in place. The LEAD rows before them must have been done. */
static void sharpen(double *rows, size_t count, size_t width) {
    for (double *value = rows; value < rows + count * width; value += LANES) {
        vec sum = AT(value);
        for (size_t lag = LEAD; lag > 0; lag--) sum -= SMOOTHING[lag] * AT(value - lag * width);
        AT(value) = sum * (1 / SMOOTHING[0]);
    }
}

/* Turns the basis's signals, which must have room for LEAD more samples, into y. `window_length` is that of x. */
static lag_products new_lag_products(arena *memory, basis *b, size_t samples, size_t window_length, size_t hop,
                                     size_t order) {
    const size_t width = b->width, block = width * width, reach = order + LEAD;
    memmove(b->signals + LEAD * width, b->signals, samples * width * sizeof *b->signals);
    for (size_t row = 0; row < LEAD; row++) copy(b->signals + row * width, b->signals + LEAD * width, width);
    sharpen(b->signals + LEAD * width, samples, width);

    lag_products made = {.sharpened = b->signals, .width = width, .reach = reach};
    made.window_length = window_length + LEAD;
    const int shared = hop >= reach && hop < window_length && window_length / hop <= MOST_PIECES;
    made.piece_length = shared ? hop : made.window_length;
    made.piece_count = shared ? window_length / hop : 1;
    double *const all_pieces = doubles(memory, made.piece_count * (reach + 1) * block);
    double *const all_lags = doubles(memory, (2 * reach + 1) * block);
    made.seam = doubles(memory, 2 * reach * width);
    made.own_mean = doubles(memory, width);
    made.level = doubles(memory, width);
    made.squares = doubles(memory, width);
    if (memory->failed) return made;
    made.products = all_lags + reach * block;
    for (size_t i = 0; i < made.piece_count; i++)
        made.ring[i] = (piece){.start = NO_PIECE, .products = all_pieces + i * (reach + 1) * block};
    return made;
}

/* Adds, at each lag, the pairs of rows whose first lies in `earlier` and whose second in `later`. */
static void add_pairs(double *products, const lag_products *l, const double *rows, span earlier, span later) {
    const size_t width = l->width;
    for (size_t chunk = later.start; chunk < later.stop; chunk += CACHED_ROWS) {
        for (size_t lag = 0; lag <= l->reach; lag++) {
            const size_t start = larger(chunk, earlier.start + lag);
            const size_t stop = smaller(smaller(chunk + CACHED_ROWS, later.stop), earlier.stop + lag);
            if (start >= stop) continue;
            double *const out = products + lag * width * width;
            add_inner(out, 1, rows + (start - lag) * width, rows + start * width, stop - start, width);
        }
    }
}

/* The products of the piece that begins at `start`. Windows only move on, so a piece that has reached into the next is
 * never again wanted as a window's last. */
static const double *piece_products(lag_products *l, size_t start, int is_last) {
    piece *const held = &l->ring[start / l->piece_length % l->piece_count];
    const span own = {start, start + l->piece_length};
    if (held->start != start) {
        held->start = start;
        held->reaches_next = 0;
        clear(held->products, (l->reach + 1) * l->width * l->width);
        add_pairs(held->products, l, l->sharpened, own, own);
    }
    if (!is_last && !held->reaches_next) {
        held->reaches_next = 1;
        add_pairs(held->products, l, l->sharpened, own, (span){own.stop, own.stop + l->reach});
    }
    return held->products;
}

/* Smoothing y round the circle keeps its sum, and gives x and LEAD more samples at the seam. */
static void find_means(lag_products *l, span window) {
    const size_t width = l->width;
    double *const sum = l->level;
    clear(sum, width);
    for (size_t t = window.start; t < window.stop; t++) add_row(sum, 1, l->sharpened + t * width, width);
    for (size_t i = 0; i < width; i++) l->own_mean[i] = sum[i] / (double)l->window_length;
    for (size_t row = l->reach; row < l->reach + LEAD; row++)
        for (size_t lag = 0; lag <= LEAD; lag++) add_row(sum, -SMOOTHING[lag], l->seam + (row - lag) * width, width);
    for (size_t i = 0; i < width; i++) l->level[i] = sum[i] / (double)(l->window_length - LEAD);
}

/* In a circular sum, a shift of level changes every lag's product alike. */
static void remove_level(lag_products *l) {
    const size_t width = l->width, block = width * width;
    double *const change = l->products - block; /* free until the negative lags are filled in */
    for (size_t i = 0; i < width; i++)
        for (size_t j = 0; j < width; j++)
            change[i * width + j] = l->level[i] * (l->level[j] - l->own_mean[j]) - l->own_mean[i] * l->level[j];
    for (size_t lag = 0; lag <= l->reach; lag++)
        add_row(l->products + lag * block, (double)l->window_length, change, block);
    for (size_t row = 0; row < 2 * l->reach; row++) add_row(l->seam + row * width, -1, l->level, width);
}

/* Fills in the fields of the window that begins at `start`. */
static void move_to_window(lag_products *l, size_t start) {
    const size_t width = l->width, block = width * width, reach = l->reach;
    const span window = {start, start + l->window_length};
    const span left_over = {start + l->piece_count * l->piece_length, window.stop};
    copy(l->seam, l->sharpened + (window.stop - reach) * width, reach * width);
    copy(l->seam + reach * width, l->sharpened + start * width, reach * width);

    clear(l->products, (reach + 1) * block);
    add_pairs(l->products, l, l->seam, (span){0, reach}, (span){reach, 2 * reach});
    add_pairs(l->products, l, l->sharpened, window, left_over);
    for (size_t i = 0; i < l->piece_count; i++) {
        const double *const part = piece_products(l, start + i * l->piece_length, i + 1 == l->piece_count);
        add_row(l->products, 1, part, (reach + 1) * block);
    }
    for (size_t i = 0; i < width; i++) l->squares[i] = l->products[i * width + i];

    find_means(l, window);
    remove_level(l);
    for (size_t lag = 1; lag <= reach; lag++) transpose(l->products - lag * block, l->products + lag * block, width);
}
