// The library alone: its values, its refusals, and the calls that the adapters do not make.
#include "functions.h"

#define REFUSES(call, words) CHECK((call) == POLARCUT_ERROR_INPUT && strstr(polarcut_last_error(), words))

static const double WEIGHTS[] = {9, 16};
static const int X[] = {0, 1};

static void each_kind_has_its_values(void) {
    for (int kind = 0; kind < KINDS; kind++) {
        drawn f;
        draw(kind, &f);
        for (int s = 0; s < SETS; s++) {
            int chosen[N];
            double value;
            for (int i = 0; i < N; i++) chosen[i] = s >> i & 1;
            CHECK(!polarcut_value(f.function, N, chosen, &value) && fabs(value - f.values[s]) < 1e-9);
        }
        polarcut_function_free(f.function);
    }
}

static void bad_functions_are_refused(void) {
    polarcut_function *f = (polarcut_function *)&f, *root, *single;
    double value;
    REFUSES(polarcut_sqrt(2, NULL, &f), "weights is null");
    CHECK(f == NULL);
    REFUSES(polarcut_sqrt(2, WEIGHTS, NULL), "null");
    REFUSES(polarcut_sqrt(-1, WEIGHTS, &f), "n is negative");
    REFUSES(polarcut_sqrt(2, (double[]){1, NAN}, &f), "weights[1] is NaN");
    REFUSES(polarcut_power(2, WEIGHTS, NAN, 2, &f), "finite");
    REFUSES(polarcut_power(2, WEIGHTS, 0, NAN, &f), "");
    REFUSES(polarcut_min(2, WEIGHTS, 0, NAN, &f), "");
    REFUSES(polarcut_ratio(2, WEIGHTS, NAN, WEIGHTS, 1, &f), "");
    REFUSES(polarcut_table(3, (double[]){1, 2, 3}, &f), "2^n");
    REFUSES(polarcut_quadratic(2, 1, (int[]){0}, (int[]){2}, WEIGHTS, &f), "second[0] is 2");
    REFUSES(polarcut_risk(2, (double[]){1, 5, 5, 1}, &f), "");
    REFUSES(polarcut_logdet(1 << 20, WEIGHTS, &f), "too many");
    REFUSES(polarcut_coverage(2, 2, (int[]){0, 2, 1}, X, WEIGHTS, NULL, &f), "never fall");
    REFUSES(polarcut_coverage(2, 1, (int[]){0, 2}, X, WEIGHTS, NULL, &f), "");
    REFUSES(polarcut_median(2, 1, (int[]){0, 2}, X, WEIGHTS, NULL, NAN, &f), "unserved is NaN");
    REFUSES(polarcut_oracle(2, 0, NULL, NULL, NULL, NULL, &f), "value is null");
    REFUSES(polarcut_curve(2, WEIGHTS, 0, 0, curve, NULL, NULL, &f), "slope is null");
    CHECK(!polarcut_sqrt(2, WEIGHTS, &root) && !polarcut_max(1, WEIGHTS, &single));
    REFUSES(polarcut_sum(1, root, 1, single, &f), "cannot add");
    REFUSES(polarcut_sum(NAN, root, 0, NULL, &f), "finite");
    REFUSES(polarcut_sum(1, NULL, 1, root, &f), "f is null");
    REFUSES(polarcut_value(root, 1, X, &value), "has 2 variables");
    polarcut_function_free(root), polarcut_function_free(single), polarcut_function_free(NULL);
}

// Two binaries that earn 4 each, then `others` columns at least 0, of which the last costs 1.
static polarcut_model *model_of(int others, const polarcut_extension *added) {
    polarcut_model *model;
    CHECK(!polarcut_model_new(0, 0, &model));
    for (int j = 0; j < 2 + others; j++)
        CHECK(!polarcut_model_add_column(model, NULL, 0, j < 2 ? 1 : INFINITY, j < 2, j < 2 ? -4 : j == 1 + others));
    for (int i = 0; added && i < added->row_count; i++) {
        const polarcut_row *row = added->rows + i;
        CHECK(!polarcut_model_add_row(model, row->lower, row->upper, row->count, row->columns, row->coefficients));
    }
    return model;
}

static void a_session_refuses_bad_calls_and_goes_on(void) {
    polarcut_session *s;
    polarcut_function *root;
    const polarcut_extension *added;
    const polarcut_setup *setup;
    const polarcut_reply *reply;
    const polarcut_result *result;
    const int *gone;
    int count;
    REFUSES(polarcut_session_new(64, NULL, &s), "capabilities");
    REFUSES(polarcut_session_new(0, "speed=9", &s), "speed");
    REFUSES(polarcut_session_new(0, "cuts", &s), "name=value");
    REFUSES(polarcut_declare(NULL, NULL, 0, 1, 1), "session is null");
    CHECK(!polarcut_session_new(POLARCUT_BRANCHING, "own_search=false", &s) && !polarcut_sqrt(2, WEIGHTS, &root));
    REFUSES(polarcut_declare(s, "tonnes", NAN, 1, 1), "tonnes: lower is NaN");
    CHECK(!polarcut_declare(s, "a", 0, 1, 1));
    REFUSES(polarcut_epigraph(s, root, 2, X, POLARCUT_NONE, &added), "x[1] is 1");
    CHECK(!polarcut_declare(s, "b", 0, 1, 1));
    REFUSES(polarcut_epigraph(s, root, 1, X, POLARCUT_NONE, &added), "has 2 variables");
    REFUSES(polarcut_epigraph(s, root, 2, X, 0, &added), "continuous");
    REFUSES(polarcut_at_progress(s, INFINITY, INFINITY, &reply), "polarcut_begin first");
    CHECK(!polarcut_epigraph(s, root, 2, X, POLARCUT_NONE, &added));

    int z = added->z, columns = z + 1;
    polarcut_model *model = model_of(added->column_count, added), *short_model = model_of(0, NULL);
    REFUSES(polarcut_model_add_row(model, 0, 1, 1, &columns, WEIGHTS), "columns[0]");
    REFUSES(polarcut_model_add_row(model, NAN, 1, 2, X, WEIGHTS), "lower is NaN");
    REFUSES(polarcut_model_add_products(model, 99, 1, X, X, WEIGHTS), "row is 99");
    REFUSES(polarcut_model_add_column(model, NULL, 0, 1, 0, NAN), "cost is NaN");
    REFUSES(polarcut_begin(s, short_model, POLARCUT_WHOLE, 0, 1e-6, 0, 0, INFINITY, &setup), "columns are declared");
    REFUSES(polarcut_begin(s, model, 3, 0, 1e-6, 0, 0, INFINITY, &setup), "coverage is 3");
    REFUSES(polarcut_begin(s, model, POLARCUT_WHOLE, 0, NAN, 0, 0, INFINITY, &setup), "tolerance");
    REFUSES(polarcut_begin(s, model, POLARCUT_WHOLE, 0, 1e-6, 0, 0, NAN, &setup), "time_limit is NaN");
    CHECK(!polarcut_begin(s, model, POLARCUT_WHOLE, 0, 1e-6, 0, 0, INFINITY, &setup) && setup->lazy_rows);
    REFUSES(polarcut_declare(s, NULL, 0, 1, 1), "a solve has begun");

    double point[16] = {1, 1};
    polarcut_node node = {.count = columns - 1, .point = point, .objective = INFINITY, .incumbent = INFINITY, .bound = INFINITY};
    REFUSES(polarcut_at_candidate(s, NULL, &reply), "node is null");
    REFUSES(polarcut_at_candidate(s, &node, &reply), "but the model has");
    node.count = columns, point[z] = NAN;
    REFUSES(polarcut_at_candidate(s, &node, &reply), "is NaN");
    point[z] = 0;
    REFUSES(polarcut_at_node(s, &node, &reply), "lower is null");
    for (int repeat = 0; repeat < 2; repeat++)
        CHECK(!polarcut_at_candidate(s, &node, &reply) && reply->rejects && reply->cut_count && reply->checked_solution[z] == 5);
    node.point = reply->solution;
    CHECK(!polarcut_check(s, &node, &reply) && !reply->rejects);

    // A false optimum does not pass.
    REFUSES(polarcut_finish(s, 99, columns, point, -8, -8, INFINITY, 1, &result), "status is 99");
    CHECK(!polarcut_finish(s, POLARCUT_OPTIMAL, columns, point, -8, -8, INFINITY, 1, &result));
    CHECK(result->status == POLARCUT_NUMERICAL_TROUBLE && !(result->objective < -3 - 1e-6));
    CHECK(!polarcut_remove(s, z, &count, &gone) && count == z - 2 && gone[0] == 2);
    CHECK(!polarcut_column_count(s, &count) && count == 3);
    REFUSES(polarcut_remove(s, 2, &count, &gone), "no function");
    polarcut_model_free(model), polarcut_model_free(short_model), polarcut_function_free(root), polarcut_session_free(s);
}

// Only a candidate brings a risk's tangents, so a ray proves nothing.
static void a_ray_beside_a_risk_is_not_believed(void) {
    polarcut_session *s;
    polarcut_function *risk;
    const polarcut_extension *added;
    const polarcut_setup *setup;
    const polarcut_result *result;
    CHECK(!polarcut_session_new(0, "own_search=false", &s) && !polarcut_risk(2, (double[]){2, 1, 1, 2}, &risk));
    for (int j = 0; j < 4; j++) CHECK(!polarcut_declare(s, NULL, 0, j < 2 ? 1 : INFINITY, j < 2));
    CHECK(!polarcut_epigraph(s, risk, 2, (int[]){2, 3}, POLARCUT_NONE, &added));
    polarcut_model *model = model_of(2 + added->column_count, added);
    CHECK(!polarcut_begin(s, model, POLARCUT_EXCERPT, 0, 1e-6, 0, 0, INFINITY, &setup));
    CHECK(!polarcut_finish(s, POLARCUT_UNBOUNDED, 0, NULL, 0, INFINITY, INFINITY, 0, &result));
    CHECK(result->status == POLARCUT_NUMERICAL_TROUBLE);
    polarcut_model_free(model), polarcut_function_free(risk), polarcut_session_free(s);
}

static void count_line(void *count, int is_warning, const char *line) { *(int *)count += *line != 0; }

static void a_cone_is_detected_and_taken_over(void) {
    polarcut_session *s;
    polarcut_model *model = model_of(1, NULL);
    const polarcut_setup *setup;
    const polarcut_reply *reply;
    int all[] = {0, 1, 2};
    CHECK(!polarcut_model_add_row(model, -INFINITY, 0, 0, NULL, NULL));
    CHECK(!polarcut_model_add_products(model, 0, 3, all, all, (double[]){9, 16, -1}));
    CHECK(!polarcut_session_new(POLARCUT_BRANCHING, "own_search=false", &s));
    CHECK(!polarcut_begin(s, model, POLARCUT_WHOLE, 1, 1e-6, 0, 0, INFINITY, &setup));
    CHECK(setup->dropped_count == 1 && setup->dropped_rows[0] == 0);
    double point[16] = {1, 1};
    polarcut_node node = {3 + setup->extension->column_count, point, .objective = -8, .incumbent = 1e20, .bound = -1e20};
    CHECK(!polarcut_at_candidate(s, &node, &reply) && reply->rejects && fabs(reply->solution[2] - 5) < 1e-9);
    // This frees a session in the middle of a solve.
    polarcut_session_free(s), polarcut_model_free(model);
}

static int call_back(void *session, int n, const int *chosen, double *value) {
    int count;
    REFUSES(polarcut_column_count(session, &count), "another call is running");
    return *value = NAN, 0;
}

static void an_oracle_can_neither_reenter_nor_give_nan(void) {
    polarcut_session *s;
    polarcut_function *f;
    const polarcut_extension *added;
    int lines = 0;
    polarcut_set_logger(count_line, &lines);
    CHECK(!polarcut_session_new(0, "host_gap=1", &s) && lines == 1);
    polarcut_set_logger(NULL, NULL);
    CHECK(!polarcut_declare(s, NULL, 0, 1, 1) && !polarcut_declare(s, NULL, 0, 1, 1));
    CHECK(!polarcut_oracle(2, 0, call_back, NULL, NULL, s, &f));
    CHECK(polarcut_epigraph(s, f, 2, X, POLARCUT_NONE, &added) == POLARCUT_ERROR_ORACLE && strstr(polarcut_last_error(), "NaN"));
    polarcut_function_free(f), polarcut_session_free(s);
}

int main(void) {
    each_kind_has_its_values();
    bad_functions_are_refused();
    a_session_refuses_bad_calls_and_goes_on();
    a_ray_beside_a_risk_is_not_believed();
    a_cone_is_detected_and_taken_over();
    an_oracle_can_neither_reenter_nor_give_nan();
    printf("the C interface of polarcut %s holds\n", polarcut_version());
}
