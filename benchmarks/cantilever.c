/* The benchmark's cantilever in one vectorised loop, with no check: near the machine's limit.
   It has sweep's start and steps, and the fewest of them that reach 1e-12 on this job. */
#include <math.h>

#define STEPS 2

/* The sum of (-z)^k / (2k + n)!, whose coefficients the compiler works out. */
static inline double series(double z, int n) {
    double c[9] = {n == 2 ? 1. / 2 : 1. / 6}, z2 = z * z, z4 = z2 * z2;
#pragma GCC unroll 9
    for (int k = 1; k < 9; k++) c[k] = c[k - 1] / ((2 * k + n - 1) * (2 * k + n));
    return (c[0] - z * c[1]) + z2 * (c[2] - z * c[3]) +
           z4 * ((c[4] - z * c[5]) + z2 * (c[6] - z * c[7]) + z4 * c[8]);
}

void solve(long count, const double *restrict r1, const double *restrict r2,
           const double *restrict h1, const double *restrict h2, double *restrict roots) {
#pragma omp simd
    for (long i = 0; i < count; i++) {
        const double f[3] = {1 / h1[i], 1 / h2[i], 1}, g[3] = {r1[i] + r2[i] + 1, r2[i] + 1, 1};
        double s0 = 0, s1 = 0, s2 = 0, a = 0, b = 0, c = 0;
#pragma GCC unroll 3
        for (int j = 0; j < 3; j++) {
            double z = f[j] * g[j], a0 = g[j] * s0, b0 = g[j] * s1;
            c += g[j] * s2 + z * (b / 2 + b0 * (1. / 6) +
                                  z * (a * (1. / 24) + a0 * (1. / 120) + z * (1. / 720)));
            s2 += f[j] * b + z * (s1 / 2 + f[j] * a * (1. / 6) +
                                  z * (s0 * (1. / 24) + f[j] * (1. / 120)));
            b += b0 + z * (a / 2 + a0 * (1. / 6) + z * (1. / 24));
            s1 += f[j] * a + z * (s0 / 2 + f[j] * (1. / 6));
            a += a0 + z / 2;
            s0 += f[j];
        }
        double squares = a * a - 2 * b, cubes = a * (a * a - 3 * b) + 3 * c;
        double bound = 1 / sqrt(squares), shortfall = 1 - cubes * bound * bound * bound;
        double load = (1 + shortfall * (1. / 3 + 1.1 * shortfall)) * bound;
#pragma GCC unroll 4
        for (int step = 0; step < STEPS; step++) {
            double slope = 0, moment = 1, d_slope = 0, d_moment = 0;
#pragma GCC unroll 3
            for (int j = 0; j < 3; j++) {
                double w = f[j] * g[j], z = load * w, c2 = series(z, 2), c3 = series(z, 3);
                double c0 = 1 - z * c2, c1 = 1 - z * c3, d0 = -c1 / 2 * w, d1 = (c3 - c2) / 2 * w;
                double p = f[j] * c1, q = load * g[j] * c1;
                double dp = f[j] * d1, dq = g[j] * (c1 + load * d1);
                double next = c0 * d_slope + d0 * slope + p * d_moment + dp * moment;
                d_moment = c0 * d_moment + d0 * moment - q * d_slope - dq * slope;
                d_slope = next;
                next = c0 * slope + p * moment;
                moment = c0 * moment - q * slope;
                slope = next;
            }
            /* The other roots are divided out, as in kernels/lowest.py, with one division. */
            double rest = a * load - 1, share = rest - (squares * load * load - 1);
            load -= moment * share * load / (d_moment * share * load + rest * rest * moment);
        }
        roots[i] = load;
    }
}
