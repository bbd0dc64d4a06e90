/* Uses all of the C interface of crane.rs. It exits with the line of the first test that fails. */

#include <math.h>

#include "crane.h"

#define CHECK(holds) if (!(holds)) return __LINE__

int main(void)
{
    float x[CRANE_STATES] = { 0.2f, 0 }, u[CRANE_INPUTS], other[CRANE_INPUTS], params[CRANE_PARAMS];
    float readings[CRANE_READINGS], estimate[CRANE_STATES], found[CRANE_PARAMS], acting = 0;
    crane_controller controller;
    crane_regulator regulator;
    unsigned status = 0;

    crane_control(x, u);
    CHECK(u[0] < -9.81f * sinf(0.2f) && crane_value(x) > 0 && crane_is_inside(x));

    crane_default_params(params);
    CHECK(params[CRANE_PARAM_target] == 0 && params[CRANE_PARAM_load] == 0 && params[CRANE_PARAM_length] == 1);
    params[CRANE_PARAM_target] = 0.2f;
    CHECK(crane_controller_at(&controller, params) == 1);
    crane_controller_control(&controller, x, u);
    CHECK(fabsf(u[0] + 9.81f * sinf(0.2f)) < 1e-4f);
    params[CRANE_PARAM_length] = 1.1f;
    CHECK(crane_controller_at(&controller, params) == 0);
    crane_controller_control(&controller, x, other);
    CHECK(other[0] == u[0]);

    crane_default_params(params);
    params[CRANE_PARAM_target] = 0.8f;
    crane_regulator_init(&regulator, x);
    for (int tick = 0; tick < 1000; tick++) {
        readings[0] = x[0];
        status = crane_regulator_step(&regulator, readings, params, u);
        for (int step = 0; step < 20; step++) {
            x[1] += 0.001f * (9.81f * sinf(x[0]) - 0.1f * x[1] + acting + 1.5f);
            x[0] += 0.001f * x[1];
        }
        acting = u[0];
    }
    crane_regulator_state(&regulator, estimate);
    crane_regulator_params(&regulator, found);
    CHECK(status == 0 && fabsf(x[0] - 0.8f) < 1e-3f && fabsf(estimate[0] - 0.8f) < 1e-3f);
    CHECK(fabsf(found[CRANE_PARAM_load] - 1.5f) < 0.01f && found[CRANE_PARAM_target] == 0.8f);

    readings[0] = NAN;
    CHECK(crane_regulator_step(&regulator, readings, params, u) == CRANE_MISSING);
    readings[0] = 2;
    CHECK(crane_regulator_step(&regulator, readings, params, u) == CRANE_UNEXPLAINED);
    readings[0] = x[0];
    params[CRANE_PARAM_target] = 5;
    CHECK(crane_regulator_step(&regulator, readings, params, u) == CRANE_CLAMPED);
    CHECK(CRANE_MISSING == 1 && CRANE_UNEXPLAINED == 2 && CRANE_CLAMPED == 4 && CRANE_RESTARTED == 8);
    return 0;
}
