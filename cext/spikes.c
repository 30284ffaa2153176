/* The device's spike detector, bit for bit. firmware/eegfw/spike_kernels.py is the original and explains
 * each step; names and layout are the same. docs/spikes.md gives the Q formats and their headroom. */
#include <string.h>

#include "kernels.h"

enum { RING = 128, SHORT_RING = 64, ORDER = 10, FIELD = 4, BEFORE = 36, SPAN = 77, SLOPES = 13 };
enum { PEAK_DELAY = 6, JUDGE_DELAY = 42, WARM_UP = 375, SETTLE = 190, LIMIT = 8191, MAX_CHANNELS = 4096 };
enum { TRIGGER = 48, LEAST_STRENGTH = 52, FRONTAL_ROW = 44, CENTRE = 32, NEAR = 128, FAR = 330 };
enum { FIRST_UNITS = 32, SECOND_UNITS = 12, WEIGHT_ZERO = 4096, MOST_ACTIVE = 2047 };

/* The measures. Those before SIGNED are sizes, which enter the network as logarithms. */
enum {
    OWN, SAME_SIGN, OPPOSITE_SIGN, MEAN_SIZE, STRENGTHS, ERROR_RATIO_THEN = STRENGTHS + FIELD, MUSCLE_THEN, MUSCLE_NOW,
    MUSCLE_USUAL, BUSY, CHANNEL_COUNT, BACKGROUND, CROWD_BEFORE, CROWD_AFTER, RIPPLE_BEFORE, RIPPLE_AFTER, ROUGHNESS,
    EARLIER, INTERVAL, UNEVENNESS, NEAR_COUNT, FAR_SIZE, MEAN_MISFIT, NEAR_MISFIT, FRONTAL_SWING,
    SIGNED, FRONTAL_PEAK = SIGNED, NEAR_BEST, NEAR_MEAN, FAR_MEAN, MIRROR, COMMON, POLARITY, ROW, SIDE, MONTAGE,
    SHAPE, ERRORS = SHAPE + 20, FEATURES = ERRORS + 7
};
enum { WEIGHTS = FIRST_UNITS * (FEATURES + 1) + SECOND_UNITS * (FIRST_UNITS + 1) + SECOND_UNITS + 1 };

typedef struct {
    int32_t place, last_code, same, value, change[2], notched[2], filtered, muscle, blind, age, triggered;
    int32_t level, error_level, peak_level, muscle_level, error_ratio, prominence;
    int32_t error, peak, recent;
    int32_t lags[ORDER + 1], model[ORDER], ring[RING];
} channel_state;
/* These two words are free between steps, which is when a candidate is judged. */
#define SHARE(c) ((c)->error)
#define MISFIT(c) ((c)->peak)

typedef struct {
    int32_t count, pending; /* the firmware keeps these two outside its array */
    int32_t scale, shift, notch, threshold, fresh, phase, step, rest, activity, usable;
    int32_t width, score, lead, beat_strength, since_beat, beat_interval, beat_unevenness;
    int32_t features[FEATURES], wave[SPAN], work[2 * FIELD];
    int32_t strength[SHORT_RING], who[SHORT_RING], crowd[RING]; /* two values a word, as in the firmware */
    channel_state channels[];
} detector;

static int32_t magnitude(int32_t value) { return value < 0 ? -value : value; }
static int32_t least(int32_t a, int32_t b) { return a < b ? a : b; }
static int32_t most(int32_t a, int32_t b) { return a > b ? a : b; }
static int32_t clamp(int32_t value, int32_t limit) { return most(-limit, least(value, limit)); }
static int32_t divide(int32_t value, int32_t positive) { return (value - (value < 0 ? positive - 1 : 0)) / positive; }

static int32_t prominence(const channel_state *c, int32_t at) {
    return 2 * c->ring[at & 127] - c->ring[(at - 4) & 127] - c->ring[(at + 5) & 127];
}

static int32_t strength_at(const detector *d, int32_t at) { return d->strength[at & 63] >> 19; }
static int32_t reference_at(const detector *d, int32_t at) { return (d->crowd[at & 127] >> 8) - 8192; }

static int32_t follow(int32_t level, int32_t size, int32_t age) {
    if (age < 128) return level + ((size * 256 - level) >> 4);
    return level + ((least(size * 256, 3 * level + 256) - level) >> (age < WARM_UP ? 6 : 9));
}

static void filter_sample(detector *d, const int32_t *codes) {
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        int32_t code = most(-0x800000, least(codes[n], 0x7FFFFF)), value = code * d->scale >> d->shift;
        if (d->fresh) {
            c->value = value;
            c->change[0] = c->change[1] = c->notched[0] = c->notched[1] = c->filtered = 0;
            c->blind = 64;
        }
        c->same = code == c->last_code ? least(c->same + 1, 25) : 0;
        c->last_code = code;
        int32_t change = clamp(value - c->value, 65535);
        int32_t notched = c->change[0] + ((change + c->change[1] - 2 * c->change[0]) * d->notch >> 12);
        int32_t filtered = c->filtered + ((notched + 2 * c->notched[0] + c->notched[1]) * 4) - (c->filtered >> 6);
        c->muscle += least(magnitude(notched - c->notched[1]), 32767) - (c->muscle >> 4);
        c->value = value, c->change[1] = c->change[0], c->change[0] = change;
        c->notched[1] = c->notched[0], c->notched[0] = notched;
        if (magnitude(filtered) > LIMIT * 64 || c->same == 25 || magnitude(code) > 0x7F0000) {
            c->blind = SETTLE;
            filtered = 0;
        }
        c->filtered = filtered;
    }
    d->fresh = 0;
}

static void rereference(detector *d) {
    int32_t total = 0, count = 0, high = -LIMIT, low = LIMIT;
    d->step = (d->step + 1) & 127;
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        int32_t x = c->filtered >> 6;
        if (c->blind || c->level > 400 * 256) continue;
        total += x, count++, high = most(high, x), low = least(low, x);
    }
    int32_t reference = count >= 6 ? divide(total - high - low, count - 2) : 0;
    d->crowd[d->step] = (reference + 8192) * 256;
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        c->ring[d->step] = clamp((c->filtered >> 6) - reference, LIMIT);
    }
}

static void predict(detector *d) {
    int32_t now = d->step, at = (now - PEAK_DELAY) & 63, crowd = 0;
    d->strength[at] = d->usable = 0;
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        if (c->blind) continue;
        int32_t x = c->ring[now], expected = 0;
        for (int32_t lag = 0; lag < ORDER; lag++) expected += c->model[lag] * c->ring[(now - 1 - lag) & 127];
        int32_t error = least(magnitude(x - (expected >> 12)), LIMIT);
        int32_t ratio = least(error * 4096 / (c->error_level + 256), 4095);
        int32_t peak = least(magnitude(prominence(c, now - PEAK_DELAY)), LIMIT);
        int32_t strength = least(peak * 4096 / (c->peak_level + 1024), 4095);
        c->error_ratio = most(ratio, c->error_ratio - (c->error_ratio >> 4));
        if (c->age == WARM_UP) {
            d->usable++;
            crowd += least(strength, 255);
            if (ratio > TRIGGER) c->triggered = 16;
            if (c->triggered && strength > strength_at(d, at))
                d->strength[at] = strength << 19 | c->muscle, d->who[at] = n << 12 | c->error_ratio;
        }
        c->error = error, c->peak = peak;
    }
    d->crowd[(now - PEAK_DELAY) & 127] |= crowd / most(d->usable, 1);
    d->activity += least(strength_at(d, at), 255) - (d->activity >> 8);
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
        c->muscle_level = follow(c->muscle_level, c->muscle >> 6, c->age);
        if (c->age < WARM_UP) c->age++;
        if (c->triggered) {
            c->triggered--;
        } else if (magnitude(x) < least((c->level >> 6) + 8, 1024)) {
            for (int32_t lag = 0; lag <= ORDER; lag++)
                c->lags[lag] += x * clamp(c->ring[(d->step - lag) & 127], 1023) - (c->lags[lag] >> 10);
        }
    }
}

static void refit(detector *d, channel_state *c) {
    int32_t *r = d->wave, *a = d->wave + ORDER + 1, shift = 0;
    c->recent -= c->recent >> 4;
    if (c->lags[0] < 1024) return;
    while (c->lags[0] >> shift >= 16384) shift++;
    for (int32_t lag = 0; lag <= ORDER; lag++) r[lag] = clamp(c->lags[lag] >> shift, 16383);
    int32_t residual = r[0] + (r[0] >> 6);
    for (int32_t order = 0; order < ORDER; order++) {
        int32_t sum = r[order + 1] * 4096;
        for (int32_t lag = 0; lag < order; lag++) sum -= a[lag] * r[order - lag];
        int32_t k = divide(sum, residual), total = magnitude(k);
        if (total > 4080) return;
        for (int32_t low = 0, high = order - 1; low <= high; low++, high--) {
            int32_t first = a[low], last = a[high];
            a[low] = first - (k * last >> 12), a[high] = last - (k * first >> 12);
        }
        a[order] = k;
        for (int32_t lag = 0; lag < order; lag++) total += magnitude(a[lag]);
        residual -= (k * k >> 12) * residual >> 12;
        if (total > 65535) return;
    }
    for (int32_t lag = 0; lag < ORDER; lag++) c->model[lag] = a[lag];
}

static int is_candidate(detector *d) {
    int32_t at = (d->step - JUDGE_DELAY) & 63, strength = strength_at(d, at);
    d->since_beat = least(d->since_beat + 1, 1023);
    d->beat_strength -= d->beat_strength >> 9;
    if (d->rest) d->rest--;
    if (strength < LEAST_STRENGTH || d->channels[d->who[at] >> 12].blind) return 0;
    for (int32_t step = 1; step <= 6; step++)
        if (strength_at(d, at - step) >= strength || strength_at(d, at + step) > strength) return 0;
    d->lead = d->who[at] >> 12;
    return 1;
}

static void measure_beat(detector *d) {
    int32_t strength = strength_at(d, d->step - JUDGE_DELAY) << 8, since = d->since_beat;
    int32_t unevenness = (d->beat_unevenness + least(magnitude(since - d->beat_interval) * 512 / since, 255)) >> 1;
    d->features[INTERVAL] = since, d->features[UNEVENNESS] = unevenness;
    if (since > 30 && 3 * strength > 2 * d->beat_strength)
        d->since_beat = 0, d->beat_interval = since, d->beat_unevenness = unevenness;
    d->beat_strength = most(d->beat_strength, (d->beat_strength + strength) >> 1);
}

static void measure_field(detector *d) {
    int32_t at = d->step - JUDGE_DELAY, *f = d->features, *chosen = d->work, *strengths = f + STRENGTHS;
    channel_state *lead = d->channels + d->lead;
    int32_t own = prominence(lead, at), total = 0;
    memset(f, 0, sizeof d->features);
    memset(chosen, 0, FIELD * sizeof *chosen);
    f[OWN] = magnitude(own), f[EARLIER] = lead->recent * 64 / (f[OWN] + 1);
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        c->prominence = c->blind || c->age < WARM_UP ? 0 : prominence(c, at);
        int32_t size = magnitude(c->prominence), rank = FIELD;
        int32_t strength = least(size * 4096 / (c->peak_level + 1024), 4095);
        int32_t slot = (c->prominence ^ own) >= 0 ? SAME_SIGN : OPPOSITE_SIGN;
        total += size;
        c->recent = most(c->recent, size);
        if (n != d->lead) f[slot] = most(f[slot], size);
        for (; rank > 0 && strength > strengths[rank - 1]; rank--)
            if (rank < FIELD) chosen[rank] = chosen[rank - 1], strengths[rank] = strengths[rank - 1];
        if (rank < FIELD) chosen[rank] = n, strengths[rank] = strength;
    }
    int32_t common = 2 * reference_at(d, at) - reference_at(d, at - 4) - reference_at(d, at + 5);
    f[POLARITY] = own < 0 ? -32 : 32, f[COMMON] = divide(common * 4 * f[POLARITY], f[OWN] + 1);
    f[MEAN_SIZE] = total / most(d->usable, 1), f[ERROR_RATIO_THEN] = d->who[at & 63] & 4095;
    f[MUSCLE_THEN] = d->strength[at & 63] & 0x7FFFF;
    f[MUSCLE_NOW] = lead->muscle, f[MUSCLE_USUAL] = lead->muscle_level >> 2;
    f[BUSY] = d->activity >> 4, f[CHANNEL_COUNT] = least(d->usable, 16) * 16, f[BACKGROUND] = lead->level >> 8;
    for (int32_t step = 10; step < 34; step++)
        f[CROWD_BEFORE] += d->crowd[(at - step) & 127] & 255, f[CROWD_AFTER] += d->crowd[(at + step) & 127] & 255;
}

static int32_t slope(const channel_state *c, int32_t at) { return c->ring[(at + 1) & 127] - c->ring[(at - 1) & 127]; }

static void compare(detector *d) {
    int32_t at = d->step - JUDGE_DELAY - SLOPES / 2, *own = d->wave, total = 1, own_fit = 1;
    for (int32_t step = 0; step < SLOPES; step++) {
        own[step] = slope(d->channels + d->lead, at + step);
        total += magnitude(own[step]);
    }
    int32_t scale = 0x100000 / total;
    for (int32_t step = 0; step < SLOPES; step++) own_fit += (own[step] * scale >> 12) * own[step];
    for (int32_t n = 0; n < d->count; n++) {
        channel_state *c = d->channels + n;
        int32_t fit = 0, misfit = 0;
        for (int32_t step = 0; step < SLOPES; step++) fit += (own[step] * scale >> 12) * slope(c, at + step);
        SHARE(c) = clamp(divide(fit * 128, own_fit), 255);
        for (int32_t step = 0; step < SLOPES; step++)
            misfit += magnitude(slope(c, at + step) - (SHARE(c) * own[step] >> 7));
        MISFIT(c) = least(misfit * 256 / total, 4095);
    }
}

static void measure_neighbours(detector *d) {
    int32_t at = d->step - JUDGE_DELAY, *f = d->features, place = d->channels[d->lead].place;
    int32_t x = (place & 255) - CENTRE, y = (place >> 8 & 255) - CENTRE, near = 0, far = 0, others = 0;
    for (int32_t n = 0; n < d->count; n++) {
        const channel_state *c = d->channels + n;
        if (!c->prominence) continue;
        if ((c->place >> 8 & 255) >= FRONTAL_ROW) {
            int32_t swing = magnitude(2 * c->ring[at & 127] - c->ring[(at - 14) & 127] - c->ring[(at + 20) & 127]);
            if (swing > f[FRONTAL_SWING]) f[FRONTAL_SWING] = swing, f[FRONTAL_PEAK] = SHARE(c) * f[POLARITY] >> 5;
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
    f[NEAR_COUNT] = least(near, 8) * 16, f[NEAR_MEAN] = divide(f[NEAR_MEAN], most(near, 1));
    f[FAR_MEAN] = divide(f[FAR_MEAN], most(far, 1)), f[FAR_SIZE] /= most(far, 1), f[MEAN_MISFIT] /= most(others, 1);
    f[FRONTAL_SWING] = f[FRONTAL_SWING] * 64 / (f[OWN] + 1);
    f[ROW] = 4 * y, f[SIDE] = 4 * magnitude(x), f[MONTAGE] = 64 * (place >> 16);
}

static void combine(detector *d) {
    int32_t at = d->step - JUDGE_DELAY - BEFORE, *chosen = d->work, *weights = d->work + FIELD, total = 1;
    for (int32_t rank = 0; rank < FIELD; rank++) {
        weights[rank] = d->features[STRENGTHS + rank] * 1024 / (d->channels[chosen[rank]].peak_level / 4 + 256);
        total += weights[rank];
    }
    for (int32_t step = 0; step < SPAN; step++) d->wave[step] = 0;
    for (int32_t rank = 0; rank < FIELD; rank++) {
        channel_state *c = d->channels + chosen[rank];
        int32_t weight = weights[rank] * 256 / total * (c->prominence < 0 ? -1 : 1);
        for (int32_t step = 0; step < SPAN; step++) d->wave[step] += weight * c->ring[(at + step) & 127] >> 6;
    }
}

static void measure_shape(detector *d) {
    const int32_t *w = d->wave + BEFORE, *model = d->channels[d->lead].model;
    int32_t *f = d->features, height = most(2 * w[0] - w[-4] - w[5], 16), slot = SHAPE;
    for (int32_t step = 10; step < 32; step++) {
        f[RIPPLE_BEFORE] += magnitude(2 * w[-step] - w[-step - 4] - w[-step + 4]);
        f[RIPPLE_AFTER] += magnitude(2 * w[step + 4] - w[step] - w[step + 8]);
        f[ROUGHNESS] += magnitude(2 * w[step - 20] - w[step - 21] - w[step - 19]);
    }
    for (int32_t sum = RIPPLE_BEFORE; sum <= ROUGHNESS; sum++) f[sum] = f[sum] * 64 / height;
    for (int32_t first = 1, length = 1; first < BEFORE; first += length, length = (first + 2) / 3) {
        for (int32_t side = -1; side <= 1; side += 2) {
            int32_t drop = 0;
            for (int32_t step = first; step < first + length; step++) drop += w[0] - w[side * step];
            f[slot++] = divide(drop * 128, height * length);
        }
    }
    for (int32_t step = -3; slot < FEATURES; step++) {
        int32_t expected = 0;
        for (int32_t lag = 0; lag < ORDER; lag++) expected += model[lag] * (w[step - 1 - lag] >> 2);
        f[slot++] = divide((w[step] - (expected >> 10)) * 256, height);
    }
    int32_t left = 1, right = 1;
    while (left < 16 && w[-left - 1] < w[-left]) left++;
    while (right < 16 && w[right + 1] < w[right]) right++;
    d->width = 2 * (left + right);
}

static int32_t log2_q4(int32_t value) {
    int32_t result = 0;
    for (value += 16; value >= 32; value >>= 1) result += 16;
    return result + value - 16;
}

static void compress(int32_t *f) {
    for (int32_t slot = 0; slot < SIGNED; slot++) f[slot] = log2_q4(f[slot]) * 2;
    for (int32_t slot = SIGNED; slot < FEATURES; slot++) f[slot] = 256 + clamp(f[slot], 255);
}

/* Returns the weights of the next layer. */
static const int32_t *layer(const int32_t *weights, const int32_t *in, int32_t in_count, int32_t *out, int32_t count) {
    for (int32_t unit = 0; unit < count; unit++) {
        int32_t sum = (*weights++ - WEIGHT_ZERO) * 1024;
        for (int32_t slot = 0; slot < in_count; slot++) sum += (*weights++ - WEIGHT_ZERO) * in[slot];
        out[unit] = least(most(sum >> 10, 0), MOST_ACTIVE);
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
    d->rest = 25;
    return 1;
}

size_t spike_state_words(size_t channels) {
    return (sizeof(detector) + channels * sizeof(channel_state)) / sizeof(int32_t);
}

kernel_status spike_start(int32_t *state, size_t state_length, const int32_t *places, size_t channels,
                          int32_t scale, int32_t shift, int32_t notch, int32_t threshold) {
    if (!channels || channels > MAX_CHANNELS || state_length != spike_state_words(channels)) return KERNEL_BAD_SIZE;
    if (scale < 0 || scale > 255 || shift < 0 || shift > 30 || notch < 0 || notch > 4096) return KERNEL_BAD_SIZE;
    detector *d = memset(state, 0, state_length * sizeof *state);
    d->count = (int32_t)channels, d->scale = scale, d->shift = shift, d->notch = notch, d->threshold = threshold;
    for (size_t n = 0; n < channels; n++) d->channels[n].place = places[n] & 0x33F3F;
    return KERNEL_OK;
}

static void describe(const detector *d, int32_t *row) {
    int32_t own = d->channels[d->lead].prominence;
    *row++ = d->width, *row++ = d->score;
    memcpy(row, d->features, sizeof d->features);
    for (int32_t n = 0; n < d->count; n++) {
        int32_t peak = d->channels[n].prominence;
        row[FEATURES + n] = magnitude(peak) * ((peak ^ own) >= 0 ? 8 : 5) >= 4 * magnitude(own);
    }
}

kernel_status spike_run(int32_t *state, size_t state_length, int after_gap, const int32_t *codes, size_t codes_length,
                        const int32_t *weights, size_t weights_length, int32_t *rows, size_t rows_length,
                        size_t *row_count) {
    detector *d = (detector *)state;
    if (state_length < spike_state_words(1) || d->count < 1 || d->count > MAX_CHANNELS) return KERNEL_BAD_SIZE;
    size_t channels = (size_t)d->count, samples = codes_length / channels, row_length = 4 + FEATURES + channels;
    if (state_length != spike_state_words(channels) || weights_length != WEIGHTS ||
        codes_length % channels || samples > INT32_MAX || rows_length < (samples / 14 + 1) * row_length)
        return KERNEL_BAD_SIZE;
    if (after_gap) d->fresh = 1, d->pending = 0;
    *row_count = 0;
    for (size_t sample = 0; sample < samples; sample++) {
        filter_sample(d, codes + sample * channels);
        if (!(d->phase ^= 1)) {
            rereference(d);
            predict(d);
            learn(d);
            if (d->step % 4 == 0)
                for (int32_t n = d->step / 4 % 16; n < d->count; n += 16) refit(d, d->channels + n);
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
            row[0] = (int32_t)sample - (2 * JUDGE_DELAY + 3);
            row[1] = judge(d, weights);
            describe(d, row + 2);
        }
    }
    return KERNEL_OK;
}
