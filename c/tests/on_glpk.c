#include <math.h>

#include "../examples/glpk_adapter.h"
#include "host.h"

struct host {
    glp_prob *problem;
    glpk_plugin *plugin;
};

host *host_new(const char *options, int maximizes) {
    host *h = malloc(sizeof *h);
    glp_term_out(GLP_OFF);
    glp_set_obj_dir(h->problem = glp_create_prob(), maximizes ? GLP_MAX : GLP_MIN);
    CHECK(!glpk_attach(h->problem, options, &h->plugin));
    return h;
}

int host_column(host *h, double lower, double upper, int is_integer) {
    int j = glp_add_cols(h->problem, 1);
    glp_set_col_kind(h->problem, j, is_integer ? GLP_IV : GLP_CV);
    glp_set_col_bnds(h->problem, j, isinf(lower) ? GLP_FR : GLP_DB, lower, upper);
    return j - 1;
}

void host_cost(host *h, int column, double cost) { glp_set_obj_coef(h->problem, column + 1, cost); }

void host_row(host *h, int n, const int *columns, const double *coefficients, double upper) {
    int i = glp_add_rows(h->problem, 1), indices[n + 1];
    double values[n + 1];
    for (int k = 0; k < n; k++) indices[k + 1] = columns[k] + 1, values[k + 1] = coefficients[k];
    glp_set_mat_row(h->problem, i, n, indices, values);
    glp_set_row_bnds(h->problem, i, GLP_UP, 0, upper);
}

int host_link(host *h, const polarcut_function *function, int n, const int *x, int is_above, int *z) {
    int indices[n], own = 0;
    for (int k = 0; k < n; k++) indices[k] = x[k] + 1;
    polarcut_code code = (is_above ? glpk_epigraph : glpk_hypograph)(h->plugin, function, n, indices, &own);
    return *z = own - 1, code;
}

int host_optimize(host *h, const polarcut_result **result) { return glpk_optimize(h->plugin, NULL, result); }

double host_value(host *h, const polarcut_result *result, int column) { return result->values[column]; }

void host_free(host *h) { glpk_detach(h->plugin), glp_delete_prob(h->problem), free(h), glp_free_env(); }
