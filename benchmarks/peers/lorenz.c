/* Fixed-step RK4 on the Lorenz system, with LANES runs in each vector value.
   GROUPS of them are in flight at once, as GCC spills vectors that are wider than a register. */
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef struct { lanes x, y, z; } state;

static inline state rate(state u, lanes sigma, lanes rho, lanes beta) {
    return (state){sigma * (u.y - u.x), u.x * (rho - u.z) - u.y, u.x * u.y - beta * u.z};
}

static inline state along(state u, double h, state k) {
    return (state){u.x + h * k.x, u.y + h * k.y, u.z + h * k.z};
}

static inline state advanced(state u, double h, lanes sigma, lanes rho, lanes beta) {
    state k1 = rate(u, sigma, rho, beta);
    state k2 = rate(along(u, h / 2, k1), sigma, rho, beta);
    state k3 = rate(along(u, h / 2, k2), sigma, rho, beta);
    state k4 = rate(along(u, h, k3), sigma, rho, beta);
    return along(along(along(along(u, h / 6, k1), h / 3, k2), h / 3, k3), h / 6, k4);
}

void lorenz(long runs, long steps, double h, lanes *sigma, lanes *rho, lanes *beta, state *out) {
    for (long i = 0; i < runs / LANES; i += GROUPS) {
        state u[GROUPS];
        for (int g = 0; g < GROUPS; g++) u[g] = (state){(lanes){0} + 1, {0}, {0}};
        for (long step = 0; step < steps; step++) {
#pragma GCC unroll 4
            for (int g = 0; g < GROUPS; g++)
                u[g] = advanced(u[g], h, sigma[i + g], rho[i + g], beta[i + g]);
        }
        for (int g = 0; g < GROUPS; g++) out[i + g] = u[g];
    }
}
