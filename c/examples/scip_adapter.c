// A whole adapter for SCIP: a constraint handler with global and local rows, and a rule that branches on sums.
#include "scip_adapter.h"

#include <math.h>
#include <string.h>
#include <scip/cons_linear.h>

#define TRY(call) do { if (call) return SCIP_ERROR; } while (0)
#define PLUGIN SCIP_CONSHDLRDATA *p = SCIPconshdlrGetData(SCIPfindConshdlr(scip, "polarcut"))

struct SCIP_ConshdlrData {
    polarcut_session *session;
    // SCIP sorts its variables by type, so the session's order is kept here.
    int count;
    SCIP_VAR **variables, **transformed;
    SCIP_HASHMAP *numbers;
    // Scratch with room for each column.
    int *indices;
    double *point, *lower, *upper, *pending;
    // Of the solve at hand.
    const polarcut_setup *setup;
    SCIP_Bool has_pending, wants_progress;
    SCIP_Longint separated_node;
};

int scip_column(SCIP *scip, SCIP_VAR *variable) {
    PLUGIN;
    return SCIPhashmapExists(p->numbers, variable) ? SCIPhashmapGetImageInt(p->numbers, variable) : -1;
}

static SCIP_RETCODE remember(SCIP *scip, SCIP_CONSHDLRDATA *p, SCIP_VAR *variable) {
    SCIP_CALL(SCIPreallocMemoryArray(scip, &p->variables, SCIPcalcMemGrowSize(scip, p->count + 1)));
    p->variables[p->count] = variable;
    return SCIPhashmapInsertInt(p->numbers, variable, p->count++);
}

static SCIP_RETCODE declare_new_variables(SCIP *scip, SCIP_CONSHDLRDATA *p) {
    for (int k = 0; k < SCIPgetNOrigVars(scip); k++) {
        SCIP_VAR *v = SCIPgetOrigVars(scip)[k];
        if (SCIPhashmapExists(p->numbers, v)) continue;
        TRY(polarcut_declare(p->session, SCIPvarGetName(v), SCIPvarGetLbOriginal(v), SCIPvarGetUbOriginal(v), SCIPvarIsIntegral(v)));
        SCIP_CALL(remember(scip, p, v));
    }
    return SCIP_OKAY;
}

static double bounded(SCIP *scip, double value) { return fmax(-SCIPinfinity(scip), fmin(value, SCIPinfinity(scip))); }

static SCIP_RETCODE add_function(SCIP *scip, const polarcut_function *function, int n, SCIP_VAR **x, SCIP_VAR **z, int is_above) {
    PLUGIN;
    const polarcut_extension *added;
    SCIP_CALL(declare_new_variables(scip, p));
    SCIP_CALL(SCIPreallocMemoryArray(scip, &p->indices, MAX(n, 1)));
    for (int k = 0; k < n; k++) p->indices[k] = scip_column(scip, x[k]);
    TRY((is_above ? polarcut_epigraph : polarcut_hypograph)(p->session, function, n, p->indices, POLARCUT_NONE, &added));
    for (const polarcut_column *own = added->columns; own < added->columns + added->column_count; own++) {
        SCIP_VAR *v;
        SCIP_VARTYPE type = own->is_integer ? SCIP_VARTYPE_INTEGER : SCIP_VARTYPE_CONTINUOUS;
        SCIP_CALL(SCIPcreateVarBasic(scip, &v, own->name, bounded(scip, own->lower), bounded(scip, own->upper), 0, type));
        SCIP_CALL(SCIPaddVar(scip, v));
        SCIP_CALL(remember(scip, p, v));
        SCIP_CALL(SCIPreleaseVar(scip, &v));
    }
    for (const polarcut_row *own = added->rows; own < added->rows + added->row_count; own++) {
        SCIP_CONS *row;
        SCIP_CALL(SCIPcreateConsBasicLinear(scip, &row, "polarcut", 0, NULL, NULL, bounded(scip, own->lower), bounded(scip, own->upper)));
        for (int k = 0; k < own->count; k++) SCIP_CALL(SCIPaddCoefLinear(scip, row, p->variables[own->columns[k]], own->coefficients[k]));
        SCIP_CALL(SCIPaddCons(scip, row));
        SCIP_CALL(SCIPreleaseCons(scip, &row));
    }
    *z = p->variables[added->z];
    return SCIP_OKAY;
}

SCIP_RETCODE scip_epigraph(SCIP *scip, const polarcut_function *function, int n, SCIP_VAR **x, SCIP_VAR **z) {
    return add_function(scip, function, n, x, z, 1);
}

SCIP_RETCODE scip_hypograph(SCIP *scip, const polarcut_function *function, int n, SCIP_VAR **x, SCIP_VAR **z) {
    return add_function(scip, function, n, x, z, 0);
}

static double incumbent(SCIP *scip) { return SCIPgetNBestSolsFound(scip) ? SCIPgetSolOrigObj(scip, SCIPgetBestSol(scip)) : INFINITY; }

// The LP's point, or the pseudo solution, if `solution` is null.
static polarcut_node node_at(SCIP *scip, SCIP_CONSHDLRDATA *p, SCIP_SOL *solution) {
    SCIP_Bool is_solving = SCIPgetStage(scip) == SCIP_STAGE_SOLVING, is_in_tree = is_solving && !solution;
    for (int j = 0; j < p->count; j++) {
        p->point[j] = SCIPgetSolVal(scip, solution, p->variables[j]);
        if (is_in_tree) p->lower[j] = SCIPvarGetLbLocal(p->transformed[j]), p->upper[j] = SCIPvarGetUbLocal(p->transformed[j]);
    }
    return (polarcut_node){.count = p->count, .point = p->point, .lower = p->lower, .upper = p->upper,
        .number = is_in_tree ? SCIPnodeGetNumber(SCIPgetCurrentNode(scip)) : 0, .is_root = is_in_tree && SCIPgetDepth(scip) == 0,
        .objective = SCIPgetSolOrigObj(scip, solution), .incumbent = is_solving ? incumbent(scip) : INFINITY,
        .bound = is_solving ? SCIPgetDualbound(scip) : INFINITY};
}

// SCIP takes no solution while it checks one.
static void keep(SCIP_CONSHDLRDATA *p, const polarcut_reply *reply) {
    if (reply->checked_solution) memcpy(p->pending, reply->checked_solution, p->count * sizeof(double)), p->has_pending = TRUE;
}

static SCIP_RETCODE offer_pending(SCIP *scip, SCIP_CONSHDLRDATA *p) {
    SCIP_SOL *solution;
    SCIP_Bool holds, is_stored;
    if (!p->has_pending) return SCIP_OKAY;
    SCIP_CALL(SCIPcreateOrigSol(scip, &solution, NULL));
    SCIP_CALL(SCIPsetSolVals(scip, solution, p->count, p->variables, p->pending));
    SCIP_CALL(SCIPcheckSolOrig(scip, solution, &holds, FALSE, FALSE));
    p->has_pending = FALSE;
    return holds ? SCIPaddSolFree(scip, &solution, &is_stored) : SCIPfreeSol(scip, &solution);
}

static SCIP_RETCODE add_rows(SCIP *scip, SCIP_CONSHDLRDATA *p, const polarcut_reply *reply, SCIP_Bool are_lazy, SCIP_RESULT *result) {
    for (int i = 0; i < reply->local_row_count + reply->cut_count && *result != SCIP_CUTOFF; i++) {
        SCIP_Bool is_local = i < reply->local_row_count, is_empty;
        const polarcut_row *own = is_local ? reply->local_rows + i : reply->cuts + (i - reply->local_row_count);
        SCIP_ROW *row;
        SCIP_CALL(SCIPcreateEmptyRowUnspec(scip, &row, "polarcut", bounded(scip, own->lower), bounded(scip, own->upper), is_local, FALSE, TRUE));
        SCIP_CALL(SCIPcacheRowExtensions(scip, row));
        for (int k = 0; k < own->count; k++) SCIP_CALL(SCIPaddVarToRow(scip, row, p->transformed[own->columns[k]], own->coefficients[k]));
        SCIP_CALL(SCIPflushRowExtensions(scip, row));
        SCIP_CALL(SCIPaddRow(scip, row, is_local || are_lazy, &is_empty));
        SCIP_CALL(SCIPreleaseRow(scip, &row));
        *result = is_empty ? SCIP_CUTOFF : SCIP_SEPARATED;
    }
    keep(p, reply);
    return offer_pending(scip, p);
}

static SCIP_DECL_CONSSEPALP(separate) {
    PLUGIN;
    const polarcut_reply *reply;
    polarcut_node node = node_at(scip, p, NULL);
    TRY(polarcut_at_node(p->session, &node, &reply));
    *result = SCIP_DIDNOTFIND, p->separated_node = node.number;
    return add_rows(scip, p, reply, FALSE, result);
}

static SCIP_DECL_CONSENFOLP(enforce) {
    PLUGIN;
    const polarcut_reply *reply;
    polarcut_node node = node_at(scip, p, NULL);
    TRY(polarcut_at_candidate(p->session, &node, &reply));
    *result = SCIP_FEASIBLE;
    return add_rows(scip, p, reply, TRUE, result);
}

static SCIP_RETCODE judge(SCIP *scip, SCIP_SOL *solution, SCIP_RESULT *result) {
    PLUGIN;
    const polarcut_reply *reply;
    *result = SCIP_INFEASIBLE;
    if (!p->setup) return SCIP_OKAY;
    polarcut_node node = node_at(scip, p, solution);
    TRY(polarcut_check(p->session, &node, &reply));
    keep(p, reply);
    *result = reply->rejects ? SCIP_INFEASIBLE : SCIP_FEASIBLE;
    return SCIP_OKAY;
}

static SCIP_DECL_CONSCHECK(check) { return judge(scip, sol, result); }

// SCIP branches on a broken pseudo solution, and then solves the LP.
static SCIP_DECL_CONSENFOPS(enforce_pseudo) { return objinfeasible ? (*result = SCIP_DIDNOTRUN, SCIP_OKAY) : judge(scip, NULL, result); }

static SCIP_DECL_CONSPROP(propagate) {
    PLUGIN;
    const polarcut_reply *reply;
    *result = SCIP_DIDNOTFIND;
    if (SCIPgetStage(scip) != SCIP_STAGE_SOLVING || SCIPinProbing(scip)) return SCIP_OKAY;
    polarcut_node node = node_at(scip, p, NULL);
    if (p->wants_progress) {
        TRY(polarcut_at_progress(p->session, node.incumbent, node.bound, &reply));
        keep(p, reply);
        p->wants_progress = !reply->is_last;
        SCIP_CALL(reply->stops ? SCIPinterruptSolve(scip) : offer_pending(scip, p));
    }
    TRY(polarcut_propagate(p->session, &node, &reply));
    SCIP_Bool is_empty = reply->closes_node, has_moved;
    for (int k = 0; k < 2 * reply->bound_count && !is_empty; k++) {
        const polarcut_bounds *own = reply->bounds + k / 2;
        SCIP_VAR *v = p->transformed[own->column];
        SCIP_CALL((k % 2 ? SCIPtightenVarUb : SCIPtightenVarLb)(scip, v, k % 2 ? own->upper : own->lower, FALSE, &is_empty, &has_moved));
        if (has_moved) *result = SCIP_REDUCEDDOM;
    }
    if (is_empty) *result = SCIP_CUTOFF;
    return SCIP_OKAY;
}

static SCIP_DECL_BRANCHEXECLP(branch) {
    PLUGIN;
    const polarcut_reply *reply;
    polarcut_node node = node_at(scip, p, NULL);
    *result = SCIP_DIDNOTRUN;
    // Without the node's local rows, a split gains nothing.
    if (p->separated_node != (SCIP_Longint)node.number) return SCIP_OKAY;
    TRY(polarcut_branch(p->session, &node, &reply));
    int j = reply->split_column;
    if (j == POLARCUT_NONE || !SCIPvarIsActive(p->transformed[j])) return SCIP_OKAY;
    if (reply->split_value <= p->lower[j] || reply->split_value >= p->upper[j]) return SCIP_OKAY;
    *result = SCIP_BRANCHED;
    return SCIPbranchVarVal(scip, p->transformed[j], reply->split_value, NULL, NULL, NULL);
}

// Presolve must not move a watched variable on its own, nor replace one whose bounds are read. Both end with the solve.
static SCIP_DECL_CONSINIT(start) {
    PLUGIN;
    if (!p->setup) return polarcut_solver_error("solve with scip_optimize"), SCIP_ERROR;
    SCIP_CALL(SCIPgetTransformedVars(scip, p->count, p->variables, p->transformed));
    for (int k = 0; k < p->setup->watched_count; k++) {
        SCIP_VAR *v = p->transformed[p->setup->watched[k]];
        SCIP_CALL(SCIPaddVarLocksType(scip, v, SCIP_LOCKTYPE_MODEL, 1, 1));
        SCIP_CALL(SCIPmarkDoNotMultaggrVar(scip, v));
    }
    for (int k = 0; k < p->setup->aggregate_count; k++) SCIP_CALL(SCIPmarkDoNotAggrVar(scip, p->transformed[p->setup->aggregates[k]]));
    return SCIP_OKAY;
}

static SCIP_DECL_CONSLOCK(lock) { return SCIP_OKAY; }

static SCIP_DECL_CONSFREE(detach) {
    SCIP_CONSHDLRDATA *p = SCIPconshdlrGetData(conshdlr);
    polarcut_session_free(p->session);
    SCIPhashmapFree(&p->numbers);
    SCIPfreeMemoryArrayNull(scip, &p->variables);
    SCIPfreeMemoryArrayNull(scip, &p->transformed);
    SCIPfreeMemoryArrayNull(scip, &p->indices);
    SCIPfreeMemoryArrayNull(scip, &p->point);
    SCIPfreeMemory(scip, &p);
    return SCIP_OKAY;
}

SCIP_RETCODE scip_attach(SCIP *scip, const char *options) {
    polarcut_session *session;
    SCIP_CONSHDLRDATA *p;
    SCIP_CONSHDLR *handler;
    SCIP_BRANCHRULE *rule;
    SCIP_CONS *functions;
    TRY(polarcut_session_new(POLARCUT_BRANCHING, options, &session));
    SCIP_CALL(SCIPallocClearMemory(scip, &p));
    p->session = session;
    SCIP_CALL(SCIPhashmapCreate(&p->numbers, SCIPblkmem(scip), 100));
    // Its priorities are below 0, so it enforces and checks only whole points.
    SCIP_CALL(SCIPincludeConshdlrBasic(scip, &handler, "polarcut", "set functions", -1, -1, 100, TRUE, enforce, enforce_pseudo, check, lock, p));
    SCIP_CALL(SCIPsetConshdlrSepa(scip, handler, separate, NULL, 1, 0, FALSE));
    SCIP_CALL(SCIPsetConshdlrProp(scip, handler, propagate, 1, FALSE, SCIP_PROPTIMING_BEFORELP | SCIP_PROPTIMING_DURINGLPLOOP));
    SCIP_CALL(SCIPsetConshdlrInit(scip, handler, start));
    SCIP_CALL(SCIPsetConshdlrFree(scip, handler, detach));
    SCIP_CALL(SCIPincludeBranchruleBasic(scip, &rule, "polarcut", "sums", 1000000, -1, 1.0, NULL));
    SCIP_CALL(SCIPsetBranchruleExecLp(scip, rule, branch));
    // Holding a constraint keeps SCIP from seeing symmetry, or parts, that only the functions tell apart.
    SCIP_CALL(SCIPcreateCons(scip, &functions, "polarcut", handler, NULL, TRUE, TRUE, TRUE, TRUE, TRUE, FALSE, FALSE, FALSE, FALSE, FALSE));
    SCIP_CALL(SCIPaddCons(scip, functions));
    SCIP_CALL(SCIPsetIntParam(scip, "misc/usesymmetry", 0));
    return SCIPreleaseCons(scip, &functions);
}

// States the linear rows, and lowers the coverage if there is anything else.
static polarcut_code state(SCIP *scip, SCIP_CONSHDLRDATA *p, polarcut_model *model, int *coverage) {
    polarcut_code code = POLARCUT_OK;
    for (int j = 0; j < p->count && !code; j++) {
        SCIP_VAR *v = p->variables[j];
        code = polarcut_model_add_column(model, SCIPvarGetName(v), SCIPvarGetLbOriginal(v), SCIPvarGetUbOriginal(v), SCIPvarIsIntegral(v), SCIPvarGetObj(v));
    }
    for (int i = 0; i < SCIPgetNOrigConss(scip) && !code; i++) {
        SCIP_CONS *row = SCIPgetOrigConss(scip)[i];
        const char *kind = SCIPconshdlrGetName(SCIPconsGetHdlr(row));
        int count = strcmp(kind, "linear") || !SCIPconsIsChecked(row) ? -1 : SCIPgetNVarsLinear(scip, row), known = 0;
        while (known < MIN(count, p->count) && (p->indices[known] = scip_column(scip, SCIPgetVarsLinear(scip, row)[known])) >= 0) known++;
        if (known == count) code = polarcut_model_add_row(model, SCIPgetLhsLinear(scip, row), SCIPgetRhsLinear(scip, row), count, p->indices, SCIPgetValsLinear(scip, row));
        else if (strcmp(kind, "polarcut")) *coverage = MIN(*coverage, POLARCUT_RELAXATION);
    }
    return code;
}

static polarcut_status status_of(SCIP *scip) {
    switch (SCIPgetStatus(scip)) {
    case SCIP_STATUS_OPTIMAL: case SCIP_STATUS_GAPLIMIT: return POLARCUT_OPTIMAL;
    case SCIP_STATUS_INFEASIBLE: return POLARCUT_INFEASIBLE;
    case SCIP_STATUS_UNBOUNDED: return POLARCUT_UNBOUNDED;
    case SCIP_STATUS_TIMELIMIT: return POLARCUT_TIME_LIMIT;
    case SCIP_STATUS_NODELIMIT: case SCIP_STATUS_TOTALNODELIMIT: case SCIP_STATUS_STALLNODELIMIT: return POLARCUT_NODE_LIMIT;
    case SCIP_STATUS_SOLLIMIT: case SCIP_STATUS_BESTSOLLIMIT: return POLARCUT_SOLUTION_LIMIT;
    case SCIP_STATUS_PRIMALLIMIT: case SCIP_STATUS_DUALLIMIT: return POLARCUT_OBJECTIVE_LIMIT;
    case SCIP_STATUS_MEMLIMIT: return POLARCUT_MEMORY_LIMIT;
    default: return POLARCUT_INTERRUPTED;
    }
}

// SCIP has found a ray. A search without the costs tells whether there is a solution beside it.
static SCIP_RETCODE search_beside_ray(SCIP *scip, SCIP_CONSHDLRDATA *p, polarcut_status *status) {
    double *costs = p->pending + p->count;
    SCIP_CALL(SCIPfreeTransform(scip));
    for (int j = 0; j < p->count; j++) {
        costs[j] = SCIPvarGetObj(p->variables[j]);
        SCIP_CALL(SCIPchgVarObj(scip, p->variables[j], 0));
    }
    p->wants_progress = FALSE;
    SCIP_CALL(SCIPsolve(scip));
    *status = SCIPgetNSols(scip) ? POLARCUT_UNBOUNDED : status_of(scip);
    SCIP_CALL(SCIPfreeTransform(scip));
    for (int j = 0; j < p->count; j++) SCIP_CALL(SCIPchgVarObj(scip, p->variables[j], costs[j]));
    return SCIP_OKAY;
}

SCIP_RETCODE scip_optimize(SCIP *scip, const polarcut_result **result) {
    PLUGIN;
    polarcut_model *model;
    double gap, absolute_gap, seconds;
    if (SCIPgetStage(scip) != SCIP_STAGE_PROBLEM) return polarcut_solver_error("call SCIPfreeTransform first"), SCIP_ERROR;
    SCIP_CALL(declare_new_variables(scip, p));
    SCIP_CALL(SCIPreallocMemoryArray(scip, &p->transformed, p->count + 1));
    SCIP_CALL(SCIPreallocMemoryArray(scip, &p->indices, p->count + 1));
    SCIP_CALL(SCIPreallocMemoryArray(scip, &p->point, 5 * p->count + 1));
    p->lower = p->point + p->count, p->upper = p->lower + p->count, p->pending = p->upper + p->count;
    SCIP_CALL(SCIPgetRealParam(scip, "limits/gap", &gap));
    SCIP_CALL(SCIPgetRealParam(scip, "limits/absgap", &absolute_gap));
    SCIP_CALL(SCIPgetRealParam(scip, "limits/time", &seconds));
    // Whoever adds lazy rows by a handler without constraints forbids dual reductions.
    int coverage = SCIPgetNActivePricers(scip) || SCIPgetNActiveBenders(scip) ? POLARCUT_EXCERPT
        : SCIPallowStrongDualReds(scip) ? POLARCUT_WHOLE : POLARCUT_RELAXATION;
    TRY(polarcut_model_new(SCIPgetObjsense(scip) == SCIP_OBJSENSE_MAXIMIZE, SCIPgetOrigObjoffset(scip), &model));
    polarcut_code code = state(scip, p, model, &coverage);
    if (!code) code = polarcut_begin(p->session, model, coverage, 0, SCIPfeastol(scip), gap, absolute_gap, seconds, &p->setup);
    polarcut_model_free(model);
    TRY(code);
    p->wants_progress = p->setup->progress, p->has_pending = FALSE, p->separated_node = -1;

    SCIP_RETCODE solved = SCIPsolve(scip);
    polarcut_status status = status_of(scip);
    SCIP_Bool has_ray = status == POLARCUT_UNBOUNDED || SCIPgetStatus(scip) == SCIP_STATUS_INFORUNBD;
    if (solved == SCIP_OKAY && has_ray && status != POLARCUT_UNBOUNDED) solved = search_beside_ray(scip, p, &status);
    p->setup = NULL;
    if (solved != SCIP_OKAY) return polarcut_stop(p->session), solved;
    SCIP_SOL *best = has_ray ? NULL : SCIPgetBestSol(scip);
    if (best) SCIP_CALL(SCIPgetSolVals(scip, best, p->count, p->variables, p->point));
    TRY(polarcut_finish(p->session, status, p->count, best ? p->point : NULL, best ? SCIPgetSolOrigObj(scip, best) : 0,
        has_ray ? INFINITY : SCIPgetDualbound(scip), SCIPgetObjlimit(scip), SCIPgetNTotalNodes(scip), result));
    return SCIP_OKAY;
}
