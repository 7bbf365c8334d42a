/* Parameters, attributes and edits. As in Gurobi, an edit is pending until the next update. */
#include "model.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define IS(text) (strcasecmp(name, text) == 0)
#define COPY(array, size) memcpy(malloc((size) * sizeof *(array) + 1), array, (size) * sizeof *(array))

static const struct { const char *name; double standard; } PARAMETERS[] = {
    {"LazyConstraints", 0}, {"PreCrush", 0}, {"UpdateMode", 1}, {"OutputFlag", 1}, {"DualReductions", 1},
    {"Threads", 0}, {"Presolve", -1}, {"Heuristics", 0.05}, {"ConcurrentMIP", 1}, {"StartNumber", 0},
    {"MIPGap", 1e-4}, {"MIPGapAbs", 1e-10}, {"FeasibilityTol", 1e-6}, {"IntFeasTol", 1e-5}, {"OptimalityTarget", -1},
    {"TimeLimit", HUGE_VALUE}, {"NodeLimit", HUGE_VALUE}, {"WorkLimit", HUGE_VALUE}, {"SoftMemLimit", HUGE_VALUE},
    {"Aggregate", 1}, {"PreMIQCPForm", -1}, {"MIQCPMethod", -1}, {"PoolSearchMode", 0}, {"Symmetry", -1},
    {"SolutionLimit", 2e9}, {"Cutoff", HUGE_VALUE}, {"BestObjStop", -HUGE_VALUE}, {NULL, 0}};

static double *setting(const Env *env, const char *name) {
    for (int k = 0; PARAMETERS[k].name; k++)
        if (IS(PARAMETERS[k].name)) return (double *)&env->value[k];
    return NULL;
}

double parameter(const Model *m, const char *name) { return *setting(&m->env, name); }

int GRBgetdblparam(Env *env, const char *name, double *value) {
    return setting(env, name) ? *value = *setting(env, name), 0 : UNKNOWN_PARAMETER;
}
int GRBgetintparam(Env *env, const char *name, int *value) {
    return setting(env, name) ? *value = *setting(env, name), 0 : UNKNOWN_PARAMETER;
}
int GRBsetdblparam(Env *env, const char *name, double value) {
    return setting(env, name) ? *setting(env, name) = value, 0 : UNKNOWN_PARAMETER;
}
int GRBsetintparam(Env *env, const char *name, int value) { return GRBsetdblparam(env, name, value); }

int GRBemptyenvinternal(Env **env, int major, int minor, int patch) {
    *env = calloc(1, sizeof(Env));
    for (int k = 0; PARAMETERS[k].name; k++) (*env)->value[k] = PARAMETERS[k].standard;
    return 0;
}
int GRBloadenvinternal(Env **env, const char *log, int major, int minor, int patch) {
    return GRBemptyenvinternal(env, major, minor, patch);
}
int GRBstartenv(Env *env) { return 0; }
void GRBfreeenv(Env *env) { free(env); }
Env *GRBgetenv(Model *m) { return &m->env; }
const char *GRBgeterrormsg(Env *env) { return "the double refuses this call"; }
void GRBversion(int *major, int *minor, int *patch) { *major = *minor = *patch = 0; }

int GRBnewmodel(Env *env, Model **m, ...) {
    *m = calloc(1, sizeof(Model));
    (*m)->env = *env, (*m)->sense = 1, (*m)->status = LOADED;
    return 0;
}

int GRBfreemodel(Model *m) {
    for (int i = 0; i < m->rows; i++) free(m->row[i].index), free(m->row[i].value);
    for (int i = 0; i < m->cones; i++) free(m->cone[i].squares.index), free(m->cone[i].squares.value);
    free(m->edit), free(m);
    return 0;
}

int GRBreset(Model *m, int all) { return m->status = LOADED, m->solutions = 0; }

static void renumber(Row *row, const int *place) {
    int size = 0;
    for (int k = 0; k < row->size; k++)
        if (place[row->index[k]] >= 0) row->index[size] = place[row->index[k]], row->value[size++] = row->value[k];
    row->size = size;
}

static void delete_doomed(Model *m) {
    int place[MOST], columns = 0, rows = 0, cones = 0;
    for (int j = 0; j < m->columns; j++) {
        int to = place[j] = m->is_doomed[0][j] ? -1 : columns++;
        if (to < 0) continue;
        m->lower[to] = m->lower[j], m->upper[to] = m->upper[j], m->cost[to] = m->cost[j], m->type[to] = m->type[j];
        memmove(m->name[to], m->name[j], sizeof m->name[j]);
        for (int k = 0; k < MOST_STARTS; k++) m->start[k][to] = m->start[k][j];
    }
    for (int i = 0; i < m->rows; i++)
        if (!m->is_doomed[1][i]) m->row[rows] = m->row[i], renumber(m->row + rows++, place);
    for (int i = 0; i < m->cones; i++) {
        if (m->is_doomed[2][i]) continue;
        Cone *cone = m->cone + cones++;
        *cone = m->cone[i], renumber(&cone->squares, place);
        cone->left = place[cone->left], cone->right = cone->right < 0 ? -1 : place[cone->right];
    }
    m->columns = columns, m->rows = rows, m->cones = cones;
    memset(m->is_doomed, 0, sizeof m->is_doomed);
}

int GRBupdatemodel(Model *m) {
    if (m->edits || m->seen_columns != m->columns || m->seen_rows != m->rows || m->seen_cones != m->cones) GRBreset(m, 0);
    for (int k = 0; k < m->edits; k++) *m->edit[k].place = m->edit[k].value;
    delete_doomed(m);
    m->edits = 0, m->seen_columns = m->columns, m->seen_rows = m->rows, m->seen_cones = m->cones;
    return 0;
}

static int edit(Model *m, double *place, double value) {
    if (!place) return UNKNOWN_ATTRIBUTE;
    m->edit = realloc(m->edit, (m->edits + 1) * sizeof(Edit));
    m->edit[m->edits++] = (Edit){place, value};
    return 0;
}

int GRBaddvar(Model *m, int size, int *index, double *value, double cost, double lower, double upper, char type, const char *name) {
    int j = m->columns;
    if (j == MOST || size) return size ? NOT_SUPPORTED : OUT_OF_MEMORY;
    m->cost[j] = cost, m->type[j] = type, m->columns++;
    m->lower[j] = type == 'B' ? fmax(lower, 0) : lower, m->upper[j] = type == 'B' ? fmin(upper, 1) : upper;
    for (int k = 0; k < MOST_STARTS; k++) m->start[k][j] = UNDEFINED;
    snprintf(m->name[j], sizeof m->name[j], "%s", name ? name : "");
    return 0;
}

int GRBaddconstr(Model *m, int size, int *index, double *value, char sense, double side, const char *name) {
    for (int k = 0; k < size; k++)
        if (index[k] >= (parameter(m, "UpdateMode") ? m->columns : m->seen_columns)) return INDEX_OUT_OF_RANGE;
    if (m->rows == MOST) return OUT_OF_MEMORY;
    m->row[m->rows++] = (Row){size, COPY(index, size), COPY(value, size), side, sense};
    return 0;
}

/* It takes squares that are bounded by one product or one variable. */
int GRBaddqconstr(Model *m, int size, int *index, double *value, int count, int *first, int *second, double *q, char sense, double side, const char *name) {
    Cone cone = {{0, COPY(first, count), COPY(q, count), side, sense}, size ? index[0] : -1, -1};
    for (int k = 0; k < count; k++) {
        if (q[k] < 0) cone.left = first[k], cone.right = second[k];
        else cone.squares.index[cone.squares.size] = first[k], cone.squares.value[cone.squares.size++] = q[k];
    }
    m->cone[m->cones++] = cone;
    return sense == '<' && cone.left >= 0 && cone.squares.size + 1 == count + size ? 0 : NOT_SUPPORTED;
}

static int doom(Model *m, int kind, int size, int *index) {
    for (int k = 0; k < size; k++) m->is_doomed[kind][index[k]] = 1;
    return GRBreset(m, 0);
}
int GRBdelvars(Model *m, int size, int *index) { return doom(m, 0, size, index); }
int GRBdelconstrs(Model *m, int size, int *index) { return doom(m, 1, size, index); }
int GRBdelqconstrs(Model *m, int size, int *index) { return doom(m, 2, size, index); }

int GRBdelq(Model *m) { return 0; }
int GRBaddqpterms(Model *m, int size, ...) { return size ? NOT_SUPPORTED : 0; }

int GRBgetintattr(Model *m, const char *name, int *value) {
    *value = IS("NumVars") ? m->seen_columns : IS("ModelSense") ? m->sense : IS("SolCount") ? m->solutions
        : IS("Status") ? m->status : IS("NumStart") ? m->starts : IS("NumObj") ? 1
        : IS("NumConstrs") ? m->seen_rows : IS("NumQConstrs") ? m->seen_cones
        : IS("NumScenarios") || IS("NumGenConstrs") || IS("NumSOS") ? 0 : -2;
    return *value == -2 ? UNKNOWN_ATTRIBUTE : 0;
}

int GRBgetdblattr(Model *m, const char *name, double *value) {
    if ((IS("ObjVal") && !m->solutions) || (IS("ObjBound") && m->status == LOADED)) return DATA_NOT_AVAILABLE;
    *value = IS("ObjVal") ? m->sense * m->objective : IS("ObjBound") ? m->sense * m->bound : IS("ObjCon") ? m->offset
        : IS("NodeCount") ? m->nodes : IS("Runtime") ? m->seconds : NAN;
    return isnan(*value) ? UNKNOWN_ATTRIBUTE : 0;
}

int GRBsetintattr(Model *m, const char *name, int value) {
    return edit(m, IS("ModelSense") ? &m->sense : IS("NumStart") ? &m->starts : NULL, value);
}
int GRBsetdblattr(Model *m, const char *name, double value) { return edit(m, IS("ObjCon") ? &m->offset : NULL, value); }

static double *element(Model *m, const char *name, int j) {
    return IS("LB") ? m->lower + j : IS("UB") ? m->upper + j : IS("Obj") ? m->cost + j : IS("X") ? m->best + j
        : IS("Start") ? m->start[(int)parameter(m, "StartNumber")] + j : IS("BranchPriority") ? m->priority + j
        : IS("RHS") ? &m->row[j].side : IS("QCRHS") ? &m->cone[j].squares.side : NULL;
}

static int is_pending(const Model *m, const char *name, int j) {
    return j >= (IS("RHS") || IS("Sense") ? m->seen_rows : IS("QCRHS") || IS("QCSense") ? m->seen_cones : m->seen_columns);
}

int GRBgetdblattrelement(Model *m, const char *name, int j, double *value) {
    if (is_pending(m, name, j)) return INDEX_OUT_OF_RANGE;
    if (IS("X") && !m->solutions) return DATA_NOT_AVAILABLE;
    return element(m, name, j) ? *value = *element(m, name, j), 0 : UNKNOWN_ATTRIBUTE;
}

int GRBsetdblattrelement(Model *m, const char *name, int j, double value) {
    if (IS("Start") && m->starts == 0) edit(m, &m->starts, 1);
    return edit(m, element(m, name, j), value);
}

int GRBsetintattrelement(Model *m, const char *name, int j, int value) { return edit(m, element(m, name, j), value); }

int GRBgetcharattrelement(Model *m, const char *name, int j, char *value) {
    return is_pending(m, name, j) ? INDEX_OUT_OF_RANGE : (*value = IS("Sense") ? m->row[j].sense : IS("QCSense") ? '<' : m->type[j], 0);
}

int GRBgetstrattrelement(Model *m, const char *name, int j, char **value) {
    return is_pending(m, name, j) ? INDEX_OUT_OF_RANGE : (*value = m->name[j], 0);
}

int GRBgetdblattrlist(Model *m, const char *name, int size, int *index, double *value) {
    int error = 0;
    for (int k = 0; k < size && !error; k++) error = GRBgetdblattrelement(m, name, index[k], value + k);
    return error;
}

int GRBsetdblattrlist(Model *m, const char *name, int size, int *index, double *value) {
    int error = 0;
    for (int k = 0; k < size && !error; k++) error = GRBsetdblattrelement(m, name, index[k], value[k]);
    return error;
}

int GRBgetdblattrarray(Model *m, const char *name, int first, int size, double *value) {
    int error = 0;
    for (int k = 0; k < size && !error; k++) error = GRBgetdblattrelement(m, name, first + k, value + k);
    return error;
}

int GRBsetdblattrarray(Model *m, const char *name, int first, int size, double *value) {
    int error = 0;
    for (int k = 0; k < size && !error; k++) error = GRBsetdblattrelement(m, name, first + k, value[k]);
    return error;
}

/* It gives one row at a time. */
int GRBgetconstrs(Model *m, int *size, int *starts, int *index, double *value, int first, int count) {
    if (first >= m->seen_rows || count != 1) return count == 1 ? INDEX_OUT_OF_RANGE : NOT_SUPPORTED;
    *starts = 0, *size = m->row[first].size;
    memcpy(index, m->row[first].index, *size * sizeof *index), memcpy(value, m->row[first].value, *size * sizeof *value);
    return 0;
}

static char mps_sense(char sense) { return sense == '<' ? 'L' : sense == '>' ? 'G' : 'E'; }

static void write_mps(const Model *m, FILE *file) {
    fprintf(file, "NAME double\n%sROWS\n N  OBJ\n", m->sense < 0 ? "OBJSENSE MAX\n" : "");
    for (int i = 0; i < m->seen_rows; i++) fprintf(file, " %c  R%d\n", mps_sense(m->row[i].sense), i);
    for (int i = 0; i < m->seen_cones; i++) fprintf(file, " L  qc%d\n", i);
    fprintf(file, "COLUMNS\n");
    for (int j = 0; j < m->seen_columns; j++) {
        if (m->type[j] != 'C') fprintf(file, "    MARKER 'MARKER' 'INTORG'\n");
        fprintf(file, "    C%d OBJ %.17g\n", j, m->cost[j]);
        for (int i = 0; i < m->seen_rows; i++)
            for (int k = 0; k < m->row[i].size; k++)
                if (m->row[i].index[k] == j) fprintf(file, "    C%d R%d %.17g\n", j, i, m->row[i].value[k]);
        for (int i = 0; i < m->seen_cones; i++)
            if (m->cone[i].right < 0 && m->cone[i].left == j) fprintf(file, "    C%d qc%d -1\n", j, i);
        if (m->type[j] != 'C') fprintf(file, "    MARKER 'MARKER' 'INTEND'\n");
    }
    fprintf(file, "RHS\n    RHS1 OBJ %.17g\n", -m->offset);
    for (int i = 0; i < m->seen_rows; i++) fprintf(file, "    RHS1 R%d %.17g\n", i, m->row[i].side);
    for (int i = 0; i < m->seen_cones; i++) fprintf(file, "    RHS1 qc%d %.17g\n", i, m->cone[i].squares.side);
    fprintf(file, "BOUNDS\n");
    for (int j = 0; j < m->seen_columns; j++) {
        fprintf(file, m->lower[j] > -1e20 ? " LO BND1 C%d %.17g\n" : " MI BND1 C%d\n", j, m->lower[j]);
        fprintf(file, m->upper[j] < 1e20 ? " UP BND1 C%d %.17g\n" : " PL BND1 C%d\n", j, m->upper[j]);
    }
    for (int i = 0; i < m->seen_cones; i++) {
        const Cone *cone = m->cone + i;
        fprintf(file, "QCMATRIX qc%d\n", i);
        for (int k = 0; k < cone->squares.size; k++)
            fprintf(file, "    C%d C%d %.17g\n", cone->squares.index[k], cone->squares.index[k], cone->squares.value[k]);
        if (cone->right == cone->left) fprintf(file, "    C%d C%d -1\n", cone->left, cone->left);
        else if (cone->right >= 0) fprintf(file, "    C%d C%d -0.5\n    C%d C%d -0.5\n", cone->left, cone->right, cone->right, cone->left);
    }
    fprintf(file, "ENDATA\n");
}

/* It writes the model as MPS, or the head of a solution in JSON. */
int GRBwrite(Model *m, const char *path) {
    FILE *file = strstr(path, ".json") || strstr(path, ".mps") ? fopen(path, "w") : NULL;
    if (!file) return FILE_WRITE;
    if (strstr(path, ".mps")) write_mps(m, file);
    else fprintf(file, "{\"SolutionInfo\": {\"Status\": %d, \"SolCount\": %d}}\n", m->status, m->solutions);
    return fclose(file);
}

void GRBterminate(Model *m) { m->is_terminated = 1; }
int GRBsetcallbackfunc(Model *m, Callback callback, void *user) { return m->callback = callback, m->user = user, 0; }

int GRBoptimize(Model *m) {
    GRBupdatemodel(m);
    if (parameter(m, "LazyConstraints") && parameter(m, "ConcurrentMIP") > 1) return INVALID_ARGUMENT;
    /* Gurobi does not solve a finished model again. */
    return m->status == OPTIMAL ? 0 : search(m);
}
