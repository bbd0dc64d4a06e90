/* What the two test rigs share. Each defines the loops `ours` and `hand`, which take the readings and then the
 * live parameters, and `episode`, which runs one of them on a plant. */

#include <math.h>
#include <stdint.h>
#include <string.h>

typedef void Loop(const float *given, float *u);

/* The hand design's numbers, and whether a loop's next tick is its first. */
float tuning[12] = { TUNING };
static int is_first = 1;

/* An episode's results: the mean cost of the states and of the inputs, and whether the plant was kept. */
enum { STATE_COST, INPUT_COST, KEPT };

static inline float limited(float x, float most)
{
    return x > most ? most : x < -most ? -most : x;
}

static inline double normal(uint64_t *seed)
{
    double sum = -6;
    for (int i = 0; i < 12; i++) {
        *seed = *seed * 6364136223846793005u + 1442695040888963407u;
        sum += (double)(*seed >> 11) / 9007199254740992.0;
    }
    return sum;
}

static inline double quantised(double x, double step)
{
    return step * round(x / step);
}
