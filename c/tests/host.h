// The solvers behind one small interface, so that one set of tests runs on each. Columns are numbered from 0.
#pragma once

#include <polarcut.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) \
    do { \
        if (!(condition)) \
            fprintf(stderr, "%s:%d: %s fails. Last error: %s\n", __FILE__, __LINE__, #condition, polarcut_last_error()), exit(1); \
    } while (0)

typedef struct host host;

host *host_new(const char *options, int maximizes);
int host_column(host *h, double lower, double upper, int is_integer);
void host_cost(host *h, int column, double cost);
// The sum is at most `upper`.
void host_row(host *h, int n, const int *columns, const double *coefficients, double upper);
// These two return 0 unless they fail.
int host_link(host *h, const polarcut_function *function, int n, const int *x, int is_above, int *z);
int host_optimize(host *h, const polarcut_result **result);
double host_value(host *h, const polarcut_result *result, int column);
void host_free(host *h);
