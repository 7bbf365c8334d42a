#include <polarcut_gurobi.h>

#include "host.h"

struct host {
    GRBenv *env;
    GRBmodel *model;
    polarcut_grb *plugin;
    int events;
};

host *host_new(const char *options, int maximizes) {
    host *h = calloc(1, sizeof *h);
    CHECK(!GRBloadenv(&h->env, NULL) && !GRBnewmodel(h->env, &h->model, "test", 0, NULL, NULL, NULL, NULL, NULL));
    CHECK(!GRBsetintattr(h->model, "ModelSense", maximizes ? -1 : 1));
    CHECK(!polarcut_grb_attach(h->model, options, &h->plugin));
    return h;
}

int host_column(host *h, double lower, double upper, int is_integer) {
    int count;
    CHECK(!GRBaddvar(h->model, 0, NULL, NULL, 0, lower, upper, is_integer ? 'B' : 'C', NULL));
    CHECK(!GRBupdatemodel(h->model) && !GRBgetintattr(h->model, "NumVars", &count));
    return count - 1;
}

void host_cost(host *h, int column, double cost) { CHECK(!GRBsetdblattrelement(h->model, "Obj", column, cost)); }

void host_row(host *h, int n, const int *columns, const double *coefficients, double upper) {
    CHECK(!GRBaddconstr(h->model, n, (int *)columns, (double *)coefficients, '<', upper, NULL));
}

int host_link(host *h, const polarcut_function *function, int n, const int *x, int is_above, int *z) {
    return (is_above ? polarcut_grb_epigraph : polarcut_grb_hypograph)(h->plugin, function, n, x, z);
}

static int count_event(GRBmodel *model, void *event, int where, void *count) { return ++*(int *)count, 0; }

// From its second solve on, a model has the last solution as a start with each z at 0, and a user's callback.
int host_optimize(host *h, const polarcut_result **result) {
    int before = h->events, lazy_rows;
    polarcut_code code = polarcut_grb_optimize(h->plugin, before ? count_event : NULL, &h->events, result);
    CHECK(!before || h->events > before);
    CHECK(!GRBgetintparam(GRBgetenv(h->model), "LazyConstraints", &lazy_rows) && !lazy_rows);
    for (int j = 0; !code && j < (*result)->value_count; j++)
        CHECK(!GRBsetdblattrelement(h->model, "Start", j, (*result)->values[j] == 1));
    return h->events++, code;
}

double host_value(host *h, const polarcut_result *result, int column) { return result->values[column]; }

void host_free(host *h) { polarcut_grb_detach(h->plugin), GRBfreemodel(h->model), GRBfreeenv(h->env), free(h); }
