// A whole adapter for GLPK: lazy rows at GLP_IROWGEN, user cuts at GLP_ICUTGEN, and solutions at GLP_IHEUR.
#include "glpk_adapter.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#define TRY(call) do { polarcut_code code_ = (call); if (code_) return code_; } while (0)

// GLPK holds rows to 1e-7 of their scaled size.
static const double TOLERANCE = 1e-6;

struct glpk_plugin {
    glp_prob *problem;
    polarcut_session *session;
    // Scratch with room for each column, counted from 1.
    int columns, *indices;
    double *values, *point, *pending;
    // Of the solve at hand.
    const polarcut_setup *setup;
    glp_iocp users;
    int nodes, has_pending, has_searched, wants_progress;
    double bound;
    polarcut_code error;
};

polarcut_code glpk_attach(glp_prob *problem, const char *options, glpk_plugin **plugin) {
    polarcut_session *session;
    *plugin = NULL;
    TRY(polarcut_session_new(0, options, &session));
    // Like GLPK itself, this ends the program if memory runs out.
    *plugin = glp_alloc(1, sizeof **plugin);
    **plugin = (glpk_plugin){.problem = problem, .session = session};
    return POLARCUT_OK;
}

static void free_scratch(glpk_plugin *p) {
    if (p->indices) glp_free(p->indices), glp_free(p->values);
}

void glpk_detach(glpk_plugin *p) {
    if (p) polarcut_session_free(p->session), free_scratch(p), glp_free(p);
}

static void fit_scratch(glpk_plugin *p, int least) {
    int size = 1 + (int)fmax(least, p->columns = glp_get_num_cols(p->problem));
    free_scratch(p);
    p->indices = glp_alloc(size, sizeof(int)), p->values = glp_alloc(3 * size, sizeof(double));
    p->point = p->values + size, p->pending = p->point + size;
}

static int kind_of(double lower, double upper) {
    return lower == upper ? GLP_FX : isinf(lower) ? (isinf(upper) ? GLP_FR : GLP_UP) : isinf(upper) ? GLP_LO : GLP_DB;
}

static void load(glpk_plugin *p, const polarcut_row *row) {
    for (int k = 0; k < row->count; k++) p->indices[k + 1] = row->columns[k] + 1, p->values[k + 1] = row->coefficients[k];
}

static void add_row(glpk_plugin *p, const polarcut_row *row) {
    int i = glp_add_rows(p->problem, 1);
    load(p, row);
    glp_set_mat_row(p->problem, i, row->count, p->indices, p->values);
    glp_set_row_bnds(p->problem, i, kind_of(row->lower, row->upper), row->lower, row->upper);
}

static int is_integer(glp_prob *lp, int j) { return glp_get_col_kind(lp, j) != GLP_CV; }

static polarcut_code add_function(glpk_plugin *p, const polarcut_function *function, int n, const int *x, int *z, int is_above) {
    glp_prob *lp = p->problem;
    const polarcut_extension *added;
    int declared;
    fit_scratch(p, n);
    TRY(polarcut_column_count(p->session, &declared));
    for (int j = declared + 1; j <= p->columns; j++)
        TRY(polarcut_declare(p->session, glp_get_col_name(lp, j), glp_get_col_lb(lp, j), glp_get_col_ub(lp, j), is_integer(lp, j)));
    for (int k = 0; k < n; k++) p->indices[k] = x[k] - 1;
    TRY((is_above ? polarcut_epigraph : polarcut_hypograph)(p->session, function, n, p->indices, POLARCUT_NONE, &added));
    for (int k = 0; k < added->column_count; k++) {
        const polarcut_column *column = added->columns + k;
        int j = glp_add_cols(lp, 1);
        glp_set_col_name(lp, j, column->name);
        glp_set_col_kind(lp, j, column->is_integer ? GLP_IV : GLP_CV);
        glp_set_col_bnds(lp, j, kind_of(column->lower, column->upper), column->lower, column->upper);
    }
    fit_scratch(p, 0);
    for (int k = 0; k < added->row_count; k++) add_row(p, added->rows + k);
    *z = added->z + 1;
    return POLARCUT_OK;
}

polarcut_code glpk_epigraph(glpk_plugin *p, const polarcut_function *function, int n, const int *x, int *z) {
    return add_function(p, function, n, x, z, 1);
}

polarcut_code glpk_hypograph(glpk_plugin *p, const polarcut_function *function, int n, const int *x, int *z) {
    return add_function(p, function, n, x, z, 0);
}

static polarcut_code state(glpk_plugin *p, polarcut_model *model) {
    glp_prob *lp = p->problem;
    for (int j = 1; j <= p->columns; j++) {
        double lower = glp_get_col_lb(lp, j), upper = glp_get_col_ub(lp, j);
        TRY(polarcut_model_add_column(model, glp_get_col_name(lp, j), lower, upper, is_integer(lp, j), glp_get_obj_coef(lp, j)));
    }
    for (int i = 1; i <= glp_get_num_rows(lp); i++) {
        int count = glp_get_mat_row(lp, i, p->indices, p->values);
        for (int k = 1; k <= count; k++) p->indices[k]--;
        TRY(polarcut_model_add_row(model, glp_get_row_lb(lp, i), glp_get_row_ub(lp, i), count, p->indices + 1, p->values + 1));
    }
    return POLARCUT_OK;
}

// GLPK takes any solution on trust, and nothing can check one against the lazy rows of a user's callback.
static void keep(glpk_plugin *p, const polarcut_reply *reply) {
    if (!reply->checked_solution || p->users.cb_func) return;
    memcpy(p->pending + 1, reply->checked_solution, p->columns * sizeof(double));
    p->has_pending = 1;
}

static double incumbent(glp_prob *lp) { return glp_mip_status(lp) == GLP_FEAS ? glp_mip_obj_val(lp) : INFINITY; }

static double best_bound(glp_tree *tree) {
    int node = glp_ios_best_node(tree);
    return node ? glp_ios_node_bound(tree, node) : INFINITY;
}

static polarcut_code at_point(glpk_plugin *p, glp_tree *tree, int wants_cuts) {
    glp_prob *lp = p->problem;
    const polarcut_reply *reply;
    int is_whole = 1, current = glp_ios_curr_node(tree);
    for (int j = 1; j <= p->columns; j++) {
        p->point[j] = glp_get_col_prim(lp, j);
        is_whole &= !is_integer(lp, j) || fabs(p->point[j] - round(p->point[j])) <= 2 * p->users.tol_int;
    }
    if (!wants_cuts && !is_whole) return POLARCUT_OK;
    // GLPK reuses the numbers of nodes, but not beside the count of all nodes so far.
    polarcut_node node = {.count = p->columns, .point = p->point + 1, .number = (uint64_t)p->nodes << 32 | current,
        .is_root = glp_ios_node_level(tree, current) == 0, .objective = glp_get_obj_val(lp), .incumbent = incumbent(lp),
        .bound = glp_get_obj_val(lp)};
    TRY((wants_cuts ? polarcut_at_node : polarcut_at_candidate)(p->session, &node, &reply));
    for (const polarcut_row *cut = reply->cuts; cut < reply->cuts + reply->cut_count; cut++) {
        if (wants_cuts) load(p, cut), glp_ios_add_row(tree, NULL, 101, 0, cut->count, p->indices, p->values, GLP_LO, cut->lower);
        else add_row(p, cut);
    }
    keep(p, reply);
    return POLARCUT_OK;
}

static polarcut_code at_progress(glpk_plugin *p, glp_tree *tree) {
    const polarcut_reply *reply;
    TRY(polarcut_at_progress(p->session, incumbent(p->problem), p->bound, &reply));
    keep(p, reply);
    p->wants_progress = !reply->is_last;
    if (reply->stops) glp_ios_terminate(tree);
    return POLARCUT_OK;
}

static void callback(glp_tree *tree, void *data) {
    glpk_plugin *p = data;
    int reason = glp_ios_reason(tree);
    p->bound = best_bound(tree);
    glp_ios_tree_size(tree, NULL, NULL, &p->nodes);
    if (!p->error && reason == GLP_IROWGEN && p->setup->lazy_rows) p->error = at_point(p, tree, 0);
    if (!p->error && reason == GLP_ICUTGEN && p->setup->user_cuts) p->error = at_point(p, tree, 1);
    if (!p->error && (reason == GLP_ISELECT || reason == GLP_IHEUR) && p->wants_progress) p->error = at_progress(p, tree);
    if (!p->error && reason == GLP_IHEUR && p->has_pending) p->has_pending = 0, glp_ios_heur_sol(tree, p->pending);
    if (p->error) glp_ios_terminate(tree);
    else if (p->users.cb_func) p->users.cb_func(tree, p->users.cb_info);
}

// Solves with the plugin's callback. POLARCUT_UNBOUNDED stands for a ray, with or without a solution.
static polarcut_status search(glpk_plugin *p, double began) {
    glp_prob *lp = p->problem;
    glp_iocp own = p->users;
    glp_smcp simplex;
    glp_init_smcp(&simplex);
    if (own.tm_lim < INT_MAX) own.tm_lim = (int)fmax(own.tm_lim - 1000 * glp_difftime(glp_time(), began), 0);
    simplex.msg_lev = own.msg_lev, simplex.tm_lim = own.tm_lim;
    // Presolve would hide the columns, and these heuristics pass lazy rows by.
    own.presolve = own.sr_heur = own.fp_heur = own.ps_heur = GLP_OFF, own.cb_func = callback, own.cb_info = p;
    glp_adv_basis(lp, 0);
    int code = glp_simplex(lp, &simplex), relaxed = glp_get_status(lp);
    p->has_searched = !code && relaxed == GLP_OPT;
    if (!code && relaxed != GLP_OPT) return relaxed == GLP_UNBND ? POLARCUT_UNBOUNDED : POLARCUT_INFEASIBLE;
    switch (code ? code : glp_intopt(lp, &own)) {
    case 0: return glp_mip_status(lp) == GLP_OPT ? (p->bound = glp_mip_obj_val(lp), POLARCUT_OPTIMAL) : POLARCUT_INFEASIBLE;
    case GLP_EMIPGAP: return POLARCUT_OPTIMAL;
    case GLP_ETMLIM: return POLARCUT_TIME_LIMIT;
    case GLP_ESTOP: return POLARCUT_INTERRUPTED;
    default: return POLARCUT_NUMERICAL_TROUBLE;
    }
}

// A search without the objective tells whether there is a solution beside the ray.
static polarcut_status status_of_ray(glpk_plugin *p, double began) {
    double *costs = glp_alloc(p->columns + 1, sizeof(double));
    for (int j = 1; j <= p->columns; j++) costs[j] = glp_get_obj_coef(p->problem, j), glp_set_obj_coef(p->problem, j, 0);
    p->wants_progress = 0;
    polarcut_status status = search(p, began);
    for (int j = 1; j <= p->columns; j++) glp_set_obj_coef(p->problem, j, costs[j]);
    glp_free(costs);
    p->has_searched = 0, p->bound = INFINITY;
    return status == POLARCUT_OPTIMAL ? POLARCUT_UNBOUNDED : status;
}

polarcut_code glpk_optimize(glpk_plugin *p, const glp_iocp *parameters, const polarcut_result **result) {
    glp_prob *lp = p->problem;
    polarcut_model *model;
    double began = glp_time();
    if (parameters) p->users = *parameters;
    else glp_init_iocp(&p->users);
    fit_scratch(p, 0);
    p->has_pending = p->nodes = 0, p->bound = INFINITY;
    TRY(polarcut_model_new(glp_get_obj_dir(lp) == GLP_MAX, glp_get_obj_coef(lp, 0), &model));
    // The user's callback may add lazy rows of its own.
    int coverage = p->users.cb_func ? POLARCUT_RELAXATION : POLARCUT_WHOLE;
    double seconds = p->users.tm_lim < INT_MAX ? p->users.tm_lim / 1000.0 : INFINITY;
    if (!(p->error = state(p, model)))
        p->error = polarcut_begin(p->session, model, coverage, 0, TOLERANCE, p->users.mip_gap, 0, seconds, &p->setup);
    polarcut_model_free(model);
    TRY(p->error);
    p->wants_progress = p->setup->progress, p->users.tol_int = fmin(p->users.tol_int, p->setup->integrality);

    polarcut_status status = search(p, began);
    if (status == POLARCUT_UNBOUNDED) status = status_of_ray(p, began);
    if (p->error) return polarcut_stop(p->session), p->error;
    int has_solution = p->has_searched && (glp_mip_status(lp) == GLP_OPT || glp_mip_status(lp) == GLP_FEAS);
    for (int j = 1; j <= p->columns; j++) p->point[j] = glp_mip_col_val(lp, j);
    const double *solution = has_solution ? p->point + 1 : NULL;
    return polarcut_finish(p->session, status, p->columns, solution, glp_mip_obj_val(lp), p->bound, INFINITY, p->nodes, result);
}
