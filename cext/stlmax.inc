/* Wolf's fixed-evolution-time exponent, with a Theiler window and bounded replacement. See docs/methods/stlmax.md.
 *
 * Points are sorted into slabs along the main diagonal, where EEG varies most, so a search visits only the slabs within
 * its radius. There blocks of points are sifted in single precision, with slack for its rounding, and `consider`
 * judges the few that pass in double. The result is that of judging every point. */

/* Distances are fractions of the RMS distance between two embedded points. */
#define NOISE_FLOOR 0.02
#define RADIUS_STEP 0.1
#define RADIUS_COUNT 5
#define MAX_ANGLE_RAD 0.3
#define SLAB_WIDTH (1.0 / 64)
#define SLAB_COUNT 512
#define FLOAT_ERROR 2.4e-7 /* four roundings */
#define BLOCK_VECS 4
#define BLOCK (BLOCK_VECS * FLOAT_LANES)
#define NONE SIZE_MAX

#if LANES > 1
typedef int32_t lane_flags __attribute__((vector_size(8 * LANES)));
#else
typedef int32_t lane_flags;
#endif

/* The default gets its own copy of the sieve, in which the loop over the axes is unrolled. */
#define USUAL_DIMENSION 7

typedef struct {
    const double *signal;
    size_t length, dimension, delay, theiler;
    size_t starts;      /* how many points can be followed for one evolution time */
    double mean, scale; /* `scale` is the RMS distance between two points */
    size_t *slabs;      /* of each point */
    size_t *sorted;     /* the points by slab; the last one is repeated to fill its block */
    size_t *places;     /* of each point in `sorted` */
    size_t slab_starts[SLAB_COUNT + 1]; /* in `sorted` */
    /* The sieve's floats are centred, and in units of `scale`. */
    float *rough_signal;
    float *blocks;  /* for each block of sorted points, a row for each axis and a row of squared norms */
    float *doubled; /* for each axis, -2 times the search's point */
    float *heading; /* the unit vector from there towards `previous` */
} embedding;

typedef struct {
    size_t point, previous; /* `previous` is where the last neighbour has evolved to, or NONE */
    double previous_distance;
    size_t best;
    size_t ring;  /* the first radius that holds `best` if it is inside the angle bound, else OUTSIDE_ANGLE */
    double merit; /* its cosine with the heading or, without one, minus its distance */
    /* What a point needs to stand a chance against `best`: */
    span near; /* a place among these in `sorted` */
    float most_squared, least_cosine_squared;
    float norm, shift, slack; /* the point's squared norm, minus its part along the heading, and the sieve's error */
} neighbour_search;

#define OUTSIDE_ANGLE (RADIUS_COUNT + 1)

/* (point a - origin) . (point b - origin) */
static inline double inner(const embedding *space, size_t origin, size_t a, size_t b) {
    double sum = 0;
    for (size_t axis = 0; axis < space->dimension; axis++) {
        const double *const x = space->signal + axis * space->delay;
        sum += (x[a] - x[origin]) * (x[b] - x[origin]);
    }
    return sum;
}

/* From now on, only points within this many `scale`s stand a chance. */
static void set_reach(const embedding *space, neighbour_search *s, double reach) {
    const size_t own = space->slabs[s->point], apart = (size_t)(reach / SLAB_WIDTH + 1.001);
    s->near.start = space->slab_starts[own - smaller(own, apart)];
    s->near.stop = space->slab_starts[smaller(own + apart + 1, SLAB_COUNT)];
    s->most_squared = (float)(reach * reach) + s->slack;
}

static int beats_best(const neighbour_search *s, size_t other, size_t ring, double merit) {
    if (ring != s->ring) return ring < s->ring;
    if (merit != s->merit) return merit > s->merit;
    return other < s->best;
}

/* Judges one point exactly, and narrows the search if it is the best so far. */
static void consider(const embedding *space, neighbour_search *s, size_t other) {
    const size_t time_apart = larger(other, s->point) - smaller(other, s->point);
    if (time_apart <= space->theiler) return;
    const double distance = sqrt(inner(space, s->point, other, other)), step = RADIUS_STEP * space->scale;
    if (!(distance > NOISE_FLOOR * space->scale && distance <= RADIUS_COUNT * step)) return;

    double merit = -distance;
    if (s->previous != NONE)
        merit = fabs(inner(space, s->point, other, s->previous)) / (distance * s->previous_distance);
    size_t ring = merit >= cos(MAX_ANGLE_RAD) ? 1 : OUTSIDE_ANGLE;
    while (ring < RADIUS_COUNT && distance > (double)ring * step) ring++;
    if (!beats_best(s, other, ring, merit)) return;

    s->best = other;
    s->ring = ring;
    s->merit = merit;
    if (s->previous == NONE) {
        set_reach(space, s, distance / space->scale);
    } else if (ring == OUTSIDE_ANGLE) {
        s->least_cosine_squared = (float)(merit * merit);
    } else {
        s->least_cosine_squared = (float)(cos(MAX_ANGLE_RAD) * cos(MAX_ANGLE_RAD));
        set_reach(space, s, (double)ring * RADIUS_STEP);
    }
}

#if LANES > 1
/* Bit i is set if point i of the block passed. */
static inline uint32_t as_bits(const lane_flags *passed) {
    lane_flags bits = {0}, own = {0};
    for (size_t v = 0; v < BLOCK_VECS; v++) {
        for (size_t lane = 0; lane < FLOAT_LANES; lane++) own[lane] = (int32_t)(1u << (v * FLOAT_LANES + lane));
        bits |= passed[v] & own;
    }
    uint64_t words[LANES], all = 0;
    memcpy(words, &bits, sizeof words);
    for (size_t word = 0; word < LANES; word++) all |= words[word];
    return (uint32_t)(all | all >> 32);
}

static inline size_t lowest_bit(uint32_t bits) { return (size_t)__builtin_ctz(bits); }
#else
static inline uint32_t as_bits(const lane_flags *passed) {
    uint32_t bits = 0;
    for (size_t v = 0; v < BLOCK_VECS; v++) bits |= (uint32_t)passed[v] << v;
    return bits;
}

static inline size_t lowest_bit(uint32_t bits) {
    size_t bit = 0;
    while (!(bits >> bit & 1)) bit++;
    return bit;
}
#endif

/* Which points of a block stand a chance, as far as single precision can tell. */
static ALWAYS_INLINE uint32_t sift(const embedding *space, const neighbour_search *s, size_t block, size_t dimension) {
    const floats zero = {0};
    const floats *const rows = (const floats *)(space->blocks + block * BLOCK * (dimension + 1));
    floats squared[BLOCK_VECS], along[BLOCK_VECS]; /* each point's distance, squared, and its part along the heading */
    for (size_t v = 0; v < BLOCK_VECS; v++) {
        squared[v] = rows[dimension * BLOCK_VECS + v] + s->norm;
        along[v] = zero + s->shift;
    }
    for (size_t axis = 0; axis < dimension; axis++) {
        for (size_t v = 0; v < BLOCK_VECS; v++) {
            squared[v] += rows[axis * BLOCK_VECS + v] * space->doubled[axis];
            along[v] += rows[axis * BLOCK_VECS + v] * space->heading[axis];
        }
    }
    lane_flags passed[BLOCK_VECS];
    for (size_t v = 0; v < BLOCK_VECS; v++) {
        const lane_flags near = squared[v] <= s->most_squared;
        const lane_flags aligned = along[v] * along[v] + 2 * s->slack >= s->least_cosine_squared * squared[v];
        passed[v] = near & aligned;
    }
    return as_bits(passed);
}

static ALWAYS_INLINE void search_block(const embedding *space, neighbour_search *s, size_t block, size_t dimension) {
    for (uint32_t bits = sift(space, s, block, dimension); bits; bits &= bits - 1)
        consider(space, s, space->sorted[block * BLOCK + lowest_bit(bits)]);
}

/* An early find narrows the search, so it starts with the point's own block and works outwards. */
static ALWAYS_INLINE void search_outwards(const embedding *space, neighbour_search *s, size_t dimension) {
    size_t low = space->places[s->point] / BLOCK, high = low; /* the blocks that have been sifted */
    while (low * BLOCK > s->near.start || high * BLOCK < s->near.stop) {
        if (high * BLOCK < s->near.stop) search_block(space, s, high++, dimension);
        if (low * BLOCK > s->near.start) search_block(space, s, --low, dimension);
    }
}

/* The best-aligned neighbour within the smallest radius that holds one inside the angle bound, or failing that
 * within the largest radius. With no `previous` neighbour to align with, the nearest. Ties go to the earliest. */
static size_t find_neighbour(const embedding *space, size_t point, size_t previous) {
    neighbour_search s = {.point = point, .previous = previous, .best = NONE, .ring = OUTSIDE_ANGLE};
    s.merit = -HUGE_VAL;
    if (previous != NONE) s.previous_distance = sqrt(inner(space, point, previous, previous));
    for (size_t axis = 0; axis < space->dimension; axis++) {
        const double *const x = space->signal + axis * space->delay;
        const float own = space->rough_signal[point + axis * space->delay];
        space->doubled[axis] = -2 * own;
        space->heading[axis] = previous == NONE ? 0 : (float)((x[previous] - x[point]) / s.previous_distance);
        s.norm += own * own;
        s.shift -= own * space->heading[axis];
    }
    s.slack = (float)(FLOAT_ERROR * (double)(space->dimension + 4) * (2 * s.norm + 1));
    set_reach(space, &s, RADIUS_COUNT * RADIUS_STEP);

    if (previous < space->starts) consider(space, &s, previous); /* the likeliest of all */
    if (space->dimension == USUAL_DIMENSION) search_outwards(space, &s, USUAL_DIMENSION);
    else search_outwards(space, &s, space->dimension);
    return s.best;
}

/* A counting sort. The outermost slabs also take whatever lies beyond them. */
static void sort_points(embedding *space) {
    const double per_slab = 1 / (space->scale * sqrt((double)space->dimension) * SLAB_WIDTH);
    size_t next[SLAB_COUNT + 1] = {0};
    for (size_t point = 0; point < space->starts; point++) {
        double sum = 0;
        for (size_t axis = 0; axis < space->dimension; axis++)
            sum += space->signal[point + axis * space->delay] - space->mean;
        const double slab = sum * per_slab + SLAB_COUNT / 2;
        space->slabs[point] = slab >= SLAB_COUNT ? SLAB_COUNT - 1 : slab > 0 ? (size_t)slab : 0;
        next[space->slabs[point] + 1]++;
    }
    for (size_t slab = 1; slab <= SLAB_COUNT; slab++) next[slab] += next[slab - 1];
    memcpy(space->slab_starts, next, sizeof next);
    for (size_t point = 0; point < space->starts; point++) {
        const size_t place = next[space->slabs[point]]++;
        space->places[point] = place;
        space->sorted[place] = point;
    }
    for (size_t place = space->starts; place % BLOCK; place++) space->sorted[place] = space->sorted[place - 1];
}

static void fill_blocks(const embedding *space) {
    const double per_scale = 1 / space->scale;
    for (size_t t = 0; t < space->length; t++)
        space->rough_signal[t] = (float)((space->signal[t] - space->mean) * per_scale);
    for (size_t first = 0; first < space->starts; first += BLOCK) {
        float *const rows = space->blocks + first * (space->dimension + 1);
        float norms[BLOCK] = {0};
        for (size_t axis = 0; axis < space->dimension; axis++) {
            float *const row = rows + axis * BLOCK;
            const float *const x = space->rough_signal + axis * space->delay;
            for (size_t i = 0; i < BLOCK; i++) row[i] = x[space->sorted[first + i]];
            for (size_t i = 0; i < BLOCK; i++) norms[i] += row[i] * row[i];
        }
        memcpy(rows + space->dimension * BLOCK, norms, sizeof norms);
    }
}

static kernel_status follow_orbit(const embedding *space, size_t evolution, double *bits_per_sample) {
    double bits = 0;
    size_t steps = 0, previous = NONE;
    for (size_t point = 0; point < space->starts; point += evolution) {
        const size_t neighbour = find_neighbour(space, point, previous);
        previous = NONE;
        if (neighbour == NONE) continue;
        const size_t evolved = neighbour + evolution;
        const double after = inner(space, point + evolution, evolved, evolved);
        if (!(after > 0)) continue; /* quantised orbits can merge exactly */
        bits += 0.5 * log2(after / inner(space, point, neighbour, neighbour));
        steps++;
        previous = evolved;
    }
    if (steps == 0) return KERNEL_DEGENERATE;
    *bits_per_sample = bits / (double)(steps * evolution);
    return KERNEL_OK;
}

kernel_status BUILT(stlmax)(const double *signal, size_t length, size_t dimension, size_t delay, size_t evolution,
                            size_t theiler, double *bits_per_sample) {
    if (dimension == 0 || delay == 0 || evolution == 0 || dimension - 1 > length / delay) return KERNEL_BAD_SIZE;
    const size_t points = length - (dimension - 1) * delay;
    if (evolution >= points) return KERNEL_BAD_SIZE;
    const size_t starts = points - evolution, padded = round_up(starts, BLOCK);
    if (dimension + 1 > SIZE_MAX / sizeof(double) / padded) return KERNEL_NO_MEMORY;

    embedding space = {.signal = signal, .length = length, .dimension = dimension, .delay = delay, .theiler = theiler};
    space.starts = starts;
    space.mean = mean_of(signal, length);
    double squares = 0;
    for (size_t t = 0; t < length; t++) squares += (signal[t] - space.mean) * (signal[t] - space.mean);
    space.scale = sqrt(2 * (double)dimension * (squares / (double)length));
    if (!(space.scale > 0 && space.scale < HUGE_VAL)) return KERNEL_DEGENERATE;

    arena memory = {.count = 0};
    space.slabs = allocate(&memory, starts, sizeof *space.slabs);
    space.places = allocate(&memory, starts, sizeof *space.places);
    space.sorted = allocate(&memory, padded, sizeof *space.sorted);
    space.rough_signal = allocate(&memory, length, sizeof(float));
    space.blocks = allocate(&memory, padded * (dimension + 1), sizeof(float));
    space.doubled = allocate(&memory, dimension, sizeof(float));
    space.heading = allocate(&memory, dimension, sizeof(float));
    kernel_status status = KERNEL_NO_MEMORY;
    if (!memory.failed) {
        sort_points(&space);
        fill_blocks(&space);
        status = follow_orbit(&space, evolution, bits_per_sample);
    }
    release(&memory);
    return status;
}
