/* TinyMPC's method: ADMM, whose linear step is a Riccati recursion with its matrices found beforehand.
 * Unlike that library it stores them for each interval, which allows uneven intervals and the exact
 * terminal cost, and it splits only the states that have limits. */

/* For the state at an interval's end and then its input: the copy within limits, and the scaled multiplier. */
struct {
    float copy[N + M], dual[N + M];
} memory[ROOM];

#define IS_SPLIT(i) ((i) >= N || (LIMITED[i] && RHO[i] > 0))

/* Returns the greatest residual. */
INLINE float iterate(const float *start) {
    float slope[N], push[ROOM][M], x[N], residual = 0;
    EACH(i, N) slope[i] = -0.0f, x[i] = start[i];
    INTERVAL_LOOP for (int k = INTERVALS - 1; k >= 0; k--) {
        float g[N + M];
        EACH(i, N) if (IS_SPLIT(i)) slope[i] += RHO[i] * (memory[k].dual[i] - memory[k].copy[i]);
        EACH(j, N + M) {
            g[j] = j < N ? -0.0f : RHO[j] * (memory[k].dual[j] - memory[k].copy[j]);
            EACH(i, N) g[j] += TIMES(AT(STEP, STEP[k], i, j), slope[i]);
        }
        EACH(i, M) {
            push[k][i] = -0.0f;
            EACH(j, M) push[k][i] += INVERSE[k][i][j] * g[N + j];
        }
        EACH(j, N) {
            slope[j] = g[j];
            EACH(i, M) slope[j] += AT(GAIN, GAIN[k], i, j) * g[N + i];
        }
    }
    INTERVAL_LOOP for (int k = 0; k < INTERVALS; k++) {
        float next[N + M];
        EACH(i, M) {
            next[N + i] = -push[k][i];
            EACH(j, N) next[N + i] += AT(GAIN, GAIN[k], i, j) * x[j];
        }
        EACH(i, N) {
            next[i] = -0.0f;
            EACH(j, N + M) next[i] += TIMES(AT(STEP, STEP[k], i, j), j < N ? x[j] : next[j]);
        }
        EACH(i, N) x[i] = next[i];
        EACH(i, N + M) if (IS_SPLIT(i)) {
            float old = memory[k].copy[i];
            float wanted = RELAXATION * next[i] + TIMES(1 - RELAXATION, old) + memory[k].dual[i];
            float copy = clamped(wanted, BOUNDS[0][i], BOUNDS[1][i]);
            memory[k].copy[i] = copy, memory[k].dual[i] = wanted - copy;
            WORK(wanted != copy);
            if (TOLERANCE > 0) {
                float error = fabsf(next[i] - copy) + fabsf(copy - old);
                residual = error > residual ? error : residual;
            }
        }
    }
    return residual;
}

void control(const float *restrict x, float *restrict u) {
    for (int left = ITERATIONS; left > 0; left--) {
        WORK(EFFORT);
        if (iterate(x) < TOLERANCE && TOLERANCE > 0) break;
    }
    EACH(i, M) u[i] = memory[0].copy[N + i];
    if (!SHIFTS) return;
    WORK(EFFORT / 4);
    INTERVAL_LOOP for (int k = 0; k < INTERVALS - 1; k++) {
        EACH(i, N + M) if (IS_SPLIT(i)) {
            memory[k].copy[i] += SHIFT[k] * (memory[k + 1].copy[i] - memory[k].copy[i]);
            memory[k].dual[i] += SHIFT[k] * (memory[k + 1].dual[i] - memory[k].dual[i]);
        }
    }
}

#ifdef HOST
void prepare(const float *x, const void *guess) {
    __builtin_memset(memory, 0, sizeof memory);
    for (int round = 0; round < PREPARATION; round++) iterate(x);
}
#endif
