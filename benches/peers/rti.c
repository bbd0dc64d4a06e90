/* Real-time iteration, as in benches/mpc/riccati.rs. Each Gauss-Newton step is a rollout under the last
 * sweep's feedback, and a Riccati sweep with box limits on the inputs. State limits are a penalty. */

typedef struct {
    float x[N], u[M], gain[M][N];
} Node;
Node memory[ROOM];

INLINE void advance(int k, const float *x, const float *u, float *next, float step[N][N + M]) {
    if (LINEAR) {
        EACH(i, N) {
            next[i] = -0.0f;
            EACH(j, N + M) next[i] += TIMES(AT(STEP, STEP[k], i, j), j < N ? x[j] : u[j - N]);
        }
        return;
    }
    float all[N][N + M];
    if (STAGES == 1) advance_1(x, u, LENGTH[k], next, all);
    if (STAGES == 2) advance_2(x, u, LENGTH[k], next, all);
    if (STAGES == 4) advance_4(x, u, LENGTH[k], next, all);
    EACH(i, N) EACH(j, N + M) if (VARIES(STEP, i, j)) step[i][j] = all[i][j];
}

/* The best change of the inputs within their limits, and the feedback of those that it leaves free.
 * `h` is an upper triangle, and `g` a gradient, in (x, u). */
INLINE void boxed(float h[N + M][N + M], const float *g, const float *u, float *change, float gain[M][N]) {
    int last = 0;
    float slope = g[N];
#if M == 2
    float scale = 1 / (h[N][N] * h[N + 1][N + 1] - h[N][N + 1] * h[N][N + 1]), inside[M], beyond[M];
    EACH(i, M) {
        change[i] = (h[N][N + 1] * g[N + 1 - i] - h[N + 1 - i][N + 1 - i] * g[N + i]) * scale;
        inside[i] = clamped(change[i], INPUTS[0][i] - u[i], INPUTS[1][i] - u[i]);
        beyond[i] = fabsf(change[i] - inside[i]);
    }
    if (beyond[0] + beyond[1] == 0) {
        EACH(i, M) {
            float own = h[N + 1 - i][N + 1 - i] * scale, other = h[N][N + 1] * scale;
            EACH(j, N) gain[i][j] = other * h[j][N + 1 - i] - own * h[j][N + i];
        }
        return;
    }
    WORK(10);
    last = beyond[0] > beyond[1];
    EACH(i, M) if (i != last) {
        change[i] = inside[i], slope = g[N + 1 - i] + h[N][N + 1] * inside[i];
        EACH(j, N) gain[i][j] = 0;
    }
#endif
    EACH(i, M) if (i == last) {
        float inverse = -1 / h[N + i][N + i], wanted = slope * inverse;
        int is_low = INPUTS[0][i] != -INFINITY && u[i] + wanted < INPUTS[0][i];
        if (is_low || (INPUTS[1][i] != INFINITY && u[i] + wanted > INPUTS[1][i])) {
            WORK(1);
            change[i] = (is_low ? INPUTS[0][i] : INPUTS[1][i]) - u[i];
            EACH(j, N) gain[i][j] = 0;
        } else {
            change[i] = wanted;
            EACH(j, N) gain[i][j] = h[j][N + i] * inverse;
        }
    }
}

/* `p` and `slope` are half the Hessian and half the gradient of the cost to go. With `shifts`, the plan is
 * stored as it will be one tick later. */
INLINE void sweep(const float *end, float steps[][N][N + M], float share, int shifts, float *first) {
    float p[N][N], slope[N];
    Node later = {{0}};
    EACH(i, N) {
        later.x[i] = end[i], slope[i] = -0.0f;
        EACH(j, N) p[i][j] = TERMINAL[i][j], slope[i] += TIMES(TERMINAL[i][j], end[j]);
    }
    INTERVAL_LOOP for (int k = INTERVALS - 1; k >= 0; k--) {
#define F(i, j) AT(STEP, LINEAR ? STEP[k] : steps[k], i, j)
        EACH(i, N) if (LIMITED[i] && PENALTY[i] > 0 && (later.x[i] < BOUNDS[0][i] || later.x[i] > BOUNDS[1][i])) {
            WORK(10);
            p[i][i] += PENALTY[i];
            slope[i] += PENALTY[i] * (later.x[i] - (later.x[i] < BOUNDS[0][i] ? BOUNDS[0][i] : BOUNDS[1][i]));
        }
        Node node;
        float h[N + M][N + M], g[N + M], change[M];
        EACH(i, N) node.x[i] = memory[k].x[i];
        EACH(i, M) node.u[i] = memory[k].u[i];
        EACH(j, N + M) {
            float pushed[N];
            g[j] = -0.0f;
            EACH(i, N + M) g[j] += TIMES(AT(COST, COST[k], j, i), i < N ? node.x[i] : node.u[i - N]);
            EACH(i, N) {
                g[j] += TIMES(F(i, j), slope[i]), pushed[i] = -0.0f;
                EACH(l, N) pushed[i] += TIMES(F(l, j), i < l ? p[i][l] : p[l][i]);
            }
            EACH(i, N + M) if (i <= j) {
                h[i][j] = TIMES(AT(COST, COST[k], i, j), 1.0f);
                EACH(l, N) h[i][j] += TIMES(F(l, i), pushed[l]);
            }
        }
        boxed(h, g, node.u, change, node.gain);
        EACH(i, N) {
            slope[i] = g[i];
            EACH(l, M) slope[i] += h[i][N + l] * change[l];
            EACH(j, N) if (i <= j) {
                p[i][j] = h[i][j];
                EACH(l, M) p[i][j] += h[i][N + l] * node.gain[l][j];
            }
        }
        EACH(i, M) node.u[i] += share * change[i];
        Node *kept = &memory[k];
        if (shifts && k < INTERVALS - 1) {
            EACH(i, N) kept->x[i] = node.x[i] + SHIFT[k] * wrapped(i, later.x[i] - node.x[i]);
            EACH(i, M) {
                kept->u[i] = node.u[i] + SHIFT[k] * (later.u[i] - node.u[i]);
                EACH(j, N) kept->gain[i][j] = node.gain[i][j] + SHIFT[k] * (later.gain[i][j] - node.gain[i][j]);
            }
        } else {
            EACH(i, M) {
                kept->u[i] = node.u[i];
                EACH(j, N) kept->gain[i][j] = node.gain[i][j];
            }
        }
        later = node;
    }
    EACH(i, M) first[i] = later.u[i];
}

INLINE void improve(const float *start, float share, int shifts, float *first) {
    float x[N], steps[ROOM][N][N + M];
    EACH(i, N) x[i] = wrapped(i, start[i]);
    INTERVAL_LOOP for (int k = 0; k < INTERVALS; k++) {
        Node *node = &memory[k];
        float u[M], next[N];
        EACH(i, M) {
            u[i] = node->u[i];
            EACH(j, N) u[i] += node->gain[i][j] * wrapped(j, x[j] - node->x[j]);
            node->u[i] = u[i] = clamped(u[i], INPUTS[0][i], INPUTS[1][i]);
        }
        advance(k, x, u, next, steps[k]);
        EACH(i, N) node->x[i] = x[i], x[i] = wrapped(i, next[i]);
    }
    sweep(x, steps, share, shifts, first);
}

void control(const float *restrict x, float *restrict u) {
    float first[M];
    WORK(EFFORT);
    for (int left = ITERATIONS; left > 0; left--) improve(x, SHARE, SHIFTS && left == 1, first);
    EACH(i, M) u[i] = clamped(first[i], INPUTS[0][i], INPUTS[1][i]);
}

#ifdef HOST
/* The guess has a state and an input for every tick. It spares RTI the search for a route. */
void prepare(const float *x, const float guess[][N + M]) {
    float steps[ROOM][N][N + M], end[N], first[M], ticks = 0;
    for (int k = 0; k < INTERVALS; ticks += 1 / SHIFT[k++]) {
        Node *node = &memory[k];
        EACH(i, N) node->x[i] = wrapped(i, guess[(int)(ticks + 0.01f)][i]);
        EACH(i, M) {
            node->u[i] = 0;
            EACH(part, 8) node->u[i] += guess[(int)(ticks + 0.01f + part / SHIFT[k] / 8)][N + i] / 8;
        }
        advance(k, node->x, node->u, end, steps[k]);
    }
    EACH(i, N) end[i] = wrapped(i, end[i]);
    /* A sweep that takes no step finds the feedback about the guess. */
    sweep(end, steps, 0, 0, first);
    for (int round = 0; round < PREPARATION; round++) improve(x, SHARE / 2, 0, first);
}
#endif
