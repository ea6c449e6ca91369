/* What this processor can do at best: arithmetic on registers, and a copy of a step's memory. */
#include <stdlib.h>
#include <string.h>

#if defined __AVX512F__
enum { LANES = 8 };
#elif defined __AVX__
enum { LANES = 4 };
#else
enum { LANES = 2 };
#endif
enum { CHAINS = 12 };

/* A vector wider than the processor's would be kept in memory. */
typedef double vector __attribute__((vector_size(8 * LANES)));

/* Does `count` multiply-adds of doubles, in independent chains. */
double multiply_add(long count, double factor) {
    vector chains[CHAINS], total = {0};
    for (int i = 0; i < CHAINS; i++) chains[i] = total + (double)i;
    for (; count > 0; count -= CHAINS * LANES) {
#pragma GCC unroll 12
        for (int i = 0; i < CHAINS; i++) chains[i] = chains[i] * factor + factor;
        __asm__ volatile("");
    }
    for (int i = 0; i < CHAINS; i++) total += chains[i];
    double sum = 0;
    for (int lane = 0; lane < LANES; lane++) sum += total[lane];
    return sum;
}

/* Scales `count` doubles from one buffer into another and back, `rounds` times in all. */
double stream(long count, long rounds, double factor) {
    long vectors = count / LANES, gap = 17 * 8 / LANES;
    vector *memory = aligned_alloc(64, (2 * vectors + gap) * sizeof *memory);
    vector *from = memory, *to = memory + vectors + gap;
    memset(from, 0, vectors * sizeof *from);
    while (rounds--) {
        for (long i = 0; i < vectors; i++) to[i] = from[i] * factor;
        vector *done = from;
        from = to, to = done;
    }
    double last = from[vectors - 1][0];
    free(memory);
    return last;
}
