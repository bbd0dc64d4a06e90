/* What the peers share. Each is compiled twice from one source. On the host its setting is a set of
 * variables, so that a sweep needs no compiler. On the chip it is constants, which the compiler folds.
 *
 * A peer defines `control(x, u)`, keeps all that it remembers in `memory`, and on the host defines
 * `prepare(x, guess)`, which makes the first plan off the clock. */

#define INLINE static inline __attribute__((always_inline))
#define EACH(i, count) _Pragma("GCC unroll 8") for (int i = 0; i < (count); i++)

#ifdef HOST
/* A rough count of cycles. It ranks settings and finds the steps to emulate, and is never reported. */
extern int work;
#define WORK(cycles) (work += (cycles))
#define VARIES(table, i, j) 1
#define AT(table, rows, i, j) ((rows)[i][j])
#define TIMES(a, b) ((a) * (b))
#else
#define WORK(cycles) ((void)0)
/* TABLE_SAME has the entries that are equal in every interval, and NaN for the others. */
#define VARIES(table, i, j) __builtin_isnan(table##_SAME[i][j])
#define AT(table, rows, i, j) (VARIES(table, i, j) ? (rows)[i][j] : table##_SAME[i][j])
/* C must multiply by a zero, but may drop the addition of a negative zero. Sums start from one too. */
#define TIMES(a, b) (__builtin_constant_p((a) == 0) && (a) == 0 ? -0.0f : (a) * (b))
#endif

/* Short plans are unrolled, which turns their tables into constants. */
#ifdef UNROLLED
#define INTERVAL_LOOP _Pragma("GCC unroll 16")
#else
#define INTERVAL_LOOP
#endif

INLINE float clamped(float value, float low, float high) {
    if (low != -INFINITY && value < low) return low;
    return high != INFINITY && value > high ? high : value;
}

/* The same angle, from -pi to pi. Adding 1.5 * 2^23 rounds to a whole number. */
INLINE float turned(float angle) {
    return angle - 6.2831853f * (angle * 0.15915494f + 12582912.0f - 12582912.0f);
}

INLINE float wrapped(int state, float value) { return WRAPS[state] ? turned(value) : value; }
