// An adapter against enumeration, and at each way in which a solve can end. usage: PROGRAM [CASES [FIRST_SEED]]
#include "functions.h"

static const char *OPTIONS[] = {"own_search=false host_heuristics=false", NULL, "own_search=false", "cuts=paper own_search=false",
                                "own_search=false host_heuristics=false", "cuts=none", "own_search=false host_heuristics=false"};

static host *with_binaries(const char *options, int maximizes, int *x) {
    host *h = host_new(options, maximizes);
    for (int i = 0; i < N; i++) x[i] = host_column(h, 0, 1, 1);
    return h;
}

// Midway between a value and the next clearly larger one, so that no tolerance decides.
static double limit_above(const double *values, int set) {
    double next = values[set] + 2;
    for (int s = 0; s < SETS; s++) next = values[s] > values[set] + 1e-9 ? fmin(next, values[s]) : next;
    return (values[set] + next) / 2;
}

// Optimises a sum of two functions under a limit on a third. Then it adds a knapsack row, and solves again.
static void match_enumeration(int seed) {
    drawn f, g, limited;
    polarcut_function *sum;
    const polarcut_result *result;
    int x[N], z, level, maximizes = seed % 3 == 0;
    double costs[N], sizes[N], sign = maximizes ? -1 : 1, capacity = INFINITY;
    random_state = seed;
    draw(seed % KINDS, &f), draw((int)uniform(0, RISK), &g), draw((int)uniform(0, KINDS), &limited);
    // A risk can only be kept small.
    double a = seed % KINDS >= RISK || uniform(0, 1) < 0.5 ? sign : -sign, b = uniform(-1, 1);
    double limit = limit_above(limited.values, (int)uniform(0, SETS));
    host *h = with_binaries(OPTIONS[seed % 7], maximizes, x);
    CHECK(!polarcut_sum(a, f.function, b, g.function, &sum) && !host_link(h, sum, N, x, !maximizes, &z));
    CHECK(!host_link(h, limited.function, N, x, 1, &level));
    polarcut_function_free(sum), polarcut_function_free(f.function), polarcut_function_free(g.function);
    polarcut_function_free(limited.function);
    host_cost(h, z, 1), host_row(h, 1, &level, (double[]){1}, limit);
    for (int i = 0; i < N; i++) host_cost(h, x[i], costs[i] = uniform(-2, 2)), sizes[i] = (int)uniform(1, 9);

    for (int round = 0; round < 2; round++) {
        double best = INFINITY, worth[SETS];
        for (int s = 0; s < SETS; s++) {
            int fits = limited.values[s] <= limit && dot(sizes, s) <= capacity;
            best = fmin(best, worth[s] = fits ? sign * (a * f.values[s] + b * g.values[s] + dot(costs, s)) : INFINITY);
        }
        CHECK(!host_optimize(h, &result));
        double room = 2e-5 * fmax(1, fabs(best)), gap = 1e-4 * fabs(best) + room;
        int set = 0, is_right = result->status == (isinf(best) ? POLARCUT_INFEASIBLE : POLARCUT_OPTIMAL);
        for (int i = 0; is_right && !isinf(best) && i < N; i++) set |= (host_value(h, result, x[i]) > 0.5) << i;
        if (is_right && !isinf(best))
            is_right = fabs(sign * result->objective - worth[set]) <= room && worth[set] <= best + gap && sign * result->bound <= best + room;
        if (!is_right) fprintf(stderr, "seed %d: %s with %.9g, for %.9g\n", seed, result->status_name, result->objective, sign * best);
        CHECK(is_right);
        host_row(h, N, x, sizes, capacity = (int)uniform(3, 16));
    }
    host_free(h);
}

static void a_ray_is_unbounded_only_beside_a_solution(int has_solution) {
    const polarcut_result *result;
    polarcut_function *root;
    int x[N], z;
    host *h = with_binaries(OPTIONS[0], 0, x);
    CHECK(!polarcut_sqrt(N, (double[]){49, 9, 16, 30, 81, 4}, &root) && !host_link(h, root, N, x, 0, &z));
    host_row(h, N, x, (double[]){1, 1, 1, 1, 1, 1}, 2);
    host_row(h, 1, &z, (double[]){-1}, -sqrt(130) + (has_solution ? 0.01 : -0.01));
    host_cost(h, host_column(h, -INFINITY, INFINITY, 0), 1);
    CHECK(!host_optimize(h, &result) && result->status == (has_solution ? POLARCUT_UNBOUNDED : POLARCUT_INFEASIBLE));
    polarcut_function_free(root), host_free(h);
}

// Two plants share 10 tonnes, each up to 8, and pay 1 and 3 times the curve of their own.
static void curves_of_flows_cost(double best, double exponent, const char *options) {
    const polarcut_result *result;
    polarcut_function *curve;
    host *h = host_new(options, 0);
    int flows[2], z;
    for (int i = 0; i < 2; i++) flows[i] = host_column(h, 0, 8, 0);
    host_row(h, 2, flows, (double[]){-1, -1}, -10);
    CHECK(exponent ? !polarcut_power(1, (double[]){1}, 0, exponent, &curve) : !polarcut_log(1, (double[]){1}, 0, &curve));
    for (int i = 0; i < 2; i++) {
        CHECK(!host_link(h, curve, 1, flows + i, 1, &z));
        host_cost(h, z, 1 + 2 * i);
    }
    CHECK(!host_optimize(h, &result) && result->status == POLARCUT_OPTIMAL && fabs(result->objective - best) <= 2e-4 * best);
    polarcut_function_free(curve), host_free(h);
}

static int calls_left;

static int fail_later(void *table, int n, const int *chosen, double *value) {
    return calls_left-- == 0 ? 7 : look_up(table, n, chosen, value);
}

static void an_oracles_failure_ends_the_solve(void) {
    int failures = 0;
    for (int calls = 0; calls < SETS; calls += 9) {
        const polarcut_result *result;
        polarcut_function *oracle;
        drawn f;
        int x[N], z;
        draw(SQRT, &f), calls_left = calls;
        host *h = with_binaries(OPTIONS[calls % 2], 0, x);
        CHECK(!polarcut_oracle(N, 0, fail_later, NULL, NULL, f.values, &oracle));
        int has_failed = host_link(h, oracle, N, x, 1, &z) || (host_cost(h, z, 1), host_cost(h, x[0], -9), host_optimize(h, &result));
        CHECK(has_failed == (calls_left < 0) && (!has_failed || strstr(polarcut_last_error(), "returned 7")));
        failures += has_failed;
        polarcut_function_free(oracle), polarcut_function_free(f.function), host_free(h);
    }
    CHECK(failures > 2);
}

int main(int count, char **words) {
    int cases = count > 1 ? atoi(words[1]) : 7 * KINDS, first = count > 2 ? atoi(words[2]) : 0;
    for (int seed = first; seed < first + cases; seed++) match_enumeration(seed);
    // At their optimum a risk is 0, and the solver's z is a rounding error below that.
    match_enumeration(518), match_enumeration(1858);
    a_ray_is_unbounded_only_beside_a_solution(0), a_ray_is_unbounded_only_beside_a_solution(1);
    an_oracles_failure_ends_the_solve();
    // A concave cost is least at an end, and a convex one where the slopes meet. The exponent 0 stands for the logarithm.
    for (int k = 0; k < 2; k++) {
        curves_of_flows_cost(sqrt(8) + 3 * sqrt(2), 0.5, OPTIONS[k]), curves_of_flows_cost(log(8) + 3 * log(2), 0, OPTIONS[k]);
        curves_of_flows_cost(75, 2, OPTIONS[k]);
    }
    printf("%s: %d models match enumeration\n", words[0], cases);
}
