/* A test double of the part of Gurobi's C API that the adapter reaches. It solves nothing.
 *
 * GRBread loads a script (by default the text of GUROBI_DOUBLE_SCRIPT), GRBoptimize replays it, and GRBwrite saves
 * the record of calls. Each line is an event, with values for the first variables; the others are 0.
 *   node, cutoff     MIPNODE, with and without an optimal LP
 *   candidate        MIPSOL; it becomes the solution unless a lazy row is added
 *   handed, start    MIPSOL for the last solution handed back, or for the start
 *   unchecked        a solution for which no callback is made
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST = 512, TEXT = 1 << 16, MIPSOL = 4, MIPNODE = 5, OPTIMAL = 2, INFEASIBLE = 3, CUTOFF = 6, INTERRUPTED = 11 };

typedef struct Model Model;
typedef int (*Callback)(Model *, void *, int, void *);
typedef struct { int size, index[MOST]; double value[MOST], side; char sense; } Row;

/* A model is its own environment, and its own callback data. */
struct Model {
    int columns, rows, sense, solutions, node_status, is_rejected, is_terminated, lazy, precrush;
    double lower[MOST], upper[MOST], cost[MOST], start[MOST], point[MOST], handed[MOST], best[MOST], offset;
    char type[MOST], name[MOST][64], script[TEXT], record[TEXT];
    Row row[MOST];
    Callback callback;
    void *user;
};

#define IS(text) (strcasecmp(name, text) == 0)
#define NOTE(m, ...) snprintf((m)->record + strlen((m)->record), TEXT - strlen((m)->record), __VA_ARGS__)

static double objective(const Model *m, const double *x) {
    double sum = m->offset;
    for (int j = 0; j < m->columns; j++) sum += m->cost[j] * x[j];
    return sum;
}

static int is_violated(const double *x, int size, const int *index, const double *value, char sense, double side) {
    double excess = -side;
    for (int k = 0; k < size; k++) excess += value[k] * x[index[k]];
    return (sense != '<' && excess < -1e-6) || (sense != '>' && excess > 1e-6);
}

int GRBemptyenvinternal(Model **env, int major, int minor, int patch) { return !(*env = calloc(1, sizeof(Model))); }
int GRBloadenvinternal(Model **env, const char *log, int major, int minor, int patch) { return !(*env = calloc(1, sizeof(Model))); }
int GRBstartenv(Model *env) { return 0; }
void GRBfreeenv(Model *env) { free(env); }
int GRBfreemodel(Model *m) { free(m); return 0; }
Model *GRBgetenv(Model *m) { return m; }
const char *GRBgeterrormsg(Model *env) { return "the double refuses this call"; }
void GRBversion(int *major, int *minor, int *patch) { *major = *minor = *patch = 0; }
int GRBupdatemodel(Model *m) { return 0; }
int GRBdelq(Model *m) { return 0; }
void GRBterminate(Model *m) { m->is_terminated = 1; NOTE(m, "terminate\n"); }
int GRBsetcallbackfunc(Model *m, Callback callback, void *user) { m->callback = callback; m->user = user; return 0; }

int GRBnewmodel(Model *env, Model **m, ...) {
    const char *script = getenv("GUROBI_DOUBLE_SCRIPT");
    *m = calloc(1, sizeof(Model));
    (*m)->sense = 1;
    snprintf((*m)->script, TEXT, "%s", script ? script : "");
    return 0;
}

int GRBread(Model *m, const char *path) {
    FILE *file = fopen(path, "r");
    m->script[fread(m->script, 1, TEXT - 1, file)] = 0;
    return fclose(file);
}

int GRBwrite(Model *m, const char *path) {
    FILE *file = fopen(path, "w");
    fputs(m->record, file);
    return fclose(file);
}

int GRBaddvar(Model *m, int size, int *index, double *value, double cost, double lower, double upper, char type, const char *name) {
    int j = m->columns;
    if (j == MOST) return 10001;
    m->cost[j] = cost, m->lower[j] = lower, m->upper[j] = upper, m->type[j] = type, m->start[j] = 1e101, m->columns++;
    snprintf(m->name[j], sizeof m->name[j], "%s", name);
    return 0;
}

int GRBaddconstr(Model *m, int size, int *index, double *value, char sense, double side, const char *name) {
    if (m->rows == MOST) return 10001;
    Row *row = &m->row[m->rows++];
    row->size = size, row->sense = sense, row->side = side;
    for (int k = 0; k < size; k++) row->index[k] = index[k], row->value[k] = value[k];
    return 0;
}

int GRBaddqconstr(Model *m, ...) { NOTE(m, "cone\n"); return 0; }
int GRBaddqpterms(Model *m, int size, ...) { return size ? 10003 : 0; }

int GRBgetintparam(Model *m, const char *name, int *value) {
    *value = IS("LazyConstraints") ? m->lazy : IS("PreCrush") ? m->precrush : IS("UpdateMode");
    return 0;
}

int GRBsetintparam(Model *m, const char *name, int value) {
    if (IS("LazyConstraints")) m->lazy = value;
    if (IS("PreCrush")) m->precrush = value;
    NOTE(m, "%s %d\n", name, value);
    return 0;
}

int GRBgetdblparam(Model *m, const char *name, double *value) { *value = IS("MIPGap") ? 1e-4 : 0; return 0; }
int GRBsetdblparam(Model *m, const char *name, double value) { NOTE(m, "%s %g\n", name, value); return 0; }

int GRBgetintattr(Model *m, const char *name, int *value) {
    int status = m->is_terminated ? INTERRUPTED : m->solutions ? OPTIMAL : INFEASIBLE;
    *value = IS("NumVars") ? m->columns : IS("ModelSense") ? m->sense : IS("SolCount") ? m->solutions : IS("Status") ? status : 0;
    return 0;
}

int GRBsetintattr(Model *m, const char *name, int value) { m->sense = value; return !IS("ModelSense"); }
int GRBsetdblattr(Model *m, const char *name, double value) { m->offset = value; return !IS("ObjCon"); }

int GRBgetdblattr(Model *m, const char *name, double *value) {
    int is_objective = IS("ObjVal") || IS("ObjBound");
    *value = is_objective ? objective(m, m->best) : IS("ObjCon") ? m->offset : 0;
    return is_objective && !m->solutions ? 10005 : 0;
}

static double *column(Model *m, const char *name) {
    return IS("LB") ? m->lower : IS("UB") ? m->upper : IS("Obj") ? m->cost : IS("Start") ? m->start : m->best;
}

int GRBgetdblattrelement(Model *m, const char *name, int j, double *value) { *value = column(m, name)[j]; return 0; }
int GRBsetdblattrelement(Model *m, const char *name, int j, double value) { column(m, name)[j] = value; return 0; }
int GRBsetintattrelement(Model *m, const char *name, int j, int value) { NOTE(m, "%s %d\n", name, value); return 0; }
int GRBgetcharattrelement(Model *m, const char *name, int j, char *value) { *value = m->type[j]; return 0; }
int GRBgetstrattrelement(Model *m, const char *name, int j, char **value) { *value = m->name[j]; return 0; }

int GRBgetdblattrlist(Model *m, const char *name, int size, int *index, double *value) {
    for (int k = 0; k < size; k++) value[k] = column(m, name)[index[k]];
    return 0;
}

int GRBsetdblattrlist(Model *m, const char *name, int size, int *index, double *value) {
    for (int k = 0; k < size; k++) column(m, name)[index[k]] = value[k];
    return 0;
}

int GRBcbget(Model *m, int where, int what, void *value) {
    double incumbent = m->solutions ? objective(m, m->best) : m->sense * 1e100;
    switch (what) {
    case 4001: case 5002: memcpy(value, m->point, m->columns * sizeof(double)); return 0; /* the point */
    case 5001: *(int *)value = m->node_status; return 0;
    case 4002: case 5004: *(double *)value = objective(m, m->point); return 0; /* its objective, the bound */
    case 4003: case 5003: *(double *)value = incumbent; return 0;
    case 5005: *(double *)value = 0; return 0; /* nodes */
    default: return 10003;
    }
}

int GRBcbcut(Model *m, int size, int *index, double *value, char sense, double side) {
    NOTE(m, "cut %s\n", is_violated(m->point, size, index, value, sense, side) ? "violated" : "slack");
    return !m->precrush;
}

int GRBcblazy(Model *m, int size, int *index, double *value, char sense, double side) {
    int rejects = is_violated(m->point, size, index, value, sense, side);
    m->is_rejected |= rejects;
    NOTE(m, "lazy %s\n", rejects ? "violated" : "slack");
    return !m->lazy;
}

int GRBcbsolution(Model *m, const double *x, double *value) { memcpy(m->handed, x, m->columns * sizeof(double)); return 0; }

static int replay(Model *m, char *line) {
    char *rest, *name = strtok_r(line, " ", &rest);
    for (int j = 0; j < m->columns; j++) m->point[j] = IS("handed") ? m->handed[j] : IS("start") ? m->start[j] : strtod(rest, &rest);
    for (Row *r = m->row; r < m->row + m->rows && (IS("handed") || IS("start")); r++)
        if (is_violated(m->point, r->size, r->index, r->value, r->sense, r->side)) NOTE(m, "%s breaks a row\n", name);
    int is_node = IS("node") || IS("cutoff");
    m->node_status = IS("node") ? OPTIMAL : CUTOFF, m->is_rejected = is_node;
    int error = IS("unchecked") || !m->callback ? 0 : m->callback(m, m, is_node ? MIPNODE : MIPSOL, m->user);
    if (!m->is_rejected) memcpy(m->best, m->point, sizeof m->best), m->solutions++;
    return error;
}

int GRBoptimize(Model *m) {
    int error = 0;
    char *rest = m->script, *line;
    NOTE(m, "optimize\n");
    while (!error && !m->is_terminated && (line = strtok_r(rest, "\n", &rest))) error = replay(m, line);
    return error;
}
