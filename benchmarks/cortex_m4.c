/* Runs an exported observer on the Cortex-M4F of QEMU's mps2-an386 board, for export.py.
 *
 * The file "samples" holds doubles: the starting SOC and ambient, and then the five arguments of each step.
 * "results" takes the SOC after each step, and the SysTick counts that it took. Files go through semihosting.
 * STATE, INIT and STEP are the export's names.
 */
#include <stdint.h>
#include <stdio.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define TICK_CONTROL REGISTER(0xE000E010)
#define TICK_RELOAD REGISTER(0xE000E014)
#define TICKS_LEFT REGISTER(0xE000E018)
#define MOST_TICKS 0xFFFFFF

extern void _start(void);

static void reset(void)
{
    COPROCESSOR_ACCESS |= 0xF << 20; /* switches the FPU on */
    TICK_RELOAD = MOST_TICKS;
    TICK_CONTROL = 5; /* counts the processor's clock, with no interrupt */
    _start();
}

/* The first stack pointer, and where to start. */
__attribute__((section(".vectors"), used)) static void *const vectors[] = {(void *)0x20400000, (void *)reset};

int main(void)
{
    FILE *samples = fopen("samples", "rb"), *results = fopen("results", "wb");
    double given[5];
    STATE state;
    if (!samples || !results || fread(given, sizeof *given, 2, samples) != 2 || INIT(&state, given[0], given[1]))
        return 1;
    while (fread(given, sizeof given, 1, samples) == 1) {
        volatile __typeof__(state.soc) row[] = {given[0], given[1], given[2], given[3], given[4]};
        const uint32_t before = TICKS_LEFT;
        STEP(&state, row[0], row[1], row[2], row[3], row[4]);
        const uint32_t ticks = (before - TICKS_LEFT) & MOST_TICKS;
        const double found[] = {state.soc, ticks};
        fwrite(found, sizeof found, 1, results);
    }
    return fclose(results) != 0;
}
