/* The state of the test double: a small real solver behind Gurobi's documented C API. It is not Gurobi. */
#pragma once

enum { MOST = 2048, MOST_STARTS = 4, MOST_PARAMETERS = 32 };
enum { POLLING, PRESOLVE, SIMPLEX, MIP, MIPSOL, MIPNODE };
enum {
    LOADED = 1, OPTIMAL, INFEASIBLE, INF_OR_UNBD, UNBOUNDED, CUTOFF, NODE_LIMIT = 8, TIME_LIMIT, SOLUTION_LIMIT,
    INTERRUPTED, NUMERIC, USER_OBJ_LIMIT = 15, WORK_LIMIT, MEM_LIMIT, LOCALLY_OPTIMAL
};
enum {
    OUT_OF_MEMORY = 10001, INVALID_ARGUMENT = 10003, UNKNOWN_ATTRIBUTE, DATA_NOT_AVAILABLE, INDEX_OUT_OF_RANGE,
    UNKNOWN_PARAMETER, CALLBACK_FAILED = 10011, FILE_WRITE = 10013, NOT_SUPPORTED = 10024
};
#define HUGE_VALUE 1e100
#define UNDEFINED 1e101

typedef struct { double value[MOST_PARAMETERS]; } Env;
typedef struct { int size, *index; double *value, side; char sense; } Row;
/* The squares' sum <= squares.side + left * right, where a right of -1 stands for 1. */
typedef struct { Row squares; int left, right; } Cone;
typedef struct { double *place, value; } Edit;

typedef struct Model Model;
typedef int (*Callback)(Model *, void *, int, void *);

struct Model {
    Env env;
    /* What has been added, and how much of it the last update made visible. */
    int columns, rows, cones, seen_columns, seen_rows, seen_cones, edits;
    double lower[MOST], upper[MOST], cost[MOST], priority[MOST], start[MOST_STARTS][MOST], offset, sense, starts;
    char type[MOST], name[MOST][64];
    /* The columns, rows and cones that the next update deletes. */
    char is_doomed[3][MOST];
    Row row[MOST];
    Cone cone[MOST];
    Edit *edit;
    Callback callback;
    void *user;
    /* Of the last solve. Values are minimised. */
    int status, solutions, is_terminated;
    double best[MOST], objective, bound, nodes, seconds;
};

double parameter(const Model *m, const char *name);
int search(Model *m);
