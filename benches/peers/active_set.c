/* Condensed linear MPC, solved by DAQP. The problem is brought to DAQP's least-distance form beforehand, so
 * a tick only moves the bounds, and goes on from the last tick's working set and factors. */

#define DAQP_SINGLE_PRECISION
#define DAQP_NO_SOFT_WEIGHTS
#include "constants.h"
/* As doubles, these would be worked in software on the chip. */
#undef DAQP_REFINE_PIVOT
#undef DAQP_PIVOT_REFINE_GAIN
#undef DAQP_PIVOT_REFINE_DECREASE
#undef DAQP_SOFT_CURV_TOL
#define DAQP_REFINE_PIVOT 1e-6f
#define DAQP_PIVOT_REFINE_GAIN 1e2f
#define DAQP_PIVOT_REFINE_DECREASE 0.1f
#define DAQP_SOFT_CURV_TOL 1.5e-8f

/* DAQP has a field of that name. One translation unit lets the compiler inline across its files. */
enum { INPUT_COUNT = M };
#undef M
#include "auxiliary.c"
#include "daqp.c"
#include "factorization.c"

#define MOST 66
struct {
    int active, singular, state, is_swapped, set[MOST], sense[MOST];
    float u[MOST], multipliers[2][MOST], d[MOST], l[MOST * (MOST + 1) / 2];
} memory;
static float lower[MOST], upper[MOST], forward[MOST], scaled[MOST], products[MOST];
static DAQPSettings settings = {
    .dual_tol = 1e-6f, .zero_tol = 1e-7f, .pivot_tol = 1e-6f, .progress_tol = 1e-7f, .sing_tol = 1e-7f,
    .refactor_tol = 1e-9f, .cycle_tol = 10, .fval_bound = DAQP_INF,
};
static DAQPWorkspace solver = {
    .M = (float *)GENERAL, .Rinv = (float *)SIMPLE, .dlower = lower, .dupper = upper, .sense = memory.sense,
    .u = memory.u, .L = memory.l, .D = memory.d, .xldl = forward, .zldl = scaled, .WS = memory.set,
    .settings = &settings,
};

/* The workspace holds pointers, so it cannot be copied to the chip. These two carry it in `memory`. */
void suspend(void) {
    memory.active = solver.n_active, memory.singular = solver.sing_ind, memory.state = solver.state;
    memory.is_swapped = solver.lam != memory.multipliers[0];
}

void resume(void) {
    solver.n_active = memory.active, solver.sing_ind = memory.singular, solver.state = memory.state;
    solver.lam = memory.multipliers[memory.is_swapped], solver.lam_star = memory.multipliers[!memory.is_swapped];
    solver.n = solver.ms = UNKNOWNS, solver.m = ROWS, solver.Mu = ROWS - UNKNOWNS >= 4 ? products : NULL;
    settings.primal_tol = TOLERANCE, settings.rho_soft = SOFTNESS, settings.iter_limit = ITERATIONS + 1;
}

void control(const float *restrict x, float *restrict u) {
    INTERVAL_LOOP for (int row = 0; row < ROWS; row++) {
        float moved = -0.0f;
        EACH(j, N) moved += TIMES(BY_STATE[row][j], x[j]);
        lower[row] = BOUNDS[row][0] - moved, upper[row] = BOUNDS[row][1] - moved;
    }
    solver.reuse_ind = 0;
    daqp_ldp(&solver);
    EACH(i, INPUT_COUNT) {
        float input = -0.0f;
        EACH(j, N) input += TIMES(GAIN[i][j], x[j]);
        for (int j = i; j < UNKNOWNS; j++) input += FIRST[j][i] * memory.u[j];
        u[i] = clamped(input, INPUTS[0][i], INPUTS[1][i]);
    }
}

#ifdef HOST
void prepare(const float *x, const void *guess) {
    float u[INPUT_COUNT];
    __builtin_memset(&memory, 0, sizeof memory);
    memory.singular = DAQP_EMPTY_IND;
    for (int row = UNKNOWNS; row < ROWS; row++) memory.sense[row] = DAQP_SOFT;
    resume();
    settings.iter_limit = 200;
    control(x, u);
    settings.iter_limit = ITERATIONS + 1;
}
#endif
