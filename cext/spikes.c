/* The device's spike detector, bit for bit. firmware/eegfw/spike_kernels.py is the original. It states the constants,
 * and gives the equation of each step; names and layout are the same. docs/spikes.md gives the Q formats. */
#include <string.h>

#include "kernels.h"
#include "spike_constants.h"

enum { MAX_CHANNELS = 4096, DEVICE_CHANNELS = 16, REFIT_EVERY = 4, ROW_HEAD = 4, PLACE_MASK = 0x33F3F };
enum { WEIGHTS = FIRST_UNITS * (FEATURES + 1) + SECOND_UNITS * (FIRST_UNITS + 1) + SECOND_UNITS + 1 };

typedef struct {
    int32_t place, last_code, same, value, change[2], notched[2], filtered, muscle, blind, age, triggered;
    int32_t level, error_level, peak_level, muscle_level, error_ratio, prominence;
    int32_t error, peak, recent;
    int32_t lags[ORDER + 1], model[ORDER], ring[RING_STEPS];
} channel_state;
/* These two words are free between steps, which is when a candidate is judged. */
#define SHARE(c) ((c)->error)
#define MISFIT(c) ((c)->peak)

typedef struct {
    int32_t count, pending; /* the firmware keeps these two outside its array */
    int32_t scale, shift, notch, threshold, fresh, phase, step, rest, activity, usable;
    int32_t width, score, lead, beat_strength, since_beat, beat_interval, beat_unevenness;
    int32_t features[FEATURES], wave[SPAN], work[2 * FIELD];
    int32_t strength[SHORT_RING_STEPS], who[SHORT_RING_STEPS], crowd[RING_STEPS]; /* two values a word */
    channel_state channels[];
} detector;

static int32_t magnitude(int32_t value) { return value < 0 ? -value : value; }
static int32_t least(int32_t a, int32_t b) { return a < b ? a : b; }
static int32_t most(int32_t a, int32_t b) { return a > b ? a : b; }
static int32_t clamp(int32_t value, int32_t limit) { return most(-limit, least(value, limit)); }
static int32_t divide(int32_t value, int32_t positive) { return (value - (value < 0 ? positive - 1 : 0)) / positive; }

static int32_t prominence(const channel_state *c, int32_t at) {
    const int32_t *x = c->ring;
    return 2 * x[at & RING_MASK] - x[(at - PEAK_BEFORE) & RING_MASK] - x[(at + PEAK_AFTER) & RING_MASK];
}

static int32_t strength_at(const detector *d, int32_t at) { return d->strength[at & SHORT_MASK] >> STRENGTH_AT; }
static int32_t reference_at(const detector *d, int32_t at) {
    return (d->crowd[at & RING_MASK] >> REFERENCE_AT) - REFERENCE_ZERO;
}

static int32_t follow(int32_t level, int32_t size, int32_t age) {
    int32_t target = size << LEVEL_BITS;
    if (age < YOUNG) return level + ((target - level) >> YOUNG_LEAK);
    target = least(target, MOST_TIMES_LEVEL * level + LEVEL_FLOOR);
    return level + ((target - level) >> (age < WARM_UP ? WARMING_LEAK : SETTLED_LEAK));
}

static void filter_sample(detector *d, const int32_t *codes) {
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        int32_t code = most(-LOOSE_CODE - 1, least(codes[n], LOOSE_CODE)), value = code * d->scale >> d->shift;
        if (d->fresh) {
            c->value = value;
            c->change[0] = c->change[1] = c->notched[0] = c->notched[1] = c->filtered = 0;
            c->blind = BLIND_AFTER_GAP;
        }
        c->same = code == c->last_code ? least(c->same + 1, FLAT_SAMPLES) : 0;
        c->last_code = code;
        int32_t change = clamp(value - c->value, MOST_CHANGE);
        int32_t notched = c->change[0] + ((change + c->change[1] - 2 * c->change[0]) * d->notch >> NOTCH_BITS);
        int32_t filtered = c->filtered - (c->filtered >> HIGH_PASS_LEAK);
        filtered += (notched + 2 * c->notched[0] + c->notched[1]) * 4;
        c->muscle += least(magnitude(notched - c->notched[1]), MOST_MUSCLE) - (c->muscle >> MUSCLE_LEAK);
        c->value = value, c->change[1] = c->change[0], c->change[0] = change;
        c->notched[1] = c->notched[0], c->notched[0] = notched;
        if (magnitude(filtered) > LIMIT << HISTORY_SHIFT || c->same == FLAT_SAMPLES || magnitude(code) > RAILED_CODE) {
            c->blind = SETTLE;
            filtered = 0;
        }
        c->filtered = filtered;
    }
    d->fresh = 0;
}

static void rereference(detector *d) {
    int32_t total = 0, count = 0, high = -LIMIT, low = LIMIT;
    d->step = (d->step + 1) & RING_MASK;
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        int32_t x = c->filtered >> HISTORY_SHIFT;
        if (c->blind || c->level > LOUDEST_IN_REFERENCE) continue;
        total += x, count++, high = most(high, x), low = least(low, x);
    }
    int32_t reference = count >= FEWEST_IN_REFERENCE ? divide(total - high - low, count - 2) : 0;
    d->crowd[d->step] = (reference + REFERENCE_ZERO) * (1 << REFERENCE_AT);
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        c->ring[d->step] = clamp((c->filtered >> HISTORY_SHIFT) - reference, LIMIT);
    }
}

static void predict(detector *d) {
    int32_t now = d->step, at = (now - PEAK_DELAY) & SHORT_MASK, crowd = 0;
    d->strength[at] = d->usable = 0;
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        if (c->blind) continue;
        int32_t x = c->ring[now], expected = 0;
        for (int32_t lag = 0; lag < ORDER; lag++) expected += c->model[lag] * c->ring[(now - 1 - lag) & RING_MASK];
        int32_t error = least(magnitude(x - (expected >> MODEL_BITS)), LIMIT);
        int32_t ratio = least(error * RATIO_ONE / (c->error_level + LEVEL_FLOOR), MOST_Q12);
        int32_t peak = least(magnitude(prominence(c, now - PEAK_DELAY)), LIMIT);
        int32_t strength = least(peak * RATIO_ONE / (c->peak_level + PEAK_LEVEL_FLOOR), MOST_Q12);
        c->error_ratio = most(ratio, c->error_ratio - (c->error_ratio >> RATIO_LEAK));
        if (c->age == WARM_UP) {
            d->usable++;
            crowd += least(strength, MOST_BYTE);
            if (ratio > TRIGGER) c->triggered = TRIGGER_STEPS;
            if (c->triggered && strength > strength_at(d, at))
                d->strength[at] = strength << STRENGTH_AT | c->muscle, d->who[at] = n << WHO_AT | c->error_ratio;
        }
        c->error = error, c->peak = peak;
    }
    d->crowd[(now - PEAK_DELAY) & RING_MASK] |= crowd / most(d->usable, 1);
    d->activity += least(strength_at(d, at), MOST_BYTE) - (d->activity >> ACTIVITY_LEAK);
}

static void learn(detector *d) {
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        if (c->blind) {
            c->blind--;
            continue;
        }
        int32_t x = c->ring[d->step];
        c->level = follow(c->level, magnitude(x), c->age);
        c->error_level = follow(c->error_level, c->error, c->age);
        c->peak_level = follow(c->peak_level, c->peak, c->age);
        c->muscle_level = follow(c->muscle_level, c->muscle >> MUSCLE_SHIFT, c->age);
        if (c->age < WARM_UP) c->age++;
        if (c->triggered) {
            c->triggered--;
        } else if (magnitude(x) < least((c->level >> CALM_SHIFT) + CALM_MARGIN, MOST_FACTOR + 1)) {
            for (int32_t lag = 0; lag <= ORDER; lag++) {
                int32_t past = clamp(c->ring[(d->step - lag) & RING_MASK], MOST_FACTOR);
                c->lags[lag] += x * past - (c->lags[lag] >> LAG_LEAK);
            }
        }
    }
}

static void refit(detector *d, channel_state *c) {
    int32_t *r = d->wave, *a = d->wave + ORDER + 1, shift = 0;
    c->recent -= c->recent >> RECENT_LEAK;
    if (c->lags[0] < LEAST_POWER) return;
    while (c->lags[0] >> shift > MOST_CORRELATION) shift++;
    for (int32_t lag = 0; lag <= ORDER; lag++) r[lag] = clamp(c->lags[lag] >> shift, MOST_CORRELATION);
    int32_t residual = r[0] + (r[0] >> WHITE_NOISE_SHIFT);
    for (int32_t order = 0; order < ORDER; order++) {
        int32_t sum = r[order + 1] * (1 << MODEL_BITS);
        for (int32_t lag = 0; lag < order; lag++) sum -= a[lag] * r[order - lag];
        int32_t k = divide(sum, residual), total = magnitude(k);
        if (total > MOST_REFLECTION) return;
        for (int32_t low = 0, high = order - 1; low <= high; low++, high--) {
            int32_t first = a[low], last = a[high];
            a[low] = first - (k * last >> MODEL_BITS), a[high] = last - (k * first >> MODEL_BITS);
        }
        a[order] = k;
        for (int32_t lag = 0; lag < order; lag++) total += magnitude(a[lag]);
        residual -= (k * k >> MODEL_BITS) * residual >> MODEL_BITS;
        if (total > MOST_MODEL_SUM) return;
    }
    for (int32_t lag = 0; lag < ORDER; lag++) c->model[lag] = a[lag];
}

static int is_candidate(detector *d) {
    int32_t at = (d->step - JUDGE_DELAY) & SHORT_MASK, strength = strength_at(d, at);
    d->since_beat = least(d->since_beat + 1, LONGEST_BEAT);
    d->beat_strength -= d->beat_strength >> BEAT_LEAK;
    if (d->rest) d->rest--;
    if (strength < LEAST_STRENGTH || d->channels[d->who[at] >> WHO_AT].blind) return 0;
    for (int32_t step = 1; step <= RIVAL_STEPS; step++)
        if (strength_at(d, at - step) >= strength || strength_at(d, at + step) > strength) return 0;
    d->lead = d->who[at] >> WHO_AT;
    return 1;
}

static void measure_beat(detector *d) {
    int32_t strength = strength_at(d, d->step - JUDGE_DELAY) << LEVEL_BITS, since = d->since_beat;
    int32_t change = least(magnitude(since - d->beat_interval) * UNEVENNESS_ONE / since, MOST_BYTE);
    int32_t unevenness = (d->beat_unevenness + change) >> 1;
    d->features[INTERVAL] = since, d->features[UNEVENNESS] = unevenness;
    if (since > SHORTEST_BEAT && 3 * strength > 2 * d->beat_strength)
        d->since_beat = 0, d->beat_interval = since, d->beat_unevenness = unevenness;
    d->beat_strength = most(d->beat_strength, (d->beat_strength + strength) >> 1);
}

static void measure_field(detector *d) {
    int32_t at = d->step - JUDGE_DELAY, *f = d->features, *chosen = d->work, *strengths = f + STRENGTHS;
    channel_state *lead = d->channels + d->lead;
    int32_t own = prominence(lead, at), total = 0;
    memset(f, 0, sizeof d->features);
    memset(chosen, 0, FIELD * sizeof *chosen);
    f[OWN] = magnitude(own), f[EARLIER] = lead->recent * Q6 / (f[OWN] + 1);
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        c->prominence = c->blind || c->age < WARM_UP ? 0 : prominence(c, at);
        int32_t size = magnitude(c->prominence), rank = FIELD;
        int32_t strength = least(size * RATIO_ONE / (c->peak_level + PEAK_LEVEL_FLOOR), MOST_Q12);
        int32_t slot = (c->prominence ^ own) >= 0 ? SAME_SIGN : OPPOSITE_SIGN;
        total += size;
        c->recent = most(c->recent, size);
        if (n != d->lead) f[slot] = most(f[slot], size);
        for (; rank > 0 && strength > strengths[rank - 1]; rank--)
            if (rank < FIELD) chosen[rank] = chosen[rank - 1], strengths[rank] = strengths[rank - 1];
        if (rank < FIELD) chosen[rank] = n, strengths[rank] = strength;
    }
    int32_t common = 2 * reference_at(d, at) - reference_at(d, at - PEAK_BEFORE) - reference_at(d, at + PEAK_AFTER);
    f[POLARITY] = own < 0 ? -UPRIGHT : UPRIGHT, f[COMMON] = divide(common * (own < 0 ? -Q7 : Q7), f[OWN] + 1);
    f[MEAN_SIZE] = total / most(d->usable, 1), f[ERROR_RATIO_THEN] = d->who[at & SHORT_MASK] & MOST_Q12;
    f[MUSCLE_THEN] = d->strength[at & SHORT_MASK] & MUSCLE_MASK;
    f[MUSCLE_NOW] = lead->muscle, f[MUSCLE_USUAL] = lead->muscle_level >> (LEVEL_BITS - MUSCLE_SHIFT);
    f[BUSY] = d->activity >> BUSY_SHIFT, f[BACKGROUND] = lead->level >> LEVEL_BITS;
    f[CHANNEL_COUNT] = least(d->usable, DEVICE_CHANNELS) * COUNT_ONE;
    for (int32_t step = CROWD_FIRST; step < CROWD_STOP; step++) {
        f[CROWD_BEFORE] += d->crowd[(at - step) & RING_MASK] & MOST_BYTE;
        f[CROWD_AFTER] += d->crowd[(at + step) & RING_MASK] & MOST_BYTE;
    }
}

static int32_t slope(const channel_state *c, int32_t at) {
    return c->ring[(at + 1) & RING_MASK] - c->ring[(at - 1) & RING_MASK];
}

static void compare(detector *d) {
    int32_t at = d->step - JUDGE_DELAY - SLOPES / 2, *own = d->wave, total = 1, own_fit = 1;
    for (int32_t step = 0; step < SLOPES; step++) {
        own[step] = slope(d->channels + d->lead, at + step);
        total += magnitude(own[step]);
    }
    int32_t scale = SLOPE_SUM / total;
    for (int32_t step = 0; step < SLOPES; step++) own_fit += (own[step] * scale >> SLOPE_SHIFT) * own[step];
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        int32_t fit = 0, misfit = 0;
        for (int32_t step = 0; step < SLOPES; step++) fit += (own[step] * scale >> SLOPE_SHIFT) * slope(c, at + step);
        SHARE(c) = clamp(divide(fit * Q7, own_fit), MOST_BYTE);
        for (int32_t step = 0; step < SLOPES; step++)
            misfit += magnitude(slope(c, at + step) - (SHARE(c) * own[step] >> SHARE_BITS));
        MISFIT(c) = least(misfit * Q8 / total, MOST_Q12);
    }
}

static void measure_neighbours(detector *d) {
    int32_t at = d->step - JUDGE_DELAY, *f = d->features, place = d->channels[d->lead].place;
    int32_t x = (place & 255) - CENTRE, y = (place >> 8 & 255) - CENTRE, near = 0, far = 0, others = 0;
    for (int32_t n = 0; n < d->count; n++) {
        const channel_state *c = d->channels + n;
        if (!c->prominence) continue;
        if ((c->place >> 8 & 255) >= FRONTAL_ROW) {
            int32_t ends = c->ring[(at - BLINK_BEFORE) & RING_MASK] + c->ring[(at + BLINK_AFTER) & RING_MASK];
            int32_t swing = magnitude(2 * c->ring[at & RING_MASK] - ends);
            if (swing > f[FRONTAL_SWING]) f[FRONTAL_SWING] = swing, f[FRONTAL_PEAK] = SHARE(c) * f[POLARITY] / UPRIGHT;
        }
        if (n == d->lead) continue;
        int32_t across = (c->place & 255) - CENTRE - x, along = (c->place >> 8 & 255) - CENTRE - y;
        int32_t distance = across * across + along * along;
        others++, f[MEAN_MISFIT] += MISFIT(c);
        if (x && !along && across == -2 * x) f[MIRROR] = SHARE(c);
        if (distance <= NEAR) {
            if (magnitude(SHARE(c)) > magnitude(f[NEAR_BEST])) f[NEAR_BEST] = SHARE(c), f[NEAR_MISFIT] = MISFIT(c);
            near++, f[NEAR_MEAN] += SHARE(c);
        } else if (distance > FAR) {
            far++, f[FAR_MEAN] += SHARE(c), f[FAR_SIZE] += magnitude(SHARE(c));
        }
    }
    f[NEAR_COUNT] = least(near, MOST_NEAR) * COUNT_ONE, f[NEAR_MEAN] = divide(f[NEAR_MEAN], most(near, 1));
    f[FAR_MEAN] = divide(f[FAR_MEAN], most(far, 1)), f[FAR_SIZE] /= most(far, 1), f[MEAN_MISFIT] /= most(others, 1);
    f[FRONTAL_SWING] = f[FRONTAL_SWING] * Q6 / (f[OWN] + 1);
    f[ROW] = PLACE_GAIN * y, f[SIDE] = PLACE_GAIN * magnitude(x), f[MONTAGE] = Q6 * (place >> 16);
}

static void combine(detector *d) {
    int32_t at = d->step - JUDGE_DELAY - BEFORE, *chosen = d->work, *weights = d->work + FIELD, total = 1;
    for (int32_t rank = 0; rank < FIELD; rank++) {
        int32_t usual = (d->channels[chosen[rank]].peak_level + PEAK_LEVEL_FLOOR) >> 2;
        weights[rank] = d->features[STRENGTHS + rank] * WEIGHT_ONE / usual;
        total += weights[rank];
    }
    for (int32_t step = 0; step < SPAN; step++) d->wave[step] = 0;
    for (int32_t rank = 0; rank < FIELD; rank++) {
        channel_state *c = d->channels + chosen[rank];
        int32_t weight = weights[rank] * Q8 / total * (c->prominence < 0 ? -1 : 1);
        for (int32_t step = 0; step < SPAN; step++)
            d->wave[step] += weight * c->ring[(at + step) & RING_MASK] >> WAVE_SHIFT;
    }
}

/* The sum of the second differences from `w` on. */
static int32_t ripple(const int32_t *w, int32_t spacing) {
    int32_t total = 0;
    for (int32_t step = 0; step < RIPPLE_STEPS; step++)
        total += magnitude(2 * w[step] - w[step - spacing] - w[step + spacing]);
    return total;
}

static void measure_shape(detector *d) {
    const int32_t *w = d->wave + BEFORE, *model = d->channels[d->lead].model;
    int32_t *f = d->features, height = most(2 * w[0] - w[-PEAK_BEFORE] - w[PEAK_AFTER], LEAST_HEIGHT), slot = SHAPE;
    f[RIPPLE_BEFORE] = ripple(w - RIPPLE_BEFORE_FIRST, RIPPLE_SPACING) * Q6 / height;
    f[RIPPLE_AFTER] = ripple(w + RIPPLE_AFTER_FIRST, RIPPLE_SPACING) * Q6 / height;
    f[ROUGHNESS] = ripple(w - ROUGHNESS_FIRST, 1) * Q6 / height;
    for (int32_t first = 1, length = 1; first < BEFORE; first += length, length = (first + 2) / 3) {
        for (int32_t side = -1; side <= 1; side += 2) {
            int32_t drop = 0;
            for (int32_t step = first; step < first + length; step++) drop += w[0] - w[side * step];
            f[slot++] = divide(drop * Q7, height * length);
        }
    }
    for (int32_t step = -ERRORS_BEFORE; slot < FEATURES; step++) {
        int32_t expected = 0;
        for (int32_t lag = 0; lag < ORDER; lag++) expected += model[lag] * (w[step - 1 - lag] >> 2);
        f[slot++] = divide((w[step] - (expected >> (MODEL_BITS - 2))) * Q8, height);
    }
    int32_t left = 1, right = 1;
    while (left < MOST_HALF_WIDTH && w[-left - 1] < w[-left]) left++;
    while (right < MOST_HALF_WIDTH && w[right + 1] < w[right]) right++;
    d->width = 2 * (left + right);
}

static int32_t log2_q4(int32_t value) {
    int32_t result = 0;
    for (value += OCTAVE; value >= 2 * OCTAVE; value >>= 1) result += OCTAVE;
    return result + value - OCTAVE;
}

static void compress(int32_t *f) {
    for (int32_t slot = 0; slot < SIGNED; slot++) f[slot] = log2_q4(f[slot]) * 2;
    for (int32_t slot = SIGNED; slot < FEATURES; slot++) f[slot] = SIGNED_ZERO + clamp(f[slot], MOST_BYTE);
}

/* Returns the weights of the next layer. */
static const int32_t *layer(const int32_t *weights, const int32_t *in, int32_t in_count, int32_t *out, int32_t count) {
    for (int32_t unit = 0; unit < count; unit++) {
        int32_t sum = (*weights++ - WEIGHT_ZERO) * (1 << WEIGHT_BITS);
        for (int32_t slot = 0; slot < in_count; slot++) sum += (*weights++ - WEIGHT_ZERO) * in[slot];
        out[unit] = least(most(sum >> WEIGHT_BITS, 0), MOST_ACTIVE);
    }
    return weights;
}

static int judge(detector *d, const int32_t *weights) {
    int32_t *first = d->wave, *second = first + FIRST_UNITS;
    compress(d->features);
    weights = layer(weights, d->features, FEATURES, first, FIRST_UNITS);
    weights = layer(weights, first, FIRST_UNITS, second, SECOND_UNITS);
    layer(weights, second, SECOND_UNITS, &d->score, 1);
    if (d->score < d->threshold || d->rest) return 0;
    d->rest = REST_STEPS;
    return 1;
}

size_t spike_state_words(size_t channels) {
    return (sizeof(detector) + channels * sizeof(channel_state)) / sizeof(int32_t);
}

kernel_status spike_start(int32_t *state, size_t state_length, const int32_t *places, size_t channels,
                          int32_t scale, int32_t shift, int32_t notch, int32_t threshold) {
    if (!channels || channels > MAX_CHANNELS || state_length != spike_state_words(channels)) return KERNEL_BAD_SIZE;
    if (scale < 0 || scale > 255 || shift < 0 || shift > 30 || notch < 0 || notch > 1 << NOTCH_BITS)
        return KERNEL_BAD_SIZE;
    detector *d = memset(state, 0, state_length * sizeof *state);
    d->count = (int32_t)channels, d->scale = scale, d->shift = shift, d->notch = notch, d->threshold = threshold;
    for (size_t n = 0; n < channels; n++) d->channels[n].place = places[n] & PLACE_MASK;
    return KERNEL_OK;
}

static void describe(const detector *d, int32_t *row) {
    int32_t own = d->channels[d->lead].prominence;
    *row++ = d->width, *row++ = d->score;
    memcpy(row, d->features, sizeof d->features);
    for (int32_t n = 0; n < d->count; n++) {
        int32_t peak = d->channels[n].prominence;
        int32_t eighths = (peak ^ own) >= 0 ? SAME_SIGN_EIGHTHS : OPPOSITE_SIGN_EIGHTHS;
        row[FEATURES + n] = magnitude(peak) * eighths >= HALF_IN_EIGHTHS * magnitude(own);
    }
}

kernel_status spike_run(int32_t *state, size_t state_length, int after_gap, const int32_t *codes, size_t codes_length,
                        const int32_t *weights, size_t weights_length, int32_t *rows, size_t rows_length,
                        size_t *row_count) {
    detector *d = (detector *)state;
    if (state_length < spike_state_words(1) || d->count < 1 || d->count > MAX_CHANNELS) return KERNEL_BAD_SIZE;
    size_t channels = (size_t)d->count, samples = codes_length / channels;
    size_t row_length = ROW_HEAD + FEATURES + channels, most_rows = samples / (2 * (RIVAL_STEPS + 1)) + 1;
    if (state_length != spike_state_words(channels) || weights_length != WEIGHTS ||
        codes_length % channels || samples > INT32_MAX || rows_length < most_rows * row_length)
        return KERNEL_BAD_SIZE;
    if (after_gap) d->fresh = 1, d->pending = 0;
    *row_count = 0;
    for (size_t sample = 0; sample < samples; sample++) {
        filter_sample(d, codes + sample * channels);
        if (!(d->phase ^= 1)) {
            rereference(d);
            predict(d);
            learn(d);
            if (d->step % REFIT_EVERY == 0)
                for (int32_t n = d->step / REFIT_EVERY % DEVICE_CHANNELS; n < d->count; n += DEVICE_CHANNELS)
                    refit(d, d->channels + n);
            d->pending = is_candidate(d);
            if (d->pending) measure_field(d);
        } else if (d->pending) {
            int32_t *row = rows + (*row_count)++ * row_length;
            d->pending = 0;
            measure_beat(d);
            compare(d);
            measure_neighbours(d);
            combine(d);
            measure_shape(d);
            row[0] = (int32_t)sample - PEAK_SAMPLES_AGO;
            row[1] = judge(d, weights);
            describe(d, row + 2);
        }
    }
    return KERNEL_OK;
}
