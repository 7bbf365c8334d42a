/* Depth-first branch-and-bound over HiGHS's simplex method, with Gurobi's callbacks. Cones get tangents. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "interfaces/highs_c_api.h"
#include "model.h"

enum { CUT_ROUNDS = 10, TANGENT_ROUNDS = 2000, LAZY_ROUNDS = 1000 };

/* It is the callback's data too. Values are minimised. */
typedef struct {
    Model *m;
    void *lp;
    int where, error, stop, node_status, rows_added, is_rejected, has_posted, has_trouble;
    /* The point that a callback sees, and its value. */
    double point[MOST], value, posted[MOST], lower[MOST], upper[MOST];
    /* The least bound of the nodes that are open, and of those that were closed within the gap. */
    double open, closed, cutoff, began;
} Search;

static double now(void) {
    struct timespec time;
    return clock_gettime(CLOCK_MONOTONIC, &time), time.tv_sec + 1e-9 * time.tv_nsec;
}

static double value_of(const Model *m, const double *x) {
    double sum = m->offset;
    for (int j = 0; j < m->columns; j++) sum += m->cost[j] * x[j];
    return m->sense * sum;
}

static int breaks(const Model *m, const Row *row, const double *x) {
    double excess = -row->side, tolerance = parameter(m, "FeasibilityTol");
    for (int k = 0; k < row->size; k++) excess += row->value[k] * x[row->index[k]];
    return (row->sense != '<' && excess < -tolerance) || (row->sense != '>' && excess > tolerance);
}

static void add_row(Search *s, const Row *row) {
    double lower = row->sense == '<' ? -INFINITY : row->side, upper = row->sense == '>' ? INFINITY : row->side;
    Highs_addRow(s->lp, lower, upper, row->size, row->index, row->value);
}

/* As in Gurobi, the tolerance applies to the squares. With `s`, a broken cone gets its tangent. */
static int breaks_cone(const Model *m, const Cone *cone, const double *x, Search *s) {
    double squares = -cone->squares.side, l = x[cone->left], r = cone->right < 0 ? 1 : x[cone->right];
    for (int k = 0; k < cone->squares.size; k++) squares += cone->squares.value[k] * pow(x[cone->squares.index[k]], 2);
    if (squares - l * r <= parameter(m, "FeasibilityTol")) return 0;
    if (!s) return 1;
    /* The tangent of |(2 sqrt(squares), l - r)| <= l + r, scaled up so that the LP notices it. */
    double norm = sqrt(4 * squares + (l - r) * (l - r)), dense[MOST] = {0}, value[MOST], scale = 100;
    int index[MOST];
    Row row = {0, index, value, 4 * cone->squares.side / norm, '<'};
    for (int k = 0; k < cone->squares.size; k++)
        dense[cone->squares.index[k]] += 4 * cone->squares.value[k] * x[cone->squares.index[k]] / norm;
    dense[cone->left] += (l - r) / norm - 1;
    if (cone->right < 0) row.side += (l - r) / norm + 1;
    else dense[cone->right] -= (l - r) / norm + 1;
    for (int j = 0; j < m->columns; j++)
        if (dense[j] != 0) index[row.size] = j, value[row.size++] = scale * dense[j];
    row.side *= scale;
    return add_row(s, &row), 1;
}

static int is_integer(const Model *m, int j) { return m->type[j] != 'C'; }

/* The most fractional column among those of the highest priority, or -1. */
static int fractional(const Model *m, const double *x) {
    int chosen = -1;
    double best = 0, tolerance = parameter(m, "IntFeasTol");
    for (int j = 0; j < m->columns; j++) {
        double distance = fabs(x[j] - round(x[j])), score = distance + m->priority[j];
        if (is_integer(m, j) && distance > tolerance && score > best) chosen = j, best = score;
    }
    return chosen;
}

static void call(Search *s, int where) {
    Model *m = s->m;
    s->where = where, s->rows_added = s->is_rejected = 0;
    if (m->callback && !s->stop && m->callback(m, s, where, m->user)) s->error = CALLBACK_FAILED;
    if (m->is_terminated || s->error) s->stop = INTERRUPTED;
}

static int must_stop(Search *s) {
    Model *m = s->m;
    if (!s->stop)
        s->stop = m->solutions >= parameter(m, "SolutionLimit") ? SOLUTION_LIMIT
            : m->solutions && m->sense > 0 && m->objective <= parameter(m, "BestObjStop") ? USER_OBJ_LIMIT
            : now() - s->began >= parameter(m, "TimeLimit") ? TIME_LIMIT
            : m->nodes >= parameter(m, "NodeLimit") ? NODE_LIMIT
            : m->nodes / 1000 >= parameter(m, "WorkLimit") ? WORK_LIMIT
            : sizeof(Model) / 1e9 >= parameter(m, "SoftMemLimit") ? MEM_LIMIT
            : m->solutions && parameter(m, "OptimalityTarget") == 1 ? LOCALLY_OPTIMAL : 0;
    return s->stop;
}

static int is_beaten(Search *s, double bound) {
    Model *m = s->m;
    double gap = fmax(parameter(m, "MIPGap") * fabs(m->objective), parameter(m, "MIPGapAbs"));
    int is_within_gap = m->solutions && bound >= m->objective - gap;
    if (is_within_gap) s->closed = fmin(s->closed, bound);
    return is_within_gap || bound > s->cutoff;
}

/* Shows the point to MIPSOL, and says whether it passed. */
static int passes(Search *s) {
    Model *m = s->m;
    call(s, MIPSOL);
    if (s->is_rejected || s->stop) return 0;
    if (s->value < m->objective && s->value <= s->cutoff)
        memcpy(m->best, s->point, sizeof m->best), m->objective = s->value, m->solutions++;
    return 1;
}

/* Solves the LP within the bounds, with tangents until the cones hold. */
static int relax(Search *s, const double *lower, const double *upper) {
    Model *m = s->m;
    Highs_changeColsBoundsByRange(s->lp, 0, m->columns - 1, lower, upper);
    for (int round = 0; round < TANGENT_ROUNDS; round++) {
        Highs_run(s->lp);
        int status = Highs_getModelStatus(s->lp), broken = 0;
        if (status == kHighsModelStatusInfeasible) return INFEASIBLE;
        if (status == kHighsModelStatusUnbounded || status == kHighsModelStatusUnboundedOrInfeasible) return UNBOUNDED;
        if (status != kHighsModelStatusOptimal) break;
        Highs_getSolution(s->lp, s->point, NULL, NULL, NULL);
        s->value = value_of(m, s->point);
        for (int i = 0; i < m->cones; i++) broken += breaks_cone(m, m->cone + i, s->point, s);
        if (!broken || (round > CUT_ROUNDS && fractional(m, s->point) >= 0)) return OPTIMAL;
    }
    return NUMERIC;
}

/* A start or a posted solution. One that is not whole is completed by an LP; one that breaks a row is dropped. */
static void try_point(Search *s, const double *x) {
    Model *m = s->m;
    double lower[MOST], upper[MOST], tolerance = parameter(m, "FeasibilityTol");
    int open = 0, broken = 0;
    for (int j = 0; j < m->columns; j++) {
        int is_open = x[j] >= HUGE_VALUE;
        open += is_open, broken += !is_open && (x[j] < m->lower[j] - tolerance || x[j] > m->upper[j] + tolerance);
        lower[j] = is_open ? m->lower[j] : x[j], upper[j] = is_open ? m->upper[j] : x[j];
    }
    if (broken || open == m->columns || (open && relax(s, lower, upper) != OPTIMAL)) return;
    if (!open) memcpy(s->point, x, m->columns * sizeof *x), s->value = value_of(m, x);
    for (int i = 0; i < m->rows; i++) broken += breaks(m, m->row + i, s->point);
    for (int i = 0; i < m->cones; i++) broken += breaks_cone(m, m->cone + i, s->point, NULL);
    if (!broken && fractional(m, s->point) < 0 && s->value < m->objective) passes(s);
}

static void try_posted(Search *s) {
    if (s->has_posted) s->has_posted = 0, try_point(s, s->posted);
}

/* Searches the node that `lower` and `upper` describe. `bound` is its parent's, and `s->open` that of all others. */
static void explore(Search *s, double bound) {
    Model *m = s->m;
    double others = s->open;
    int column = -1;
    s->open = fmin(others, bound);
    call(s, m->nodes ? MIP : SIMPLEX);
    for (int round = 0, cuts = 0; column < 0; round++) {
        try_posted(s);
        if (must_stop(s)) return;
        int status = round < LAZY_ROUNDS ? relax(s, s->lower, s->upper) : NUMERIC;
        if (status == UNBOUNDED) s->stop = parameter(m, "DualReductions") ? INF_OR_UNBD : UNBOUNDED;
        if (status == NUMERIC) s->has_trouble = 1, s->closed = fmin(s->closed, bound);
        if (status == OPTIMAL) s->open = fmin(others, bound = fmax(bound, s->value));
        s->node_status = status == OPTIMAL && is_beaten(s, bound) ? CUTOFF : status;
        if (s->node_status != OPTIMAL) {
            call(s, MIPNODE);
            break;
        }
        if (fractional(m, s->point) < 0) {
            if (passes(s)) break;
        } else {
            call(s, MIPNODE);
            if (!s->rows_added || cuts++ >= CUT_ROUNDS) column = fractional(m, s->point);
        }
    }
    m->nodes++;
    if (column >= 0) {
        double lower = s->lower[column], upper = s->upper[column], below = floor(s->point[column]);
        for (int side = 0, is_up = s->point[column] - below > 0.5; side < 2 && !s->stop; side++, is_up = !is_up) {
            s->lower[column] = is_up ? below + 1 : lower, s->upper[column] = is_up ? upper : below;
            s->open = side ? others : fmin(others, bound);
            explore(s, bound);
        }
        s->lower[column] = lower, s->upper[column] = upper;
    }
    if (!s->stop) s->open = others;
}

int search(Model *m) {
    Search *s = calloc(1, sizeof(Search));
    double cutoff = parameter(m, "Cutoff");
    *s = (Search){.m = m, .lp = Highs_create(), .closed = HUGE_VALUE, .open = -HUGE_VALUE, .began = now()};
    s->cutoff = fabs(cutoff) < HUGE_VALUE ? m->sense * cutoff : HUGE_VALUE;
    m->objective = HUGE_VALUE, m->solutions = m->is_terminated = m->nodes = 0;
    Highs_setBoolOptionValue(s->lp, "output_flag", 0), Highs_setIntOptionValue(s->lp, "threads", 1);
    Highs_setStringOptionValue(s->lp, "presolve", "off");
    Highs_setDoubleOptionValue(s->lp, "primal_feasibility_tolerance", parameter(m, "FeasibilityTol") / 10);
    for (int j = 0; j < m->columns; j++) {
        s->lower[j] = m->lower[j], s->upper[j] = m->upper[j];
        Highs_addCol(s->lp, m->sense * m->cost[j], m->lower[j], m->upper[j], 0, NULL, NULL);
    }
    for (int i = 0; i < m->rows; i++) add_row(s, m->row + i);
    call(s, POLLING), call(s, PRESOLVE);
    for (int k = 0; k < m->starts && !s->stop; k++) try_point(s, m->start[k]);
    if (!must_stop(s)) s->open = HUGE_VALUE, explore(s, -HUGE_VALUE);

    m->bound = fmin(fmin(s->open, s->closed), m->objective), m->seconds = now() - s->began;
    m->status = s->stop ? s->stop : s->has_trouble ? NUMERIC : m->solutions ? OPTIMAL
        : s->cutoff < HUGE_VALUE ? CUTOFF : INFEASIBLE;
    int error = s->error;
    Highs_destroy(s->lp), free(s);
    return error;
}

/* A code of `what` is 1000 times the `where` to which it belongs, plus its place there. */
int GRBcbget(Search *s, int where, int what, void *result) {
    Model *m = s->m;
    double *value = result, bound = fmin(fmin(s->open, s->closed), m->objective);
    if (where != s->where || what / 1000 != where) return INVALID_ARGUMENT;
    switch (what) {
    case 5002: if (s->node_status != OPTIMAL) return DATA_NOT_AVAILABLE; /* fall through */
    case 4001: memcpy(value, s->point, m->columns * sizeof *value); return 0;
    case 5001: *(int *)result = s->node_status; return 0;
    case 4002: *value = m->sense * s->value; return 0;
    case 3000: case 4003: case 5003: *value = m->sense * m->objective; return 0;
    case 3001: case 4004: case 5004: *value = m->sense * bound; return 0;
    case 3002: case 4005: case 5005: *value = m->nodes; return 0;
    default: return INVALID_ARGUMENT;
    }
}

/* Without PreCrush, Gurobi may drop a user cut, and the double always does. */
int GRBcbcut(Search *s, int size, int *index, double *value, char sense, double side) {
    Row row = {size, index, value, side, sense};
    if (s->where != MIPNODE) return INVALID_ARGUMENT;
    if (parameter(s->m, "PreCrush") && breaks(s->m, &row, s->point)) add_row(s, &row), s->rows_added++;
    return 0;
}

int GRBcblazy(Search *s, int size, int *index, double *value, char sense, double side) {
    Row row = {size, index, value, side, sense};
    if ((s->where != MIPSOL && s->where != MIPNODE) || !parameter(s->m, "LazyConstraints")) return INVALID_ARGUMENT;
    add_row(s, &row);
    if (breaks(s->m, &row, s->point)) s->is_rejected = 1, s->rows_added++;
    return 0;
}

int GRBcbsolution(Search *s, const double *x, double *value) {
    if (s->where < MIP) return INVALID_ARGUMENT;
    memcpy(s->posted, x, s->m->columns * sizeof *x), s->has_posted = 1, *value = HUGE_VALUE;
    return 0;
}
