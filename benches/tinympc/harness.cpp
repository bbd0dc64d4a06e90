// Closes the loop around `step` from each start under QEMU, and prints its figures as JSON.

#include <malloc.h>

#include <cmath>
#include <cstdint>
#include <cstdio>

#include "cases.hpp"
#include "step.hpp"

extern "C" void _start();

static void boot()
{
    // Turns the floating-point unit on.
    *(volatile uint32_t *)0xE000ED88 |= 0xF << 20;
    __asm__ volatile("dsb; isb");
    _start();
}

extern "C" __attribute__((section(".vectors"))) void (*const vectors[])() = { (void (*)())0x20400000, boot };

// A 25 MHz timer that counts down: control, value and reload.
static volatile uint32_t *const TIMER = (uint32_t *)0x40000000;

int main()
{
    const int ticks = 150, count = sizeof CASES / sizeof CASES[0];
    const double h = 0.1;
    double excess = 0, sum = 0, worst = 0;
    int lost = 0, broken = 0;
    for (const auto &start : CASES) {
        double place = start[0], speed = start[1], cost = 0;
        bool broke = false;
        reset();
        for (int tick = 0; tick < ticks; tick++) {
            const float x[2] = { (float)place, (float)speed };
            TIMER[2] = TIMER[1] = ~0u;
            TIMER[0] = 1;
            float (*volatile call)(const float *) = step;
            const uint32_t before = TIMER[1];
            const float input = call(x);
            const uint32_t elapsed = before - TIMER[1];
            // A tick of the timer is 40 ns, and an instruction 128.
            const double instructions = elapsed * 40.0 / 128, u = input;
            sum += instructions;
            worst = std::fmax(worst, instructions);
            const auto rate = [&](double t) {
                return std::pow(place + t * speed + t * t * u / 2, 2) + 0.1 * std::pow(speed + t * u, 2) + 0.01 * u * u;
            };
            cost += h * (rate(0) + 4 * rate(h / 2) + rate(h)) / 6;
            place += h * speed + h * h * u / 2;
            speed += h * u;
            broke |= std::fabs(place) > LIMITS[0] || std::fabs(speed) > LIMITS[1];
        }
        lost += !(std::fabs(place) < 0.01 && std::fabs(speed) < 0.01);
        broken += broke;
        excess += (cost / start[2] - 1) / count;
    }
    const int heap = mallinfo().uordblks;
    std::printf("{\"excess\": %g, \"lost\": %d, \"broken\": %d, \"mean\": %g, \"worst\": %g, \"heap\": %d}\n", excess,
                lost, broken, sum / (ticks * count), worst, heap);
}
