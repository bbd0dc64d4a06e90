/* Runs any controller against the true plant, in f64, with four Runge-Kutta steps a tick. */

int work;
/* DAQP cannot report its work, so the compiler calls this from each of its basic blocks. */
void __sanitizer_cov_trace_pc(void) { work += 9; }

typedef struct {
    double cost; /* infinite for a lost start */
    int ticks, broke_limit, most_work;
} Run;

static double deviation(const double *x, int i) { return WRAPS[i] ? x[i] - 2 * M_PI * rint(x[i] / (2 * M_PI)) : x[i]; }

/* Whether every state is within that share of the region. */
static int is_near(const double *x, double share) {
    int near = 1;
    for (int i = 0; i < N; i++) near &= fabs(deviation(x, i)) < share * REGION[i];
    return near;
}

/* The cost so far is y[N]. */
static void integrate(double *y, const double *u, double h) {
    static const double AHEAD[] = {0, 0.5, 0.5, 1}, WEIGHT[] = {1, 2, 2, 1};
    double rates[N + 1] = {0}, sum[N + 1] = {0}, x[N];
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < N; i++) x[i] = y[i] + AHEAD[stage] * h * rates[i];
        for (int i = 0; i < N; i++) x[i] = deviation(x, i);
        dynamics(x, u, rates);
        rates[N] = cost(x, u);
        for (int i = 0; i <= N; i++) sum[i] += WEIGHT[stage] * rates[i];
    }
    for (int i = 0; i <= N; i++) y[i] += h / 6 * sum[i];
}

/* Stops after `ticks`, within `settled` of the region, or at a cost of `budget`. Each tick's state and input
 * go to `calls`, and its work to `works`. */
Run run(void control(const float *, float *), const double *start, int ticks, double settled, double budget,
        float calls[][N + M], int *works) {
    Run run = {0};
    double y[N + 1] = {0}, u[M];
    for (int i = 0; i < N; i++) y[i] = start[i];
    while (run.ticks < ticks && y[N] < budget && !is_near(y, settled)) {
        float *call = calls[run.ticks];
        for (int i = 0; i < N; i++) call[i] = y[i];
        work = 0;
        control(call, call + N);
        works[run.ticks++] = work;
        if (work > run.most_work) run.most_work = work;
        for (int i = 0; i < M; i++) {
            u[i] = call[N + i];
            run.broke_limit |= !(u[i] >= INPUTS[0][i] * (1 + 1e-6) && u[i] <= INPUTS[1][i] * (1 + 1e-6));
        }
        for (int part = 0; part < 4; part++) {
            integrate(y, u, PERIOD / 4);
            for (int i = 0; i < N; i++) run.broke_limit |= y[i] < STATES[0][i] || y[i] > STATES[1][i];
        }
    }
    run.cost = is_near(y, 1e-3) ? y[N] : INFINITY;
    return run;
}
