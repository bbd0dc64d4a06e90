/* The robot under our regulator, and under a complementary filter and LQR with an integrator. */

#include "rig.h"
#include "robot.c"

#define PERIOD 0.005f
#define RADIUS 0.04f

void ours(const float *given, float *u)
{
    static robot_regulator regulator;
    const float guess[4] = { 0 }, params[3] = { given[3], 0, 0 };
    if (is_first) {
        robot_regulator_init(&regulator, guess);
    }
    is_first = 0;
    robot_regulator_step(&regulator, given, params, u);
}

enum { PITCH_GAIN, SPEED_GAIN, RATE_GAIN, INTEGRAL_GAIN, FEEDFORWARD, CROSSOVER, SMOOTHING, RAMP };

void hand(const float *given, float *u)
{
    static float pitch, bias, speed, last_angle, wanted, integral;
    if (is_first) {
        pitch = bias = speed = wanted = integral = 0;
        last_angle = given[0];
    }
    is_first = 0;
    /* The accelerometer corrects the gyro below the crossover, and finds its bias. */
    const float rate = given[1] - bias, error = -given[2] / 9.81f - pitch;
    pitch += PERIOD * (rate + 2 * tuning[CROSSOVER] * error);
    bias -= PERIOD * tuning[CROSSOVER] * tuning[CROSSOVER] * error;
    speed += tuning[SMOOTHING] * (RADIUS * ((given[0] - last_angle) / PERIOD + rate) - speed);
    last_angle = given[0];
    wanted += limited(given[3] - wanted, PERIOD * tuning[RAMP]);
    const float demand = tuning[FEEDFORWARD] * wanted + tuning[PITCH_GAIN] * pitch + tuning[SPEED_GAIN] * (speed - wanted)
        + tuning[RATE_GAIN] * rate + tuning[INTEGRAL_GAIN] * integral;
    u[0] = limited(demand, 8);
    integral += u[0] == demand ? PERIOD * (speed - wanted) : 0;
}

/* The factors on the body's mass, its height and the motor's constant; then what no model has. */
enum { MASS, HEIGHT, MOTOR, LAG, GYRO_BIAS, LOST_VOLTS };

static void accelerations(const double *plant, const double *x, double volts, double *out)
{
    const double r = 0.04, m = 0.6 * plant[MASS], l = 0.072 * plant[HEIGHT], wheel = 0.03, rotor = 1e-5;
    const double alpha = plant[MOTOR] * 0.317 / 6.69, beta = alpha * 0.468 * plant[MOTOR] + 0.0022;
    const double e11 = (3 * wheel + m) * r * r + 2 * rotor, e12 = m * l * r * cos(x[1]) - 2 * rotor;
    const double e22 = m * l * l * 4 / 3 + 2 * rotor, det = e11 * e22 - e12 * e12;
    const double torque = 2 * alpha * (volts - plant[LOST_VOLTS]) - 2 * beta * (x[2] / r - x[3]);
    const double f1 = torque + m * l * r * x[3] * x[3] * sin(x[1]), f2 = -torque + m * 9.81 * l * sin(x[1]);
    out[0] = r * (e22 * f1 - e12 * f2) / det;
    out[1] = (e11 * f2 - e12 * f1) / det;
}

/* Without a push, the target steps every 3 s. With one, the robot stands, and after 4 s its body is knocked
 * with so many newton-seconds over 50 ms. `log` takes what the loop was given. */
void episode(Loop *loop, const double *plant, double push, uint64_t seed, double *results, float *log)
{
    const double targets[] = { 0, 0.2, -0.2, 0.05, 0.25, 0 }, h = 0.005 / 10;
    const int ticks = push ? 1800 : 3600;
    double x[4] = { 0 }, volts = 0, under_way = 0, a[2];
    memset(results, 0, 3 * sizeof *results);
    is_first = 1;
    for (int tick = 0; tick < ticks; tick++) {
        const double target = push ? 0 : targets[tick / 600];
        accelerations(plant, x, volts, a);
        const float given[4] = {
            quantised(x[0] / 0.04 - x[1], M_PI / 180),
            quantised(x[3] + plant[GYRO_BIAS] + 0.005 * normal(&seed), 0.001),
            quantised(a[0] * cos(x[1]) + 0.05 * a[1] - 9.81 * sin(x[1]) + 0.3 * normal(&seed), 0.04),
            target,
        };
        float u;
        loop(given, &u);
        memcpy(log + 4 * tick, given, sizeof given);
        for (int step = 0; step < 10; step++) {
            volts += (under_way - volts) * -expm1(-h / plant[LAG]);
            accelerations(plant, x, volts, a);
            const double knock = 800 <= tick && tick < 810 ? push / 0.05 : 0;
            x[2] += h * a[0];
            x[3] += h * (a[1] + knock * 0.072 / (0.6 * 0.072 * 0.072 * 4 / 3));
            x[0] += h * x[2];
            x[1] += h * x[3];
        }
        under_way = u;
        if (!(fabs(x[1]) < 1)) {
            return;
        }
        const double trim = (0.468 * plant[MOTOR] + 0.0022 * 6.69 / 0.317 / plant[MOTOR]) * target / 0.04 + plant[LOST_VOLTS];
        results[STATE_COST] += (pow(x[1] / 0.2, 2) + pow((x[2] - target) / 0.15, 2) + pow(x[3] / 2, 2)) / ticks;
        results[INPUT_COST] += pow((u - trim) / 4, 2) / ticks;
    }
    results[KEPT] = fabs(x[2]) < 0.1;
}
