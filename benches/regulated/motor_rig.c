/* The motor under our regulator, and under a decoupled PI with anti-windup. */

#include "rig.h"
#include "motor.c"

#define PERIOD 1e-4f

void ours(const float *given, float *u)
{
    static motor_regulator regulator;
    const float guess[2] = { 0 }, params[5] = { given[2], given[3], given[4], 0, 0 };
    if (is_first) {
        motor_regulator_init(&regulator, guess);
    }
    is_first = 0;
    motor_regulator_step(&regulator, given, params, u);
}

/* Each is for the d axis, and then the q axis. */
enum { PROPORTIONAL = 0, INTEGRAL = 2, SETPOINT_WEIGHT = 4, TRACKING = 6 };

void hand(const float *given, float *u)
{
    static float integrals[2];
    if (is_first) {
        integrals[0] = integrals[1] = 0;
    }
    is_first = 0;
    const float *current = given, *wanted = given + 2, speed = given[4];
    float demand[2] = { -speed * 1.2e-3f * current[1], speed * (0.37e-3f * current[0] + 0.066f) };
    for (int i = 0; i < 2; i++) {
        const float error = tuning[SETPOINT_WEIGHT + i] * wanted[i] - current[i];
        demand[i] += 0.018f * wanted[i] + tuning[PROPORTIONAL + i] * error + integrals[i];
    }
    const float size = sqrtf(demand[0] * demand[0] + demand[1] * demand[1]), share = size > 200 ? 200 / size : 1;
    for (int i = 0; i < 2; i++) {
        u[i] = share * demand[i];
        integrals[i] += PERIOD * tuning[INTEGRAL + i] * (wanted[i] - current[i]) + tuning[TRACKING] * (u[i] - demand[i]);
    }
}

/* The factors on the two inductances and on the flux; then what no model has. */
enum { D_INDUCTANCE, Q_INDUCTANCE, FLUX, LAG, LOST_D, LOST_Q };

/* Without a push, the currents' targets step every 10 ms while the speed sweeps. With one, they stay, and after
 * 20 ms both axes lose so many volts for 1 ms. The plant is kept if its current stays within 330 A. */
void episode(Loop *loop, const double *plant, double push, uint64_t seed, double *results, float *log)
{
    const double targets[][2] = { { 0, 0 }, { -30, 60 }, { -100, 140 }, { -90, 120 }, { -20, -80 }, { -60, -100 }, { 0, 20 }, { -10, 30 } };
    const double ld = 0.37e-3 * plant[D_INDUCTANCE], lq = 1.2e-3 * plant[Q_INDUCTANCE], flux = 0.066 * plant[FLUX], h = 1e-5;
    const int ticks = push ? 400 : 800;
    double x[2] = { 0 }, volts[2] = { 0 }, under_way[2] = { 0 };
    memset(results, 0, 3 * sizeof *results);
    is_first = 1;
    for (int tick = 0; tick < ticks; tick++) {
        const double *target = targets[push ? 2 : tick / 100], speed = 600 * sin(tick / 200.0);
        const float given[5] = {
            quantised(x[0] + 0.45 * normal(&seed), 0.8), quantised(x[1] + 0.45 * normal(&seed), 0.8), target[0], target[1], speed,
        };
        float u[2];
        loop(given, u);
        memcpy(log + 5 * tick, given, sizeof given);
        const double knock = 200 <= tick && tick < 210 ? push : 0;
        for (int step = 0; step < 10; step++) {
            for (int i = 0; i < 2; i++) {
                volts[i] += (under_way[i] - volts[i]) * -expm1(-h / plant[LAG]);
            }
            x[0] += h * (volts[0] - plant[LOST_D] - knock - 0.018 * x[0] + speed * lq * x[1]) / ld;
            x[1] += h * (volts[1] - plant[LOST_Q] - knock - 0.018 * x[1] - speed * (ld * x[0] + flux)) / lq;
        }
        if (!(hypot(x[0], x[1]) <= 330)) {
            return;
        }
        const double trim[2] = {
            plant[LOST_D] + 0.018 * target[0] - speed * lq * target[1],
            plant[LOST_Q] + 0.018 * target[1] + speed * (ld * target[0] + flux),
        };
        for (int i = 0; i < 2; i++) {
            under_way[i] = u[i];
            results[STATE_COST] += pow((x[i] - target[i]) / 10, 2) / ticks;
            results[INPUT_COST] += pow((u[i] - trim[i]) / (i ? 50 : 20), 2) / ticks;
        }
    }
    results[KEPT] = 1;
}
