// A random function of each kind, with its value at every set from a formula of its own.
#pragma once

#include <math.h>
#include <string.h>

#include "host.h"

enum { N = 6, SETS = 1 << N, ROWS = 3 };
enum { LINEAR, SQRT, POWER, LOG, EXP, MIN, MAX, RATIO, QUADRATIC, TABLE, COVERAGE, FACILITY, MEDIAN, LOGDET, D_OPTIMAL,
       ORACLE, QUICK_ORACLE, CURVE, RISK, FACTOR_RISK, KINDS };

typedef struct {
    polarcut_function *function;
    double values[SETS];
} drawn;

static uint64_t random_state;

static inline double uniform(double low, double high) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return low + (high - low) * (double)(random_state >> 11) / 0x1p53;
}

static inline double dot(const double *weights, int set) {
    double sum = 0;
    for (int i = 0; i < N; i++) sum += set >> i & 1 ? weights[i] : 0;
    return sum;
}

static inline double largest(const double *weights, int set, double sign, double otherwise) {
    for (int i = 0; i < N; i++) otherwise = set >> i & 1 ? sign * fmax(sign * otherwise, sign * weights[i]) : otherwise;
    return otherwise;
}

// Of the chosen rows and columns, by elimination.
static inline double log_determinant(double matrix[N][N], int set) {
    double a[N][N], sum = 0;
    memcpy(a, matrix, sizeof a);
    for (int k = 0; k < N; k++) {
        if (!(set >> k & 1)) continue;
        sum += log(a[k][k]);
        for (int i = k + 1; i < N; i++)
            for (int j = k + 1; j < N; j++) a[i][j] -= a[i][k] * a[k][j] / a[k][k];
    }
    return sum;
}

static inline int set_of(const int *chosen) {
    int set = 0;
    for (int i = 0; i < N; i++) set |= chosen[i] << i;
    return set;
}

static inline int look_up(void *table, int n, const int *chosen, double *value) {
    return *value = ((double *)table)[set_of(chosen)], 0;
}

static inline int look_up_gains(void *table, int n, const int *chosen, double *gains) {
    const double *values = table;
    for (int i = 0, set = set_of(chosen); i < n; i++) gains[i] = values[set | 1 << i] - values[set];
    return 0;
}

static inline int look_up_chain(void *table, int n, const int *order, double *values) {
    for (int k = 0, set = 0; k < n; k++) values[k] = ((double *)table)[set |= 1 << order[k]];
    return 0;
}

static inline double curve(void *data, double t) { return 4 * atan(t / 9); }
static inline double slope(void *data, double t) { return 36 / (81 + t * t); }

// An oracle reads `own->values`, so `own` must stay where it is.
static inline void draw(int kind, drawn *own) {
    double a[N], b[N], p[ROWS][N], loadings[N][2], q[N][N], worth[ROWS] = {2, 1, 3}, prior[4] = {2, 0.5, 0.5, 1};
    int starts[ROWS + 1] = {0, N, 2 * N, 3 * N}, columns[ROWS * N], next[N], items[N];
    for (int i = 0; i < N; i++) {
        a[i] = uniform(1, 9), b[i] = uniform(0.5, 3), loadings[i][0] = uniform(-2, 2), loadings[i][1] = uniform(0, 2);
        items[i] = i, next[i] = (i + 1) % N;
        for (int j = 0; j < ROWS; j++) p[j][i] = uniform(0.05, 0.9), columns[j * N + i] = i;
    }
    for (int i = 0; i < N * N; i++)
        q[i / N][i % N] = loadings[i / N][0] * loadings[i % N][0] + loadings[i / N][1] * loadings[i % N][1] + (i / N == i % N) * b[i / N];
    for (int s = 0; s < SETS; s++) {
        double *value = own->values + s, t = dot(a, s), m[3] = {prior[0], prior[1], prior[3]};
        *value = 0;
        switch (kind) {
        case LINEAR: *value = 1 + t; break;
        case SQRT: *value = sqrt(t); break;
        case POWER: *value = pow(2 + dot(b, s), 1.5); break;
        case LOG: *value = log(1 + t); break;
        case EXP: *value = exp(dot(p[0], s) - 1); break;
        case MIN: *value = fmin(14, t); break;
        case MAX: *value = largest(a, s, 1, 0); break;
        case RATIO: *value = (1 + t) / (2 + dot(b, s)); break;
        case TABLE: *value = uniform(-4, 4); break;
        case LOGDET: *value = log_determinant(q, s); break;
        case ORACLE: case QUICK_ORACLE: *value = sqrt(t) + largest(b, s, 1, 0); break;
        case CURVE: *value = curve(NULL, 1 + t); break;
        case QUADRATIC:
            for (int i = 0; i < N; i++) *value += (s >> i & s >> next[i] & 1) * loadings[i][0], p[0][i] = loadings[i][0];
            break;
        case COVERAGE: case FACILITY: case MEDIAN:
            for (int j = 0; j < ROWS; j++) {
                double missed = 1;
                for (int i = 0; i < N; i++) missed *= s >> i & 1 ? 1 - p[j][i] : 1;
                *value += worth[j] * (kind == COVERAGE ? 1 - missed : kind == FACILITY ? largest(p[j], s, 1, 0) : largest(p[j], s, -1, 0.8));
            }
            break;
        case D_OPTIMAL:
            for (int i = 0; i < N; i++)
                for (int k = 0; k < 3; k++) m[k] += (s >> i & 1) * loadings[i][k / 2] * loadings[i][(k + 1) / 2];
            *value = log(m[0] * m[2] - m[1] * m[1]);
            break;
        default:
            for (int i = 0; i < N; i++) *value += (s >> i & 1) * dot(q[i], s);
            *value = sqrt(*value);
        }
    }
    polarcut_function **f = &own->function;
    CHECK(POLARCUT_OK == (
        kind == LINEAR ? polarcut_linear(N, a, 1, f)
        : kind == SQRT ? polarcut_sqrt(N, a, f)
        : kind == POWER ? polarcut_power(N, b, 2, 1.5, f)
        : kind == LOG ? polarcut_log(N, a, 1, f)
        : kind == EXP ? polarcut_exp(N, p[0], -1, f)
        : kind == MIN ? polarcut_min(N, a, 0, 14, f)
        : kind == MAX ? polarcut_max(N, a, f)
        : kind == RATIO ? polarcut_ratio(N, a, 1, b, 2, f)
        : kind == QUADRATIC ? polarcut_quadratic(N, N, items, next, p[0], f)
        : kind == TABLE ? polarcut_table(SETS, own->values, f)
        : kind == COVERAGE ? polarcut_coverage(N, ROWS, starts, columns, *p, worth, f)
        : kind == FACILITY ? polarcut_facility(N, ROWS, starts, columns, *p, worth, f)
        : kind == MEDIAN ? polarcut_median(N, ROWS, starts, columns, *p, worth, 0.8, f)
        : kind == LOGDET ? polarcut_logdet(N, *q, f)
        : kind == D_OPTIMAL ? polarcut_d_optimal(N, 2, prior, *loadings, f)
        : kind == ORACLE ? polarcut_oracle(N, 0, look_up, NULL, NULL, own->values, f)
        : kind == QUICK_ORACLE ? polarcut_oracle(N, 0, look_up, look_up_gains, look_up_chain, own->values, f)
        : kind == CURVE ? polarcut_curve(N, a, 1, 0, curve, slope, NULL, f)
        : kind == RISK ? polarcut_risk(N, *q, f)
        : polarcut_factor_risk(N, 2, *loadings, b, f)));
}
