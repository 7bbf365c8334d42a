#include <math.h>
#include <scip/scipdefplugins.h>

#include "../examples/scip_adapter.h"
#include "host.h"

#define OK(call) CHECK((call) == SCIP_OKAY)

struct host {
    SCIP *scip;
    SCIP_VAR *variables[32];
    int count;
};

host *host_new(const char *options, int maximizes) {
    host *h = calloc(1, sizeof *h);
    OK(SCIPcreate(&h->scip));
    SCIPsetMessagehdlrQuiet(h->scip, TRUE), SCIPmessageSetErrorPrinting(NULL, NULL);
    OK(SCIPincludeDefaultPlugins(h->scip));
    OK(SCIPcreateProbBasic(h->scip, "test"));
    OK(SCIPsetObjsense(h->scip, maximizes ? SCIP_OBJSENSE_MAXIMIZE : SCIP_OBJSENSE_MINIMIZE));
    OK(scip_attach(h->scip, options));
    return h;
}

int host_column(host *h, double lower, double upper, int is_integer) {
    SCIP_VAR *own;
    SCIP_VARTYPE type = is_integer ? SCIP_VARTYPE_INTEGER : SCIP_VARTYPE_CONTINUOUS;
    OK(SCIPcreateVarBasic(h->scip, &own, NULL, fmax(lower, -1e20), fmin(upper, 1e20), 0, type));
    OK(SCIPaddVar(h->scip, h->variables[h->count] = own));
    OK(SCIPreleaseVar(h->scip, &own));
    return h->count++;
}

void host_cost(host *h, int column, double cost) { OK(SCIPchgVarObj(h->scip, h->variables[column], cost)); }

void host_row(host *h, int n, const int *columns, const double *coefficients, double upper) {
    SCIP_CONS *row;
    OK(SCIPcreateConsBasicLinear(h->scip, &row, "row", 0, NULL, NULL, -1e20, upper));
    for (int k = 0; k < n; k++) OK(SCIPaddCoefLinear(h->scip, row, h->variables[columns[k]], coefficients[k]));
    OK(SCIPaddCons(h->scip, row));
    OK(SCIPreleaseCons(h->scip, &row));
}

int host_link(host *h, const polarcut_function *function, int n, const int *x, int is_above, int *z) {
    SCIP_VAR *own[n];
    for (int k = 0; k < n; k++) own[k] = h->variables[x[k]];
    *z = h->count++;
    return (is_above ? scip_epigraph : scip_hypograph)(h->scip, function, n, own, h->variables + *z) != SCIP_OKAY;
}

int host_optimize(host *h, const polarcut_result **result) {
    return scip_optimize(h->scip, result) != SCIP_OKAY || SCIPfreeTransform(h->scip) != SCIP_OKAY;
}

double host_value(host *h, const polarcut_result *result, int column) {
    return result->values[scip_column(h->scip, h->variables[column])];
}

void host_free(host *h) {
    OK(SCIPfree(&h->scip));
    free(h);
}
