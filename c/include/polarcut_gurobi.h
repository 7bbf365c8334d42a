// polarcut in a model of Gurobi's C API, for C and C++:
//
//     polarcut_grb_attach(model, NULL, &plugin);
//     polarcut_grb_epigraph(plugin, function, n, x, &z);
//     polarcut_grb_optimize(plugin, NULL, NULL, &result);
//
// This header has never run against real Gurobi. It is tested on a double of Gurobi's C API, and only translates.
#ifndef POLARCUT_GUROBI_H
#define POLARCUT_GUROBI_H

#include <math.h>
#include <stdlib.h>

#include "gurobi_c.h"
#include "polarcut.h"

typedef int(__stdcall *polarcut_grb_callback)(GRBmodel *model, void *event, int where, void *data);

// Its fields are private.
typedef struct polarcut_grb {
    GRBmodel *model;
    polarcut_session *session;
    // Scratch.
    int columns, *indices;
    double *values, *point;
    // Of the solve at hand.
    const polarcut_setup *setup;
    polarcut_grb_callback callback;
    void *data;
    int wants_progress;
    polarcut_code error;
} polarcut_grb;

#define POLARCUT_TRY_(call) do { polarcut_code code_ = (call); if (code_) return code_; } while (0)
#define POLARCUT_GRB_(call) do { if (call) return polarcut_solver_error(GRBgeterrormsg(GRBgetenv(p->model))); } while (0)

// `options` is as for polarcut_session_new. The model must outlive the plugin, and keep its columns.
static inline polarcut_code polarcut_grb_attach(GRBmodel *model, const char *options, polarcut_grb **plugin) {
    polarcut_session *session;
    if (!model || !plugin) return polarcut_solver_error("model or plugin is null");
    *plugin = NULL;
    POLARCUT_TRY_(polarcut_session_new(POLARCUT_NORMS, options, &session));
    if (!(*plugin = (polarcut_grb *)calloc(1, sizeof **plugin)))
        return polarcut_session_free(session), polarcut_solver_error("out of memory");
    (*plugin)->model = model, (*plugin)->session = session;
    return POLARCUT_OK;
}

// The last result goes with it.
static inline void polarcut_grb_detach(polarcut_grb *p) {
    if (p) polarcut_session_free(p->session), free(p->indices), free(p->values), free(p);
}

// Applies pending edits, and makes room for a value of each column.
static inline polarcut_code polarcut_grb_update_(polarcut_grb *p) {
    if (!p) return polarcut_solver_error("plugin is null");
    POLARCUT_GRB_(GRBupdatemodel(p->model) || GRBgetintattr(p->model, "NumVars", &p->columns));
    size_t size = (size_t)p->columns + 1;
    free(p->indices), free(p->values);
    p->indices = (int *)malloc(size * sizeof(int)), p->values = (double *)malloc(2 * size * sizeof(double));
    if (!p->indices || !p->values) return polarcut_solver_error("out of memory");
    p->point = p->values + size;
    return POLARCUT_OK;
}

// Declares column j, or adds it to a stated model. A semi-continuous one is relaxed.
static inline polarcut_code polarcut_grb_column_(polarcut_grb *p, int j, polarcut_model *stated, int *coverage) {
    double lower, upper, cost;
    char type, *name;
    POLARCUT_GRB_(GRBgetdblattrelement(p->model, "LB", j, &lower) || GRBgetdblattrelement(p->model, "UB", j, &upper) ||
                  GRBgetdblattrelement(p->model, "Obj", j, &cost) || GRBgetcharattrelement(p->model, "VType", j, &type) ||
                  GRBgetstrattrelement(p->model, "VarName", j, &name));
    if (type == 'B') lower = fmax(lower, 0), upper = fmin(upper, 1);
    if (type == 'S' || type == 'N') lower = fmin(lower, 0), upper = fmax(upper, 0), *coverage = POLARCUT_RELAXATION;
    int is_integer = type != 'C' && type != 'S';
    return stated ? polarcut_model_add_column(stated, name, lower, upper, is_integer, cost)
                  : polarcut_declare(p->session, name, lower, upper, is_integer);
}

static inline polarcut_code polarcut_grb_extend_(polarcut_grb *p, const polarcut_extension *added) {
    for (const polarcut_column *own = added->columns; own < added->columns + added->column_count; own++) {
        double lower = fmax(own->lower, -GRB_INFINITY), upper = fmin(own->upper, GRB_INFINITY);
        POLARCUT_GRB_(GRBaddvar(p->model, 0, NULL, NULL, 0, lower, upper, own->is_integer ? 'I' : 'C', own->name));
    }
    POLARCUT_TRY_(polarcut_grb_update_(p));
    for (int k = 0; k < added->column_count; k++)
        POLARCUT_GRB_(GRBsetintattrelement(p->model, "BranchPriority", p->columns - added->column_count + k, added->columns[k].is_integer));
    for (const polarcut_row *row = added->rows; row < added->rows + added->row_count; row++) {
        int *columns = (int *)row->columns, is_equation = row->lower == row->upper;
        double *values = (double *)row->coefficients;
        if (row->lower > -GRB_INFINITY) POLARCUT_GRB_(GRBaddconstr(p->model, row->count, columns, values, is_equation ? '=' : '>', row->lower, NULL));
        if (row->upper < GRB_INFINITY && !is_equation) POLARCUT_GRB_(GRBaddconstr(p->model, row->count, columns, values, '<', row->upper, NULL));
    }
    // With POLARCUT_NORMS both factors of a cone are the same.
    for (const polarcut_cone *cone = added->cones; cone < added->cones + added->cone_count; cone++) {
        for (int k = 0; k < cone->count; k++) p->indices[k] = cone->columns[k], p->values[k] = cone->coefficients[k];
        p->indices[cone->count] = cone->left, p->values[cone->count] = -1;
        POLARCUT_GRB_(GRBaddqconstr(p->model, 0, NULL, NULL, cone->count + 1, p->indices, p->indices, p->values, '<', -cone->constant, NULL));
    }
    return polarcut_grb_update_(p);
}

static inline polarcut_code polarcut_grb_link_(polarcut_grb *p, const polarcut_function *f, int n, const int *x, int *z, int is_above) {
    const polarcut_extension *added;
    int declared, coverage;
    POLARCUT_TRY_(z ? polarcut_grb_update_(p) : polarcut_solver_error("z is null"));
    POLARCUT_TRY_(polarcut_column_count(p->session, &declared));
    for (int j = declared; j < p->columns; j++) POLARCUT_TRY_(polarcut_grb_column_(p, j, NULL, &coverage));
    POLARCUT_TRY_((is_above ? polarcut_epigraph : polarcut_hypograph)(p->session, f, n, x, POLARCUT_NONE, &added));
    *z = added->z;
    return polarcut_grb_extend_(p, added);
}

// Adds a column z >= function(x) without cost. `x` has the indices of n columns.
static inline polarcut_code polarcut_grb_epigraph(polarcut_grb *p, const polarcut_function *function, int n, const int *x, int *z) {
    return polarcut_grb_link_(p, function, n, x, z, 1);
}

// Adds a column z <= function(x) likewise.
static inline polarcut_code polarcut_grb_hypograph(polarcut_grb *p, const polarcut_function *function, int n, const int *x, int *z) {
    return polarcut_grb_link_(p, function, n, x, z, 0);
}

// 0 for an attribute that this version of Gurobi lacks.
static inline int polarcut_grb_count_(polarcut_grb *p, const char *name) {
    int count;
    return GRBgetintattr(p->model, name, &count) ? 0 : count;
}

// States the columns and the linear rows, and begins the solve.
static inline polarcut_code polarcut_grb_begin_(polarcut_grb *p, polarcut_model *stated) {
    GRBenv *env = GRBgetenv(p->model);
    int coverage = POLARCUT_WHOLE, has_lazy_rows, has_pool, start, count;
    double side, tolerance, gap, absolute_gap, seconds;
    char sense;
    for (int j = 0; j < p->columns; j++) POLARCUT_TRY_(polarcut_grb_column_(p, j, stated, &coverage));
    for (int i = 0, rows = polarcut_grb_count_(p, "NumConstrs"); i < rows; i++) {
        POLARCUT_GRB_(GRBgetconstrs(p->model, &count, &start, p->indices, p->values, i, 1) ||
                      GRBgetcharattrelement(p->model, "Sense", i, &sense) || GRBgetdblattrelement(p->model, "RHS", i, &side));
        POLARCUT_TRY_(polarcut_model_add_row(stated, sense == '<' ? -INFINITY : side, sense == '>' ? INFINITY : side, count, p->indices, p->values));
    }
    POLARCUT_GRB_(GRBgetintparam(env, "LazyConstraints", &has_lazy_rows) || GRBgetintparam(env, "PoolSearchMode", &has_pool) ||
                  GRBgetdblparam(env, "FeasibilityTol", &tolerance) || GRBgetdblparam(env, "MIPGap", &gap) ||
                  GRBgetdblparam(env, "MIPGapAbs", &absolute_gap) || GRBgetdblparam(env, "TimeLimit", &seconds));
    if (polarcut_grb_count_(p, "NumObj") > 1 || polarcut_grb_count_(p, "NumScenarios"))
        return polarcut_solver_error("multiple objectives and scenarios are not supported");
    if (p->callback || has_lazy_rows || polarcut_grb_count_(p, "NumQConstrs") || polarcut_grb_count_(p, "NumGenConstrs") ||
        polarcut_grb_count_(p, "NumSOS"))
        coverage = POLARCUT_RELAXATION;
    if (has_pool || polarcut_grb_count_(p, "NumQNZs") || polarcut_grb_count_(p, "NumPWLObjVars") ||
        polarcut_grb_count_(p, "IsMultiObj") || polarcut_grb_count_(p, "IsNLP"))
        coverage = POLARCUT_EXCERPT;
    return polarcut_begin(p->session, stated, coverage, 0, tolerance, gap, absolute_gap, seconds, &p->setup);
}

static inline void polarcut_grb_undefine_(polarcut_grb *p, const double *point) {
    for (int j = 0; j < p->columns; j++) p->values[j] = isnan(point[j]) ? GRB_UNDEFINED : point[j];
}

static inline polarcut_code polarcut_grb_event_(polarcut_grb *p, void *event, int where) {
    polarcut_node node = {p->columns, p->point, NULL, NULL, 0, 0, INFINITY, INFINITY, INFINITY};
    const polarcut_reply *reply;
    double number;
    int status;
    if (where == GRB_CB_MIPSOL && p->setup->lazy_rows) {
        POLARCUT_GRB_(GRBcbget(event, where, GRB_CB_MIPSOL_SOL, p->point) || GRBcbget(event, where, GRB_CB_MIPSOL_OBJ, &node.objective) ||
                      GRBcbget(event, where, GRB_CB_MIPSOL_OBJBST, &node.incumbent));
        POLARCUT_TRY_(polarcut_at_candidate(p->session, &node, &reply));
    } else if (where == GRB_CB_MIPNODE && p->setup->user_cuts) {
        POLARCUT_GRB_(GRBcbget(event, where, GRB_CB_MIPNODE_STATUS, &status));
        if (status != GRB_OPTIMAL) return POLARCUT_OK;
        POLARCUT_GRB_(GRBcbget(event, where, GRB_CB_MIPNODE_REL, p->point) || GRBcbget(event, where, GRB_CB_MIPNODE_NODCNT, &number) ||
                      GRBcbget(event, where, GRB_CB_MIPNODE_OBJBST, &node.incumbent) || GRBcbget(event, where, GRB_CB_MIPNODE_OBJBND, &node.bound));
        node.number = (uint64_t)number, node.is_root = number == 0;
        POLARCUT_TRY_(polarcut_at_node(p->session, &node, &reply));
    } else if (where == GRB_CB_MIP && p->wants_progress) {
        POLARCUT_GRB_(GRBcbget(event, where, GRB_CB_MIP_OBJBST, &node.incumbent) || GRBcbget(event, where, GRB_CB_MIP_OBJBND, &node.bound));
        POLARCUT_TRY_(polarcut_at_progress(p->session, node.incumbent, node.bound, &reply));
        p->wants_progress = !reply->is_last;
        if (reply->stops) GRBterminate(p->model);
    } else {
        return POLARCUT_OK;
    }
    for (const polarcut_row *cut = reply->cuts; cut < reply->cuts + reply->cut_count; cut++)
        POLARCUT_GRB_((where == GRB_CB_MIPSOL ? GRBcblazy : GRBcbcut)(event, cut->count, cut->columns, cut->coefficients, '>', cut->lower));
    if (reply->solution) POLARCUT_GRB_((polarcut_grb_undefine_(p, reply->solution), GRBcbsolution(event, p->values, &number)));
    return POLARCUT_OK;
}

static inline int __stdcall polarcut_grb_callback_(GRBmodel *model, void *event, int where, void *plugin) {
    polarcut_grb *p = (polarcut_grb *)plugin;
    if (!p->error) p->error = polarcut_grb_event_(p, event, where);
    if (p->error) return GRBterminate(model), 0;
    return p->callback ? p->callback(model, event, where, p->data) : 0;
}

// Completes each start, and solves afresh. POLARCUT_UNBOUNDED stands for a ray, with or without a solution.
static inline polarcut_code polarcut_grb_search_(polarcut_grb *p, polarcut_status *status) {
    // By Gurobi's codes, from 0.
    static const polarcut_status STATUSES[] = {
        POLARCUT_INTERRUPTED, POLARCUT_INTERRUPTED, POLARCUT_OPTIMAL, POLARCUT_INFEASIBLE, POLARCUT_UNBOUNDED,
        POLARCUT_UNBOUNDED, POLARCUT_CUTOFF, POLARCUT_WORK_LIMIT, POLARCUT_NODE_LIMIT, POLARCUT_TIME_LIMIT,
        POLARCUT_SOLUTION_LIMIT, POLARCUT_INTERRUPTED, POLARCUT_NUMERICAL_TROUBLE, POLARCUT_NUMERICAL_TROUBLE, POLARCUT_INTERRUPTED,
        POLARCUT_OBJECTIVE_LIMIT, POLARCUT_WORK_LIMIT, POLARCUT_MEMORY_LIMIT, POLARCUT_LOCAL, POLARCUT_LOCAL};
    for (int k = 0; k < polarcut_grb_count_(p, "NumStart"); k++) {
        POLARCUT_GRB_(GRBsetintparam(GRBgetenv(p->model), "StartNumber", k) || GRBgetdblattrarray(p->model, "Start", 0, p->columns, p->point));
        for (int j = 0; j < p->columns; j++) p->point[j] = p->point[j] < GRB_INFINITY ? p->point[j] : NAN;
        POLARCUT_TRY_(polarcut_complete(p->session, p->columns, p->point));
        polarcut_grb_undefine_(p, p->point);
        POLARCUT_GRB_(GRBsetdblattrarray(p->model, "Start", 0, p->columns, p->values) || GRBupdatemodel(p->model));
    }
    POLARCUT_GRB_(GRBreset(p->model, 0) || GRBsetcallbackfunc(p->model, polarcut_grb_callback_, p) || GRBoptimize(p->model));
    int code = polarcut_grb_count_(p, "Status");
    *status = code < (int)(sizeof STATUSES / sizeof *STATUSES) ? STATUSES[code] : POLARCUT_INTERRUPTED;
    return p->error;
}

// A search without the costs tells whether there is a solution beside the ray.
static inline polarcut_code polarcut_grb_ray_(polarcut_grb *p, polarcut_status *status) {
    double *costs = (double *)calloc(2 * (size_t)p->columns + 1, sizeof(double));
    if (!costs) return polarcut_solver_error("out of memory");
    polarcut_code code = POLARCUT_OK;
    int refusal = GRBgetdblattrarray(p->model, "Obj", 0, p->columns, costs);
    p->wants_progress = 0;
    if (!refusal && !(refusal = GRBsetdblattrarray(p->model, "Obj", 0, p->columns, costs + p->columns))) {
        code = polarcut_grb_search_(p, status);
        refusal = GRBsetdblattrarray(p->model, "Obj", 0, p->columns, costs) || GRBupdatemodel(p->model);
    }
    free(costs);
    POLARCUT_GRB_(refusal);
    if (*status == POLARCUT_OPTIMAL) *status = POLARCUT_UNBOUNDED;
    return code;
}

static inline polarcut_code polarcut_grb_solve_(polarcut_grb *p, const polarcut_result **result) {
    polarcut_status status;
    double objective = 0, bound, cutoff, nodes;
    POLARCUT_TRY_(polarcut_grb_search_(p, &status));
    int has_ray = status == POLARCUT_UNBOUNDED, has_solution = !has_ray && polarcut_grb_count_(p, "SolCount");
    if (has_solution) POLARCUT_GRB_(GRBgetdblattr(p->model, "ObjVal", &objective) || GRBgetdblattrarray(p->model, "X", 0, p->columns, p->point));
    if (has_ray || GRBgetdblattr(p->model, "ObjBound", &bound)) bound = INFINITY;
    POLARCUT_GRB_(GRBgetdblparam(GRBgetenv(p->model), "Cutoff", &cutoff) || GRBgetdblattr(p->model, "NodeCount", &nodes));
    if (has_ray) POLARCUT_TRY_(polarcut_grb_ray_(p, &status));
    return polarcut_finish(p->session, status, p->columns, has_solution ? p->point : NULL, objective, bound, cutoff, (uint64_t)nodes, result);
}

// In place of GRBoptimize. Read the result's status rather than the model's.
// Pass your own callback here, or null: it runs after the plugin's, and is the model's again afterwards.
static inline polarcut_code polarcut_grb_optimize(polarcut_grb *p, polarcut_grb_callback callback, void *data, const polarcut_result **result) {
    polarcut_model *stated;
    double offset, integrality = 0;
    POLARCUT_TRY_(polarcut_grb_update_(p));
    POLARCUT_GRB_(GRBgetdblattr(p->model, "ObjCon", &offset));
    POLARCUT_TRY_(polarcut_model_new(polarcut_grb_count_(p, "ModelSense") < 0, offset, &stated));
    p->callback = callback, p->data = data, p->error = polarcut_grb_begin_(p, stated);
    polarcut_model_free(stated);
    POLARCUT_TRY_(p->error);
    p->wants_progress = p->setup->progress;

    // Gurobi refuses lazy rows in a concurrent solve.
    GRBenv *env = GRBgetenv(p->model);
    struct { const char *name; int value, is_needed, users; } held[] = {
        {"LazyConstraints", 1, p->setup->lazy_rows, 0}, {"ConcurrentMIP", 1, p->setup->lazy_rows, 0},
        {"PreCrush", 1, p->setup->user_cuts, 0}, {"Symmetry", 0, p->setup->orders_blocks, 0}, {"StartNumber", 0, 1, 0}};
    int count = 0, refusal = GRBgetdblparam(env, "IntFeasTol", &integrality);
    for (; count < 5 && !refusal && !(refusal = GRBgetintparam(env, held[count].name, &held[count].users)); count++)
        if (held[count].is_needed) refusal = GRBsetintparam(env, held[count].name, held[count].value);
    refusal = refusal || GRBsetdblparam(env, "IntFeasTol", fmin(integrality, p->setup->integrality));
    polarcut_code code = refusal ? polarcut_solver_error(GRBgeterrormsg(env)) : polarcut_grb_solve_(p, result);
    while (count--) GRBsetintparam(env, held[count].name, held[count].users);
    if (integrality > 0) GRBsetdblparam(env, "IntFeasTol", integrality);
    GRBsetcallbackfunc(p->model, callback, data);
    if (code) polarcut_stop(p->session);
    return code;
}

#undef POLARCUT_TRY_
#undef POLARCUT_GRB_

#endif  // POLARCUT_GUROBI_H
