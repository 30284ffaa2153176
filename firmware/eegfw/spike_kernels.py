"""The spike detector's arithmetic, in viper. docs/spikes.md gives the design, the Q formats and their headroom.

Everything works on one int32 array, `s`, and calls nothing. cext/spikes.c is its bit-exact twin: change both together.
The twin takes the constants from here, through `python cext/spike_constants.py`. Above each step stands its equation in
real numbers. Qn is a number times 2^n.

Viper has no abs, min or max, and a loop's body must fit 2 kB of Thumb code. On 64-bit ports its loads zero-extend,
so signed words are read as `(word ^ sign) - sign`.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from eegfw.viper import ptr8, ptr16, ptr32

# A step is two samples, 8 ms. A "leak" of n takes 2^-n of a running sum away at each update.
_RING_STEPS = const(128)
_RING_MASK = const(_RING_STEPS - 1)
_SHORT_RING_STEPS = const(64)
_SHORT_MASK = const(_SHORT_RING_STEPS - 1)
_MOST_Q12 = const(4095)  # the largest ratio or strength that is kept
_MOST_BYTE = const(255)
# The filter. Its input is in 1/16 uV, its state in 1/256 uV, and the history in 1/4 uV.
_RAILED_CODE = const(0x7F0000)
_LOOSE_CODE = const(0x7FFFFF)
_FLAT_SAMPLES = const(25)
_MOST_CHANGE = const(65535)
_NOTCH_BITS = const(12)
_HIGH_PASS_LEAK = const(6)  # 0.6 Hz
_HISTORY_SHIFT = const(6)  # from the state's unit to the history's
_LIMIT = const(8191)  # of the history: 2 mV
_MOST_MUSCLE = const(32767)
_MUSCLE_LEAK = const(4)
_MUSCLE_SHIFT = const(6)  # from that sum to a size in the history's unit
_BLIND_AFTER_GAP = const(64)  # steps
_SETTLE = const(190)  # steps for which a channel stays blind after a fault
# The reference:
_FEWEST_IN_REFERENCE = const(6)
_LOUDEST_IN_REFERENCE = const(400 << 8)  # a level of 100 uV
_REFERENCE_ZERO = const(8192)
# The background levels, which are in Q8:
_LEVEL_BITS = const(8)
_YOUNG = const(128)  # steps
_WARM_UP = const(375)
_YOUNG_LEAK = const(4)
_WARMING_LEAK = const(6)
_SETTLED_LEAK = const(9)
_MOST_TIMES_LEVEL = const(3)
_LEVEL_FLOOR = const(1 << _LEVEL_BITS)
_PEAK_LEVEL_FLOOR = const(4 << _LEVEL_BITS)
_RATIO_ONE = const(16 << _LEVEL_BITS)  # a size times this, over a level, is their ratio in Q4
# The model:
_ORDER = const(10)
_MODEL_BITS = const(12)
_CALM_SHIFT = const(6)  # a sample trains it if its size is under 4 levels (a level >> 6), plus the margin
_CALM_MARGIN = const(8)
_MOST_FACTOR = const(1023)  # of a lag product
_LAG_LEAK = const(10)
_LEAST_POWER = const(1024)
_MOST_CORRELATION = const(16383)  # Q14
_WHITE_NOISE_SHIFT = const(6)
_MOST_REFLECTION = const(4080)  # 0.996
_MOST_MODEL_SUM = const(65535)  # 16
# The trigger. A peak's prominence is twice its sample, less the samples so many steps before and after it.
_PEAK_BEFORE = const(4)
_PEAK_AFTER = const(5)
_PEAK_DELAY = const(6)
_TRIGGER = const(48)  # Q4: the prediction error over its usual level
_TRIGGER_STEPS = const(16)
_RATIO_LEAK = const(4)
_LEAST_STRENGTH = const(52)  # Q4: a peak over the usual peak
_RIVAL_STEPS = const(6)  # on each side
_ACTIVITY_LEAK = const(8)
_BUSY_SHIFT = const(4)  # from that sum to its measure
_RECENT_LEAK = const(4)
_JUDGE_DELAY = const(42)
_REST_STEPS = const(25)  # after a flag: the rest of a polyspike belongs to it
# How two values share a word of a ring:
_STRENGTH_AT = const(19)
_MUSCLE_MASK = const((1 << _STRENGTH_AT) - 1)
_WHO_AT = const(12)
_REFERENCE_AT = const(8)
# The field. A channel takes part if its peak, times one of these eighths, reaches half of the lead's.
_SAME_SIGN_EIGHTHS = const(8)
_OPPOSITE_SIGN_EIGHTHS = const(5)
_HALF_IN_EIGHTHS = const(4)
_FIELD = const(4)  # channels whose waveforms are combined
_CROWD_FIRST = const(10)  # steps from the peak
_CROWD_STOP = const(34)
_UPRIGHT = const(32)  # the value of _POLARITY
_COUNT_ONE = const(16)  # a count of channels, as a measure
_Q6 = const(64)
_Q7 = const(128)
_Q8 = const(256)
# The heartbeat:
_LONGEST_BEAT = const(1023)  # steps
_SHORTEST_BEAT = const(30)
_BEAT_LEAK = const(9)
_UNEVENNESS_ONE = const(512)
# Shares of the lead's slopes:
_SLOPES = const(13)
_SLOPE_SUM = const(1 << 20)  # the lead's are scaled to this in all, and then lose _SLOPE_SHIFT bits
_SLOPE_SHIFT = const(12)
_SHARE_BITS = const(7)
# Places, as spike_setup.place gives them, and their squared distances:
_CENTRE = const(32)
_FRONTAL_ROW = const(44)
_NEAR = const(128)
_FAR = const(330)
_MOST_NEAR = const(8)
_PLACE_GAIN = const(4)
_BLINK_BEFORE = const(14)  # steps, as _PEAK_BEFORE and _PEAK_AFTER are for a spike
_BLINK_AFTER = const(20)
# The combined waveform, in 1/16 uV:
_BEFORE = const(36)  # steps before its peak
_SPAN = const(77)
_WEIGHT_ONE = const(1024)
_WAVE_SHIFT = const(6)
_WAVE_ZERO = const(65536)
_LEAST_HEIGHT = const(16)
_RIPPLE_STEPS = const(22)
_RIPPLE_SPACING = const(4)
_RIPPLE_BEFORE_FIRST = const(31)  # steps from the peak to the first second difference
_RIPPLE_AFTER_FIRST = const(14)
_ROUGHNESS_FIRST = const(10)
_DROPS = const(20)
_ERRORS_BEFORE = const(3)
_ERROR_COUNT = const(7)
_MOST_HALF_WIDTH = const(16)
# The network:
_OCTAVE = const(16)  # the straight pieces of a logarithm run from here to twice this
_SIGNED_ZERO = const(256)
_FIRST_UNITS = const(32)
_SECOND_UNITS = const(12)
_WEIGHT_BITS = const(10)
_WEIGHT_ZERO = const(4096)
_MOST_ACTIVE = const(2047)

# Words that all channels share.
SCALE = const(0)
SHIFT = const(1)
NOTCH = const(2)
THRESHOLD = const(3)
FRESH = const(4)
_PHASE = const(5)
STEP = const(6)
REST = const(7)
_ACTIVITY = const(8)
_USABLE = const(9)
WIDTH = const(10)
SCORE = const(11)
_LEAD = const(12)
_BEAT_STRENGTH = const(13)
_SINCE_BEAT = const(14)
_BEAT_INTERVAL = const(15)
_BEAT_UNEVENNESS = const(16)
# A candidate's measures. Those before _SIGNED are sizes, which enter the network as logarithms.
_FEATURES = const(17)
_OWN = const(_FEATURES + 0)
_SAME_SIGN = const(_FEATURES + 1)
_OPPOSITE_SIGN = const(_FEATURES + 2)
_MEAN_SIZE = const(_FEATURES + 3)
_STRENGTHS = const(_FEATURES + 4)  # of the strongest channels
_ERROR_RATIO_THEN = const(_FEATURES + 8)
_MUSCLE_THEN = const(_FEATURES + 9)
_MUSCLE_NOW = const(_FEATURES + 10)
_MUSCLE_USUAL = const(_FEATURES + 11)
_BUSY = const(_FEATURES + 12)
_CHANNEL_COUNT = const(_FEATURES + 13)
_BACKGROUND = const(_FEATURES + 14)
_CROWD_BEFORE = const(_FEATURES + 15)
_CROWD_AFTER = const(_FEATURES + 16)
_RIPPLE_BEFORE = const(_FEATURES + 17)
_RIPPLE_AFTER = const(_FEATURES + 18)
_ROUGHNESS = const(_FEATURES + 19)
_EARLIER = const(_FEATURES + 20)  # the lead's largest peak of the last seconds
_INTERVAL = const(_FEATURES + 21)  # since a peak of like strength
_UNEVENNESS = const(_FEATURES + 22)  # of those intervals: a heart beats evenly
_NEAR_COUNT = const(_FEATURES + 23)
_FAR_SIZE = const(_FEATURES + 24)
_MEAN_MISFIT = const(_FEATURES + 25)
_NEAR_MISFIT = const(_FEATURES + 26)
_FRONTAL_SWING = const(_FEATURES + 27)  # the largest slow deflection beside the eyes
_SIGNED = const(_FEATURES + 28)
_FRONTAL_PEAK = const(_FEATURES + 28)  # a blink is positive there
_NEAR_BEST = const(_FEATURES + 29)
_NEAR_MEAN = const(_FEATURES + 30)
_FAR_MEAN = const(_FEATURES + 31)
_MIRROR = const(_FEATURES + 32)  # the share of the lead's counterpart on the other side
_COMMON = const(_FEATURES + 33)  # the peak that went into the reference
_POLARITY = const(_FEATURES + 34)
_ROW = const(_FEATURES + 35)
_SIDE = const(_FEATURES + 36)
_MONTAGE = const(_FEATURES + 37)
_SHAPE = const(_FEATURES + 38)
_ERRORS = const(_SHAPE + _DROPS)
_WAVE = const(_ERRORS + _ERROR_COUNT)
_WORK = const(_WAVE + _SPAN)
# Rings of the last steps. To save memory, each word holds two values.
_STRENGTH_RING = const(_WORK + 2 * _FIELD)  # the strongest triggered peak, and its muscle
_WHO_RING = const(_STRENGTH_RING + _SHORT_RING_STEPS)  # its channel, and its error ratio
_CROWD_RING = const(_WHO_RING + _SHORT_RING_STEPS)  # the reference, and the mean strength
CHANNELS = const(_CROWD_RING + _RING_STEPS)

# Words of each channel.
PLACE = const(0)
_LAST_CODE = const(1)
_SAME = const(2)
_VALUE = const(3)
_CHANGE_1 = const(4)
_CHANGE_2 = const(5)
_NOTCHED_1 = const(6)
_NOTCHED_2 = const(7)
_FILTERED = const(8)
_MUSCLE = const(9)
_BLIND = const(10)
_AGE = const(11)
_TRIGGERED = const(12)
_LEVEL = const(13)
_ERROR_LEVEL = const(14)
_PEAK_LEVEL = const(15)
_MUSCLE_LEVEL = const(16)
_ERROR_RATIO = const(17)
_PROMINENCE = const(18)
_ERROR = const(19)
_PEAK = const(20)
_RECENT = const(21)
_SHARE = const(_ERROR)  # these two words are free between steps, which is when a candidate is judged
_MISFIT = const(_PEAK)
_LAGS = const(22)
_MODEL = const(_LAGS + _ORDER + 1)
_RING = const(_MODEL + _ORDER)
CHANNEL_WORDS = const(_RING + _RING_STEPS)
WORDS = const(CHANNELS + 16 * CHANNEL_WORDS)

PEAK_SAMPLES_AGO = const(2 * _JUDGE_DELAY + 3)  # two for the filters, and one until it is judged


@micropython.viper
def filter_sample(s: ptr32, ring: ptr8, at: int) -> bool:
    """Notch, low-pass and high-pass one sample of every channel. True on every second sample, which is a step."""
    sign = int(1) << 31
    loose = ring[at + 48] | ring[at + 49] << 8
    c = CHANNELS
    while c < WORDS:
        code = ((ring[at] | ring[at + 1] << 8 | ring[at + 2] << 16) ^ 0x800000) - 0x800000
        if loose & 1:
            code = _LOOSE_CODE
        # x = code * full scale / 2^23
        value = code * s[SCALE] >> s[SHIFT]
        if s[FRESH]:
            s[c + _VALUE] = value
            for word in range(_CHANGE_1, _MUSCLE):
                s[c + word] = 0
            s[c + _BLIND] = _BLIND_AFTER_GAP
        if code != (s[c + _LAST_CODE] ^ sign) - sign:
            s[c + _SAME] = 0
        elif s[c + _SAME] < _FLAT_SAMPLES:
            s[c + _SAME] = s[c + _SAME] + 1
        s[c + _LAST_CODE] = code

        # Filtering the difference, and summing it with a leak, keeps the electrode's offset out of every product.
        # d[n] = x[n] - x[n-1]
        change = value - ((s[c + _VALUE] ^ sign) - sign)
        change = _MOST_CHANGE if change > _MOST_CHANGE else -_MOST_CHANGE if change < -_MOST_CHANGE else change
        middle = (s[c + _CHANGE_1] ^ sign) - sign
        # u[n] = d[n-1] + (d[n] - 2 d[n-1] + d[n-2]) / (2 - 2 cos(2 pi mains / rate)), with that factor in Q12
        notched = middle + ((change + ((s[c + _CHANGE_2] ^ sign) - sign) - 2 * middle) * s[NOTCH] >> _NOTCH_BITS)
        notched_1 = (s[c + _NOTCHED_1] ^ sign) - sign
        notched_2 = (s[c + _NOTCHED_2] ^ sign) - sign
        filtered = (s[c + _FILTERED] ^ sign) - sign
        # y[n] = (1 - 1/64) y[n-1] + (u[n] + 2 u[n-1] + u[n-2]) / 4, in a unit 16 times as fine
        filtered += (notched + 2 * notched_1 + notched_2) * 4 - (filtered >> _HIGH_PASS_LEAK)
        # muscle = (1 - 1/16) muscle + |u[n] - u[n-2]|
        fast = notched - notched_2 if notched > notched_2 else notched_2 - notched
        fast = fast if fast < _MOST_MUSCLE else _MOST_MUSCLE
        s[c + _MUSCLE] = s[c + _MUSCLE] + fast - (s[c + _MUSCLE] >> _MUSCLE_LEAK)
        s[c + _VALUE] = value
        s[c + _CHANGE_2] = middle
        s[c + _CHANGE_1] = change
        s[c + _NOTCHED_2] = notched_1
        s[c + _NOTCHED_1] = notched
        huge = filtered > _LIMIT << _HISTORY_SHIFT or filtered < -(_LIMIT << _HISTORY_SHIFT)
        if huge or s[c + _SAME] == _FLAT_SAMPLES or code > _RAILED_CODE or code < -_RAILED_CODE:
            s[c + _BLIND] = _SETTLE
            filtered = 0
        s[c + _FILTERED] = filtered
        c += CHANNEL_WORDS
        at += 3
        loose >>= 1
    s[FRESH] = 0
    s[_PHASE] = s[_PHASE] ^ 1
    return s[_PHASE] == 0


@micropython.viper
def rereference(s: ptr32) -> int:
    """Begin a step: store each channel less the mean of the healthy ones, their highest and lowest left out."""
    sign = int(1) << 31
    now = s[STEP] + 1 & _RING_MASK
    s[STEP] = now
    total = 0
    count = 0
    high = -_LIMIT
    low = _LIMIT
    for c in range(CHANNELS, WORDS, CHANNEL_WORDS):
        if s[c + _BLIND] == 0 and s[c + _LEVEL] <= _LOUDEST_IN_REFERENCE:
            x = (s[c + _FILTERED] ^ sign) - sign >> _HISTORY_SHIFT
            total += x
            count += 1
            high = x if x > high else high
            low = x if x < low else low
    # reference = (sum of y - highest y - lowest y) / (count - 2)
    reference = (total - high - low) // (count - 2) if count >= _FEWEST_IN_REFERENCE else 0
    s[_CROWD_RING + now] = reference + _REFERENCE_ZERO << _REFERENCE_AT
    for c in range(CHANNELS, WORDS, CHANNEL_WORDS):
        x = ((s[c + _FILTERED] ^ sign) - sign >> _HISTORY_SHIFT) - reference
        s[c + _RING + now] = _LIMIT if x > _LIMIT else -_LIMIT if x < -_LIMIT else x
    return now


@micropython.viper
def predict(s: ptr32) -> int:
    """Each channel's AR(10) error and its trigger. Notes the strongest triggered peak."""
    sign = int(1) << 31
    now = s[STEP]
    at = now - _PEAK_DELAY & _RING_MASK
    short = at & _SHORT_MASK
    s[_STRENGTH_RING + short] = 0
    usable = 0
    crowd = 0
    for c in range(CHANNELS, WORDS, CHANNEL_WORDS):
        ring = c + _RING
        if s[c + _BLIND]:
            continue
        x = (s[ring + now] ^ sign) - sign
        # error = |x[n] - sum of a[k] x[n-k]|, with a in Q12
        error = 0
        word = c + _MODEL
        past = now
        while word < ring:  # the model ends where the ring begins
            past = past - 1 & _RING_MASK
            error += s[word] * s[ring + past]
            word += 1
        s[c + _ERROR] = error  # the store drops the high bits, so the factors needed no sign extension
        error = x - ((s[c + _ERROR] ^ sign) - sign >> _MODEL_BITS)
        error = 0 - error if error < 0 else error
        error = error if error < _LIMIT else _LIMIT
        # ratio = error / (usual error + 1/4 uV), in Q4
        ratio = error * _RATIO_ONE // (s[c + _ERROR_LEVEL] + _LEVEL_FLOOR)
        ratio = ratio if ratio < _MOST_Q12 else _MOST_Q12
        # peak = |2 x[m] - x[m-4] - x[m+5]|, for the step m that lies _PEAK_DELAY back
        peak = 2 * ((s[ring + at] ^ sign) - sign) - ((s[ring + (at - _PEAK_BEFORE & _RING_MASK)] ^ sign) - sign)
        peak -= (s[ring + (at + _PEAK_AFTER & _RING_MASK)] ^ sign) - sign
        peak = 0 - peak if peak < 0 else peak
        peak = peak if peak < _LIMIT else _LIMIT
        # held ratio = max(ratio, (1 - 1/16) held ratio)
        held = s[c + _ERROR_RATIO] - (s[c + _ERROR_RATIO] >> _RATIO_LEAK)
        s[c + _ERROR_RATIO] = ratio if ratio > held else held

        if s[c + _AGE] == _WARM_UP:
            # strength = peak / (usual peak + 1 uV), in Q4
            strength = peak * _RATIO_ONE // (s[c + _PEAK_LEVEL] + _PEAK_LEVEL_FLOOR)
            strength = strength if strength < _MOST_Q12 else _MOST_Q12
            usable += 1
            crowd += strength if strength < _MOST_BYTE else _MOST_BYTE
            if ratio > _TRIGGER:
                s[c + _TRIGGERED] = _TRIGGER_STEPS
            if s[c + _TRIGGERED] != 0 and strength > s[_STRENGTH_RING + short] >> _STRENGTH_AT:
                s[_STRENGTH_RING + short] = strength << _STRENGTH_AT | s[c + _MUSCLE]
                s[_WHO_RING + short] = (c - CHANNELS) // CHANNEL_WORDS << _WHO_AT | s[c + _ERROR_RATIO]

        s[c + _ERROR] = error
        s[c + _PEAK] = peak
    s[_USABLE] = usable
    s[_CROWD_RING + at] = s[_CROWD_RING + at] | crowd // (usable if usable else 1)
    strength = s[_STRENGTH_RING + short] >> _STRENGTH_AT
    strength = strength if strength < _MOST_BYTE else _MOST_BYTE
    # activity = (1 - 1/256) activity + strength
    s[_ACTIVITY] = s[_ACTIVITY] + strength - (s[_ACTIVITY] >> _ACTIVITY_LEAK)
    return usable


@micropython.viper
def learn(s: ptr32) -> int:
    """Each channel's background levels and, away from any trigger, the lag products behind its model."""
    sign = int(1) << 31
    now = s[STEP]
    for c in range(CHANNELS, WORDS, CHANNEL_WORDS):
        if s[c + _BLIND]:
            s[c + _BLIND] = s[c + _BLIND] - 1
            continue
        x = (s[c + _RING + now] ^ sign) - sign
        size = 0 - x if x < 0 else x
        s[_WORK] = size
        s[_WORK + 1] = s[c + _ERROR]
        s[_WORK + 2] = s[c + _PEAK]
        s[_WORK + 3] = s[c + _MUSCLE] >> _MUSCLE_SHIFT
        age = s[c + _AGE]
        if age < _WARM_UP:
            s[c + _AGE] = age + 1
        speed = _YOUNG_LEAK if age < _YOUNG else _WARMING_LEAK if age < _WARM_UP else _SETTLED_LEAK
        # level += (min(size, 3 level + 1/4 uV) - level) / 2^speed, so that a transient does not lift its own yardstick
        for word in range(_ERROR_RATIO - _LEVEL):
            level = s[c + _LEVEL + word]
            target = s[_WORK + word] << _LEVEL_BITS
            if age >= _YOUNG and target > _MOST_TIMES_LEVEL * level + _LEVEL_FLOOR:
                target = _MOST_TIMES_LEVEL * level + _LEVEL_FLOOR
            s[c + _LEVEL + word] = level + (target - level >> speed)
        if s[c + _TRIGGERED]:
            s[c + _TRIGGERED] = s[c + _TRIGGERED] - 1
        elif size < (s[c + _LEVEL] >> _CALM_SHIFT) + _CALM_MARGIN and size <= _MOST_FACTOR:
            # r[k] = (1 - 1/1024) r[k] + x[n] x[n-k]
            ring = c + _RING
            at = now
            word = c + _LAGS
            stop = c + _MODEL
            while word < stop:
                past = (s[ring + at] ^ sign) - sign
                past = _MOST_FACTOR if past > _MOST_FACTOR else -_MOST_FACTOR if past < -_MOST_FACTOR else past
                total = (s[word] ^ sign) - sign
                s[word] = total + x * past - (total >> _LAG_LEAK)
                at = at - 1 & _RING_MASK
                word += 1
    return now


@micropython.viper
def refit(s: ptr32, c: int) -> bool:
    """Levinson-Durbin on one channel's lag products. The old model stays unless the new one is stable and in range."""
    sign = int(1) << 31
    r = _WAVE  # which is free during a step
    a = _WAVE + _ORDER + 1
    s[c + _RECENT] = s[c + _RECENT] - (s[c + _RECENT] >> _RECENT_LEAK)
    if s[c + _LAGS] < _LEAST_POWER:
        return False
    # r is scaled by a power of two, until r[0] fits Q14
    shift = 0
    while s[c + _LAGS] >> shift > _MOST_CORRELATION:
        shift += 1
    for lag in range(_ORDER + 1):
        value = (s[c + _LAGS + lag] ^ sign) - sign >> shift
        value = value if value < _MOST_CORRELATION else _MOST_CORRELATION
        s[r + lag] = value if value > -_MOST_CORRELATION else -_MOST_CORRELATION
    # E = (1 + 1/64) r[0]: a little white noise, so that the model does not amplify muscle
    residual = s[r] + (s[r] >> _WHITE_NOISE_SHIFT)
    for order in range(_ORDER):
        # k = (r[m+1] - sum of a[j] r[m-j]) / E, in Q12
        total = ((s[r + order + 1] ^ sign) - sign) * (1 << _MODEL_BITS)
        for lag in range(order):
            total -= ((s[a + lag] ^ sign) - sign) * ((s[r + order - lag] ^ sign) - sign)
        k = total // residual
        total = 0 - k if k < 0 else k
        if total > _MOST_REFLECTION:
            return False
        # a[j] -= k a[m-1-j], and a[m] = k
        for lag in range(order + 1 >> 1):
            first = (s[a + lag] ^ sign) - sign
            last = (s[a + order - 1 - lag] ^ sign) - sign
            s[a + lag] = first - (k * last >> _MODEL_BITS)
            s[a + order - 1 - lag] = last - (k * first >> _MODEL_BITS)
        s[a + order] = k
        for lag in range(order):
            value = (s[a + lag] ^ sign) - sign
            total += 0 - value if value < 0 else value
        # E = (1 - k^2) E
        residual -= (k * k >> _MODEL_BITS) * residual >> _MODEL_BITS
        if total > _MOST_MODEL_SUM:
            return False
    for lag in range(_ORDER):
        s[c + _MODEL + lag] = s[a + lag]
    return True


@micropython.viper
def is_candidate(s: ptr32) -> bool:
    """Whether the strongest triggered peak within 50 ms lies at the step that is now to be judged."""
    at = s[STEP] - _JUDGE_DELAY & _SHORT_MASK
    strength = s[_STRENGTH_RING + at] >> _STRENGTH_AT
    if s[_SINCE_BEAT] < _LONGEST_BEAT:
        s[_SINCE_BEAT] = s[_SINCE_BEAT] + 1
    # beat strength = (1 - 1/512) beat strength
    s[_BEAT_STRENGTH] = s[_BEAT_STRENGTH] - (s[_BEAT_STRENGTH] >> _BEAT_LEAK)
    if s[REST]:
        s[REST] = s[REST] - 1
    lead = s[_WHO_RING + at] >> _WHO_AT
    if strength < _LEAST_STRENGTH or s[CHANNELS + lead * CHANNEL_WORDS + _BLIND] != 0:
        return False
    for step in range(1, _RIVAL_STEPS + 1):
        before = s[_STRENGTH_RING + (at - step & _SHORT_MASK)] >> _STRENGTH_AT
        if before >= strength or s[_STRENGTH_RING + (at + step & _SHORT_MASK)] >> _STRENGTH_AT > strength:
            return False
    s[_LEAD] = lead
    return True


@micropython.viper
def measure_field(s: ptr32) -> int:
    """Size, spread, muscle and unrest. Leaves the strongest channels in the work area; returns the event's mask."""
    sign = int(1) << 31
    at = s[STEP] - _JUDGE_DELAY & _RING_MASK
    lead = CHANNELS + s[_LEAD] * CHANNEL_WORDS
    for word in range(_FIELD):
        s[_WORK + word] = 0
    for word in range(_FEATURES, _WAVE):
        s[word] = 0
    for c in range(CHANNELS, WORDS, CHANNEL_WORDS):
        ring = c + _RING
        # prominence = 2 x[m] - x[m-4] - x[m+5]. The store drops the high bits.
        peak = 2 * s[ring + at] - s[ring + (at - _PEAK_BEFORE & _RING_MASK)] - s[ring + (at + _PEAK_AFTER & _RING_MASK)]
        s[c + _PROMINENCE] = peak if s[c + _BLIND] == 0 and s[c + _AGE] == _WARM_UP else 0
    own = (s[lead + _PROMINENCE] ^ sign) - sign
    height = 0 - own if own < 0 else own
    # earlier = the lead's largest recent peak / height, in Q6
    s[_EARLIER] = s[lead + _RECENT] * _Q6 // (height + 1)
    total = 0
    mask = 0
    for number in range(16):
        c = CHANNELS + number * CHANNEL_WORDS
        peak = (s[c + _PROMINENCE] ^ sign) - sign
        size = 0 - peak if peak < 0 else peak
        total += size
        if size * (_SAME_SIGN_EIGHTHS if peak ^ own >= 0 else _OPPOSITE_SIGN_EIGHTHS) >= _HALF_IN_EIGHTHS * height:
            mask |= 1 << number
        if size > s[c + _RECENT]:
            s[c + _RECENT] = size
        word = _OWN if c == lead else _SAME_SIGN if peak ^ own >= 0 else _OPPOSITE_SIGN
        if size > s[word]:
            s[word] = size
        # strength = size / (usual peak + 1 uV), in Q4
        strength = size * _RATIO_ONE // (s[c + _PEAK_LEVEL] + _PEAK_LEVEL_FLOOR)
        strength = strength if strength < _MOST_Q12 else _MOST_Q12
        rank = _FIELD - 1
        while rank >= 0 and strength > s[_STRENGTHS + rank]:
            if rank < _FIELD - 1:
                s[_WORK + 1 + rank] = s[_WORK + rank]
                s[_STRENGTHS + 1 + rank] = s[_STRENGTHS + rank]
            s[_WORK + rank] = number
            s[_STRENGTHS + rank] = strength
            rank -= 1
    for step in range(_CROWD_FIRST, _CROWD_STOP):
        s[_CROWD_BEFORE] = s[_CROWD_BEFORE] + (s[_CROWD_RING + (at - step & _RING_MASK)] & _MOST_BYTE)
        s[_CROWD_AFTER] = s[_CROWD_AFTER] + (s[_CROWD_RING + (at + step & _RING_MASK)] & _MOST_BYTE)
    # common = the reference's prominence / the lead's, in Q7
    common = 2 * (s[_CROWD_RING + at] >> _REFERENCE_AT)
    common -= s[_CROWD_RING + (at - _PEAK_BEFORE & _RING_MASK)] >> _REFERENCE_AT
    common -= s[_CROWD_RING + (at + _PEAK_AFTER & _RING_MASK)] >> _REFERENCE_AT
    s[_COMMON] = common * (-_Q7 if own < 0 else _Q7) // (height + 1)
    at &= _SHORT_MASK
    s[_POLARITY] = -_UPRIGHT if own < 0 else _UPRIGHT
    s[_MEAN_SIZE] = total // (s[_USABLE] if s[_USABLE] else 1)
    s[_ERROR_RATIO_THEN] = s[_WHO_RING + at] & _MOST_Q12
    s[_MUSCLE_THEN] = s[_STRENGTH_RING + at] & _MUSCLE_MASK
    s[_MUSCLE_NOW] = s[lead + _MUSCLE]
    s[_MUSCLE_USUAL] = s[lead + _MUSCLE_LEVEL] >> _LEVEL_BITS - _MUSCLE_SHIFT
    s[_BUSY] = s[_ACTIVITY] >> _BUSY_SHIFT
    s[_CHANNEL_COUNT] = s[_USABLE] * _COUNT_ONE
    s[_BACKGROUND] = s[lead + _LEVEL] >> _LEVEL_BITS
    return mask


@micropython.viper
def measure_beat(s: ptr32) -> int:
    """How long ago the last peak of like strength came, and how evenly such peaks follow each other."""
    strength = s[_STRENGTH_RING + (s[STEP] - _JUDGE_DELAY & _SHORT_MASK)] >> _STRENGTH_AT << _LEVEL_BITS
    since = s[_SINCE_BEAT]
    # unevenness = the mean of itself and |interval - last interval| / interval, in Q9
    change = since - s[_BEAT_INTERVAL]
    change = (0 - change if change < 0 else change) * _UNEVENNESS_ONE // since
    unevenness = s[_BEAT_UNEVENNESS] + (change if change < _MOST_BYTE else _MOST_BYTE) >> 1
    s[_INTERVAL] = since
    s[_UNEVENNESS] = unevenness
    # A beat is a peak of over 2/3 of the beats' strength.
    if since > _SHORTEST_BEAT and 3 * strength > 2 * s[_BEAT_STRENGTH]:
        s[_SINCE_BEAT] = 0
        s[_BEAT_INTERVAL] = since
        s[_BEAT_UNEVENNESS] = unevenness
    if strength > s[_BEAT_STRENGTH]:
        s[_BEAT_STRENGTH] = s[_BEAT_STRENGTH] + strength >> 1
    return since


@micropython.viper
def compare(s: ptr32, c: int) -> int:
    """Fit the lead's slopes around the peak to a channel's: its share of them (Q7), and what is left over."""
    sign = int(1) << 31
    lead = CHANNELS + s[_LEAD] * CHANNEL_WORDS
    at = s[STEP] - _JUDGE_DELAY - _SLOPES // 2
    total = 1
    for word in range(_WAVE, _WAVE + _SLOPES):
        before = _RING + (at - 1 & _RING_MASK)
        at += 1
        after = _RING + (at & _RING_MASK)
        s[word] = s[lead + after] - s[lead + before]
        s[word + _SLOPES] = s[c + after] - s[c + before]
        own = (s[word] ^ sign) - sign
        total += 0 - own if own < 0 else own
    # share = sum of (own slope x its slope) / sum of (own slope)^2, in Q7
    scale = _SLOPE_SUM // total
    own_fit = 1
    fit = 0
    for word in range(_WAVE, _WAVE + _SLOPES):
        own = (s[word] ^ sign) - sign
        own_fit += (own * scale >> _SLOPE_SHIFT) * own
        fit += (own * scale >> _SLOPE_SHIFT) * ((s[word + _SLOPES] ^ sign) - sign)
    share = fit * _Q7 // own_fit
    share = _MOST_BYTE if share > _MOST_BYTE else -_MOST_BYTE if share < -_MOST_BYTE else share
    # misfit = sum of |its slope - share x own slope| / sum of |own slope|, in Q8
    misfit = 0
    for word in range(_WAVE, _WAVE + _SLOPES):
        left = (s[word + _SLOPES] ^ sign) - sign - (share * ((s[word] ^ sign) - sign) >> _SHARE_BITS)
        misfit += 0 - left if left < 0 else left
    misfit = misfit * _Q8 // total
    s[c + _SHARE] = share
    s[c + _MISFIT] = misfit if misfit < _MOST_Q12 else _MOST_Q12
    return share


@micropython.viper
def measure_neighbours(s: ptr32) -> int:
    """The shares of the channels near the lead, far from it, opposite it and beside the eyes."""
    sign = int(1) << 31
    at = s[STEP] - _JUDGE_DELAY & _RING_MASK
    lead = CHANNELS + s[_LEAD] * CHANNEL_WORDS
    x = (s[lead + PLACE] & 255) - _CENTRE
    y = s[lead + PLACE] >> 8 & 255
    near = far = others = near_total = far_total = best = 0
    for c in range(CHANNELS, WORDS, CHANNEL_WORDS):
        if s[c + _PROMINENCE] == 0:
            continue
        share = (s[c + _SHARE] ^ sign) - sign
        along = s[c + PLACE] >> 8 & 255
        if along >= _FRONTAL_ROW:
            ring = c + _RING
            # swing = |2 x[m] - x[m-14] - x[m+20]|
            ends = s[ring + (at - _BLINK_BEFORE & _RING_MASK)] + s[ring + (at + _BLINK_AFTER & _RING_MASK)]
            s[_WAVE] = 2 * s[ring + at] - ends
            size = (s[_WAVE] ^ sign) - sign
            size = 0 - size if size < 0 else size
            if size > s[_FRONTAL_SWING]:
                s[_FRONTAL_SWING] = size
                s[_FRONTAL_PEAK] = share if s[_POLARITY] == _UPRIGHT else 0 - share
        if c == lead:
            continue
        across = (s[c + PLACE] & 255) - _CENTRE - x
        along -= y
        others += 1
        s[_MEAN_MISFIT] = s[_MEAN_MISFIT] + s[c + _MISFIT]
        if x != 0 and along == 0 and across + 2 * x == 0:
            s[_MIRROR] = share
        size = 0 - share if share < 0 else share
        distance = across * across + along * along
        if distance <= _NEAR:
            near += 1
            near_total += share
            if size > best:
                best = size
                s[_NEAR_BEST] = share
                s[_NEAR_MISFIT] = s[c + _MISFIT]
        elif distance > _FAR:
            far += 1
            far_total += share
            s[_FAR_SIZE] = s[_FAR_SIZE] + size
    s[_NEAR_COUNT] = _COUNT_ONE * (near if near < _MOST_NEAR else _MOST_NEAR)
    s[_NEAR_MEAN] = near_total // (near if near else 1)
    s[_FAR_MEAN] = far_total // (far if far else 1)
    s[_FAR_SIZE] = s[_FAR_SIZE] // (far if far else 1)
    s[_MEAN_MISFIT] = s[_MEAN_MISFIT] // (others if others else 1)
    # frontal swing = swing / height, in Q6
    s[_FRONTAL_SWING] = s[_FRONTAL_SWING] * _Q6 // (s[_OWN] + 1)
    s[_ROW] = _PLACE_GAIN * (y - _CENTRE)
    s[_SIDE] = _PLACE_GAIN * (0 - x if x < 0 else x)
    s[_MONTAGE] = _Q6 * (s[lead + PLACE] >> 16)
    return near


@micropython.viper
def combine(s: ptr32) -> int:
    """One upright waveform from the strongest channels, each weighted by its peak over its background's square."""
    sign = int(1) << 31
    at = s[STEP] - _JUDGE_DELAY - _BEFORE
    total = 1
    for rank in range(_FIELD):
        c = CHANNELS + s[_WORK + rank] * CHANNEL_WORDS
        # weight = strength / (usual peak + 1 uV)
        weight = s[_STRENGTHS + rank] * _WEIGHT_ONE // ((s[c + _PEAK_LEVEL] >> 2) + (_PEAK_LEVEL_FLOOR >> 2))
        s[_WORK + _FIELD + rank] = weight
        total += weight
    for step in range(_SPAN):
        s[_WAVE + step] = 0
    for rank in range(_FIELD):
        c = CHANNELS + s[_WORK + rank] * CHANNEL_WORDS
        # wave = sum of (weight / all weights, in Q8) x upright history
        weight = s[_WORK + _FIELD + rank] * _Q8 // total
        if (s[c + _PROMINENCE] ^ sign) - sign < 0:
            weight = 0 - weight
        for step in range(_SPAN):
            x = (s[c + _RING + (at + step & _RING_MASK)] ^ sign) - sign
            s[_WAVE + step] = s[_WAVE + step] + (weight * x >> _WAVE_SHIFT)
    for step in range(_SPAN):  # only differences matter from here on, and those need no sign extension
        s[_WAVE + step] = s[_WAVE + step] + _WAVE_ZERO
    return total


@micropython.viper
def measure_shape(s: ptr32) -> int:
    """Sharpness, width, the slow wave, the surroundings and the prediction error, all relative to the height."""
    sign = int(1) << 31
    w = _WAVE + _BEFORE
    model = CHANNELS + s[_LEAD] * CHANNEL_WORDS + _MODEL
    # height = 2 w[0] - w[-4] - w[5]
    height = 2 * s[w] - s[w - _PEAK_BEFORE] - s[w + _PEAK_AFTER]
    height = height if height > _LEAST_HEIGHT else _LEAST_HEIGHT
    # ripple = sum of |2 w[i] - w[i-step] - w[i+step]| / height, in Q6: broad ones on each side, then fine ones
    for word in range(_RIPPLE_BEFORE, _ROUGHNESS + 1):
        at = w - _RIPPLE_BEFORE_FIRST if word == _RIPPLE_BEFORE else w + _RIPPLE_AFTER_FIRST
        at = w - _ROUGHNESS_FIRST if word == _ROUGHNESS else at
        step = 1 if word == _ROUGHNESS else _RIPPLE_SPACING
        total = 0
        for _ in range(_RIPPLE_STEPS):
            value = 2 * s[at] - s[at - step] - s[at + step]
            total += 0 - value if value < 0 else value
            at += 1
        s[word] = total * _Q6 // height
    first = 1
    # drop = mean of (w[0] - w[i]) / height, in Q7: before the peak and after it, over ever longer spans
    for word in range(_SHAPE, _ERRORS):
        is_after = word - _SHAPE & 1
        length = (first + 2) // 3
        total = 0
        for step in range(first, first + length):
            total += s[w] - s[w + step if is_after else w - step]
        s[word] = total * _Q7 // (height * length)
        first += is_after * length
    # error = (w[i] - sum of a[k] w[i-k]) / height, in Q8. Each factor w loses 2 bits, for headroom.
    at = w - _ERRORS_BEFORE
    for word in range(_ERRORS, _WAVE):
        total = 0
        for lag in range(_ORDER):
            total += ((s[model + lag] ^ sign) - sign) * (s[at - 1 - lag] - _WAVE_ZERO >> 2)
        s[word] = (s[at] - _WAVE_ZERO - (total >> _MODEL_BITS - 2)) * _Q8 // height
        at += 1
    left = 1
    while left < _MOST_HALF_WIDTH and s[w - left - 1] < s[w - left]:
        left += 1
    right = 1
    while right < _MOST_HALF_WIDTH and s[w + right + 1] < s[w + right]:
        right += 1
    s[WIDTH] = 2 * (left + right)
    return height


@micropython.viper
def judge(s: ptr32, weights: ptr16) -> bool:
    """Weigh the measures with a small network. True for a spike.

    Each layer's inputs lie from `first` to `stop`, and its units follow them, over the waveform that is now done with.
    """
    sign = int(1) << 31
    for word in range(_FEATURES, _WAVE):  # bring each within 0 to 511 or so
        value = (s[word] ^ sign) - sign
        if word < _SIGNED:  # 32 x log2(1 + value / 16), by straight pieces
            value += _OCTAVE
            octaves = 0
            while value >= 2 * _OCTAVE:
                value >>= 1
                octaves += 1
            s[word] = 2 * (_OCTAVE * octaves + value - _OCTAVE)
        else:
            value = _MOST_BYTE if value > _MOST_BYTE else -_MOST_BYTE if value < -_MOST_BYTE else value
            s[word] = _SIGNED_ZERO + value
    at = 0
    first = _FEATURES
    stop = _WAVE
    for unit in range(_WAVE, _WAVE + _FIRST_UNITS + _SECOND_UNITS + 1):
        if unit == _WAVE + _FIRST_UNITS or unit == _WAVE + _FIRST_UNITS + _SECOND_UNITS:
            first = stop
            stop = unit
        # unit = max(0, bias + sum of weight x input), with the weights in Q10
        total = (weights[at] - _WEIGHT_ZERO) * (1 << _WEIGHT_BITS)
        at += 1
        word = first
        while word < stop:
            total += (weights[at] - _WEIGHT_ZERO) * s[word]
            at += 1
            word += 1
        total >>= _WEIGHT_BITS
        s[unit] = 0 if total < 0 else total if total < _MOST_ACTIVE else _MOST_ACTIVE
    s[SCORE] = s[stop]
    if s[SCORE] < s[THRESHOLD] or s[REST] != 0:
        return False
    s[REST] = _REST_STEPS
    return True
