// polarcut: cuts for nonlinear functions of binaries in branch-and-cut. The manual's page "The C library" has more.
//
// Errors. A call returns POLARCUT_OK, or a code whose message polarcut_last_error gives. A null pointer, a wrong length or
// a NaN is an error, unless a call says otherwise. An array of length 0 may be null. From 1e20 on, a bound is infinite.
//
// Buffers. The library copies what you pass in. You free each handle. What comes back by a const pointer is the library's.
//
// Threads. Any thread may make any call. A function may be shared. A session or a model serves one call at a time.

#ifndef POLARCUT_H
#define POLARCUT_H

// cbindgen writes this file from c/src.

#include <stdbool.h>
#include <stdint.h>

// In place of a row.
#define POLARCUT_OBJECTIVE -1

// In place of a column.
#define POLARCUT_NONE -1

// What a call returns. Later releases may add codes.
typedef enum {
  POLARCUT_OK = 0,
  // An argument is malformed, or the call comes at the wrong time.
  POLARCUT_ERROR_INPUT = 1,
  // An oracle failed, gave no finite number, or lacks its declared curvature.
  POLARCUT_ERROR_ORACLE = 2,
  // A solver refused a call.
  POLARCUT_ERROR_SOLVER = 3,
  // A fault in polarcut. A session that met one can only be freed.
  POLARCUT_ERROR_INTERNAL = 4,
} polarcut_code;

// How a search ended. Later releases may add to these.
typedef enum {
  POLARCUT_OPTIMAL = 0,
  POLARCUT_INFEASIBLE = 1,
  // Only for a model with both a solution and a ray.
  POLARCUT_UNBOUNDED = 2,
  POLARCUT_TIME_LIMIT = 3,
  POLARCUT_NODE_LIMIT = 4,
  POLARCUT_INTERRUPTED = 5,
  // Rounding keeps the gap open. The solution and the bound still hold.
  POLARCUT_NUMERICAL_TROUBLE = 6,
  // No solution beats the cutoff.
  POLARCUT_CUTOFF = 7,
  POLARCUT_OBJECTIVE_LIMIT = 8,
  POLARCUT_SOLUTION_LIMIT = 9,
  POLARCUT_WORK_LIMIT = 10,
  POLARCUT_MEMORY_LIMIT = 11,
  // The solver was asked for a local answer, which proves nothing.
  POLARCUT_LOCAL = 12,
} polarcut_status;

// How much of the solver's model is stated. Too high a claim can give a wrong optimum.
typedef enum {
  // No bound or solution follows from it: a part of the objective is missing, say, or the solver prices columns.
  POLARCUT_EXCERPT = 0,
  // All columns and the objective, but the solver may enforce further rows.
  POLARCUT_RELAXATION = 1,
  // The solver enforces nothing else.
  POLARCUT_WHOLE = 2,
} polarcut_model_coverage;

// What a solver can do beyond user cuts, lazy rows and posted solutions. Join them with |.
typedef enum {
  // It takes second-order cones, also rotated ones.
  POLARCUT_CONES = 1,
  // It takes a plain cone, which only a risk then gets.
  POLARCUT_NORMS = 2,
  // It takes rows and bounds that hold only below a node, and branches on a continuous column when asked.
  POLARCUT_BRANCHING = 4,
  // It scales each lazy row to a largest coefficient of 1, and drops a rejected point for good if that leaves the row
  // within its tolerance. CPLEX does.
  POLARCUT_NORMALISES_ROWS = 8,
} polarcut_capability;

// A function of n variables, which never changes. It may be freed once it is declared or summed.
typedef struct polarcut_function polarcut_function;

// What polarcut is told of your solver's model. Columns and rows are numbered from 0, in the order that you add them.
typedef struct polarcut_model polarcut_model;

// polarcut inside one model of a solver. Its columns are the solver's, numbered from 0.
//
// A call that comes while another runs on the same session is an error. An answer lasts until the session's next answer,
// but a setup and a result last until the next `polarcut_begin`. Later releases may add fields at an answer's end.
typedef struct polarcut_session polarcut_session;

// Writes what is asked of an oracle at the set of the variables i for which chosen[i] is 1. Returns 0, or else the
// solve ends with `POLARCUT_ERROR_ORACLE`.
typedef int (*polarcut_set_callback)(void *data, int n, const int *chosen, double *result);

// Writes to values[k] the value at the set of order[0], ..., order[k]. It returns likewise.
typedef int (*polarcut_chain_callback)(void *data, int n, const int *order, double *values);

// A curve's value or slope at t.
typedef double (*polarcut_curve_callback)(void *data, double t);

// A column that the solver's model must gain. It has no cost. An integer one deserves early branching.
typedef struct {
  const char *name;
  double lower;
  double upper;
  bool is_integer;
} polarcut_column;

// lower <= the sum of coefficients[k] * x[columns[k]] <= upper. A missing side is an IEEE infinity.
typedef struct {
  int count;
  const int *columns;
  const double *coefficients;
  double lower;
  double upper;
} polarcut_row;

// constant + the sum of coefficients[k] * x[columns[k]]^2 <= x[left] * x[right]. A `right` of `POLARCUT_NONE` is 1.
typedef struct {
  int count;
  const int *columns;
  const double *coefficients;
  double constant;
  int left;
  int right;
} polarcut_cone;

// What the solver's model must gain. Its columns come after all that are declared, and count as declared.
typedef struct {
  // The column that stands for the function, if one was declared.
  int z;
  int column_count;
  const polarcut_column *columns;
  int row_count;
  const polarcut_row *rows;
  // 0 unless the solver takes cones or norms.
  int cone_count;
  const polarcut_cone *cones;
} polarcut_extension;

// What a solve needs from the solver.
typedef struct {
  // What detection adds, for this solve alone.
  const polarcut_extension *extension;
  // The rows that lazy rows enforce in full. The solver is faster without them.
  int dropped_count;
  const int *dropped_rows;
  // The columns that presolve must keep.
  int watched_count;
  const int *watched;
  // The continuous columns on which the solver may be asked to branch.
  int aggregate_count;
  const int *aggregates;
  // The columns whose bounds `polarcut_propagate` reads.
  int propagated_count;
  const int *propagated;
  // The loosest tolerances on integrality and on rows that the solver may have.
  double integrality;
  double feasibility;
  // Whether the answer rests on `polarcut_at_candidate`. The solver's dual reductions must then be off.
  bool lazy_rows;
  // Whether `polarcut_at_node` has cuts to give.
  bool user_cuts;
  // Whether `polarcut_at_progress` has anything to do.
  bool progress;
  // Whether polarcut keeps equal blocks in order. The solver's handling of symmetry must then be off.
  bool orders_blocks;
} polarcut_setup;

// The verdict on a solve. A number that is not known is NaN.
typedef struct {
  polarcut_status status;
  // Such as "optimal".
  const char *status_name;
  // On the true functions.
  double objective;
  double bound;
  double root_bound;
  double gap;
  // The solution, or 0 and null. It may end before the columns that detection added.
  int value_count;
  const double *values;
  uint64_t nodes;
  uint64_t cuts;
  double seconds;
} polarcut_result;

// Where the solver stands. Values are in the model's own sense, and one that is not known is infinite.
typedef struct {
  // The model's number of columns.
  int count;
  // The LP's point, or the candidate.
  const double *point;
  // The node's bounds on each column. Both may be null, unless the solver has `POLARCUT_BRANCHING`.
  const double *lower;
  const double *upper;
  // It tells a new node from a further round at the last one.
  uint64_t number;
  int is_root;
  // Of the point.
  double objective;
  // The value of the solver's best solution.
  double incumbent;
  // The solver's bound on the optimum.
  double bound;
} polarcut_node;

// New bounds for a column.
typedef struct {
  int column;
  double lower;
  double upper;
} polarcut_bounds;

// The answer to an event. What does not belong to that event is 0, null, false or `POLARCUT_NONE`.
typedef struct {
  // User cuts at a node, or lazy rows at a candidate. Each has only a lower side.
  int cut_count;
  const polarcut_row *cuts;
  // Rows that hold only below the node.
  int local_row_count;
  const polarcut_row *local_rows;
  // From propagation, they hold below the node. From progress, they hold in the whole tree.
  int bound_count;
  const polarcut_bounds *bounds;
  // Null, or a value for each column, of a point that the solver should check and keep. NaN stands for no value.
  const double *solution;
  // The same for a solver that wants a whole point: filled in from the node's, and null unless the stated rows hold.
  const double *checked_solution;
  // A column to branch on: one child gets x <= split_value, and the other x >= split_value.
  int split_column;
  double split_value;
  // The candidate breaks a function.
  bool rejects;
  // The node holds no solution that is needed.
  bool closes_node;
  // The incumbent is proven optimal, so the solver should stop.
  bool stops;
  // Further calls of `polarcut_at_progress` would have nothing to say.
  bool is_last;
} polarcut_reply;

// Takes one line of the log, which lasts for the call.
typedef void (*polarcut_log_callback)(void *data, int is_warning, const char *line);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The message of this thread's last error. It lasts until the thread's next error.
const char *polarcut_last_error(void);

// For an adapter: makes `message` this thread's last error, and returns `POLARCUT_ERROR_SOLVER`.
polarcut_code polarcut_solver_error(const char *message);

// The library's version, such as "0.1.0".
const char *polarcut_version(void);

// offset + weights·x. Here and below, an array has n values unless its length is stated.
polarcut_code polarcut_linear(int n, const double *weights, double offset, polarcut_function **function);

// sqrt(weights·x).
polarcut_code polarcut_sqrt(int n, const double *weights, polarcut_function **function);

// (offset + weights·x) ^ exponent. Unless the exponent is even, the base must not be negative. That is a condition on
// binaries, and a constraint on other variables.
polarcut_code polarcut_power(int n,
                             const double *weights,
                             double offset,
                             double exponent,
                             polarcut_function **function);

// ln(offset + weights·x). The argument must be positive: a condition on binaries, and a constraint on other variables.
polarcut_code polarcut_log(int n, const double *weights, double offset, polarcut_function **function);

// exp(offset + weights·x).
polarcut_code polarcut_exp(int n, const double *weights, double offset, polarcut_function **function);

// min(cap, offset + weights·x).
polarcut_code polarcut_min(int n, const double *weights, double offset, double cap, polarcut_function **function);

// The largest of the nonnegative weights among the chosen variables, and 0 if none is chosen.
polarcut_code polarcut_max(int n, const double *weights, polarcut_function **function);

// (numerator_offset + numerator·x) / (denominator_offset + denominator·x). The denominator must always be positive.
polarcut_code polarcut_ratio(int n,
                             const double *numerator,
                             double numerator_offset,
                             const double *denominator,
                             double denominator_offset,
                             polarcut_function **function);

// The sum of coefficients[k] * x[first[k]] * x[second[k]] over `count` entries.
polarcut_code polarcut_quadratic(int n,
                                 int count,
                                 const int *first,
                                 const int *second,
                                 const double *coefficients,
                                 polarcut_function **function);

// values[k], where bit i of k is variable i. `count` is 2^n, for at most 20 variables.
polarcut_code polarcut_table(int count, const double *values, polarcut_function **function);

// sqrt(x'Qx) for an n by n covariance matrix. It has only an epigraph, and its variables may be continuous.
polarcut_code polarcut_risk(int n, const double *covariance, polarcut_function **function);

// The same for Q = FF' + diag(specific). `loadings` is F: a row of `factors` values for each variable.
polarcut_code polarcut_factor_risk(int n,
                                   int factors,
                                   const double *loadings,
                                   const double *specific,
                                   polarcut_function **function);

// The expected weight of the covered targets. Row j has the chances that each variable covers target j.
//
// Its entries are columns[k] and values[k], from k = starts[j] to before starts[j + 1]. `weights` has one value for each
// row, or is null for 1.
polarcut_code polarcut_coverage(int n,
                                int rows,
                                const int *starts,
                                const int *columns,
                                const double *values,
                                const double *weights,
                                polarcut_function **function);

// The weighted sum of each customer's best benefit among the chosen sites. Rows are as in `polarcut_coverage`.
polarcut_code polarcut_facility(int n,
                                int rows,
                                const int *starts,
                                const int *columns,
                                const double *values,
                                const double *weights,
                                polarcut_function **function);

// The weighted sum of each customer's least cost among the chosen sites, which is at most `unserved`.
// If that is infinite, every row must be whole.
polarcut_code polarcut_median(int n,
                              int rows,
                              const int *starts,
                              const int *columns,
                              const double *values,
                              const double *weights,
                              double unserved,
                              polarcut_function **function);

// The log-determinant of the chosen rows and columns of a positive definite n by n matrix.
polarcut_code polarcut_logdet(int n, const double *entries, polarcut_function **function);

// log det(prior + the sum of x[i] v v'), where v is row i of `vectors`. Each row, also of `prior`, has `size` values.
polarcut_code polarcut_d_optimal(int n,
                                 int size,
                                 const double *prior,
                                 const double *vectors,
                                 polarcut_function **function);

// a·f + b·g, for two functions of as many variables. Without g, which may be null, it is a·f.
polarcut_code polarcut_sum(double a,
                           const polarcut_function *f,
                           double b,
                           const polarcut_function *g,
                           polarcut_function **function);

// The value at the set of the variables i for which chosen[i] is not 0.
polarcut_code polarcut_value(const polarcut_function *function, int n, const int *chosen, double *value);

// Like each call that frees, it takes null too.
void polarcut_function_free(polarcut_function *function);

// A submodular function that is known only by its values, or a supermodular one if `is_supermodular` is not 0.
//
// `value` writes one result. `gains` writes f(S + i) - f(S) for each i outside the set. It and `chain` may be null, and
// are worth giving where they are quicker than n values.
//
// The callbacks of one function never run at once, but may run on a thread of polarcut's. They must return, and must
// not call polarcut. None runs once you have freed the function, its sums, and the sessions in which they are declared.
polarcut_code polarcut_oracle(int n,
                              int is_supermodular,
                              polarcut_set_callback value,
                              polarcut_set_callback gains,
                              polarcut_chain_callback chain,
                              void *data,
                              polarcut_function **function);

// Your own curve of offset + weights·x. It must be monotone, and concave, or convex if `is_convex` is not 0.
// The callbacks run as an oracle's do.
polarcut_code polarcut_curve(int n,
                             const double *weights,
                             double offset,
                             int is_convex,
                             polarcut_curve_callback value,
                             polarcut_curve_callback slope,
                             void *data,
                             polarcut_function **function);

// An empty model, whose objective is the constant `offset`.
polarcut_code polarcut_model_new(int maximizes, double offset, polarcut_model **model);

// `name` serves messages, and may be null.
polarcut_code polarcut_model_add_column(polarcut_model *model,
                                        const char *name,
                                        double lower,
                                        double upper,
                                        int is_integer,
                                        double cost);

// lower <= the sum of coefficients[k] * x[columns[k]] <= upper. The rows of an extension may be among them.
polarcut_code polarcut_model_add_row(polarcut_model *model,
                                     double lower,
                                     double upper,
                                     int count,
                                     const int *columns,
                                     const double *coefficients);

// Adds the sum of coefficients[k] * x[first[k]] * x[second[k]] to a row, or to `POLARCUT_OBJECTIVE`.
polarcut_code polarcut_model_add_products(polarcut_model *model,
                                          int row,
                                          int count,
                                          const int *first,
                                          const int *second,
                                          const double *coefficients);

// It may go as soon as `polarcut_begin` returns.
void polarcut_model_free(polarcut_model *model);

// `options` is null, or pairs such as "cuts=paper own_search=false". `polarcut parameters` lists the other names.
polarcut_code polarcut_session_new(int capabilities, const char *options, polarcut_session **session);

// It waits for a callback of yours that is running.
void polarcut_session_free(polarcut_session *session);

// How many columns are declared.
polarcut_code polarcut_column_count(const polarcut_session *session, int *count);

// Makes the solver's next column known. Declare all that it has before each function. `name` may be null.
polarcut_code polarcut_declare(const polarcut_session *session,
                               const char *name,
                               double lower,
                               double upper,
                               int is_integer);

// Poses z >= function(x), for n declared columns. z is a declared column, or `POLARCUT_NONE` for a new one.
polarcut_code polarcut_epigraph(const polarcut_session *session,
                                const polarcut_function *function,
                                int n,
                                const int *x,
                                int z,
                                const polarcut_extension **extension);

// Poses z <= function(x) likewise.
polarcut_code polarcut_hypograph(const polarcut_session *session,
                                 const polarcut_function *function,
                                 int n,
                                 const int *x,
                                 int z,
                                 const polarcut_extension **extension);

// Takes back the oldest function on z. Delete the rows and cones that came with it, and the `count` columns of this
// answer. Later columns move down. z stays, but a bound that came with it no longer holds.
polarcut_code polarcut_remove(const polarcut_session *session, int z, int *count, const int **columns);

// Starts a solve of the model, whose first columns are the declared ones. polarcut's own search gets its first turn here.
//
// `coverage` is a `polarcut_model_coverage`. If `detects` is not 0, nothing may be declared, and polarcut looks for functions in
// the rows. The tolerance on rows, the gaps and the seconds are the solver's. Only the time limit may be infinite.
polarcut_code polarcut_begin(const polarcut_session *session,
                             const polarcut_model *model,
                             int coverage,
                             int detects,
                             double tolerance,
                             double relative_gap,
                             double absolute_gap,
                             double time_limit,
                             const polarcut_setup **setup);

// Fills in each z and the added columns of a start, in place. Here NaN stands for no value.
polarcut_code polarcut_complete(const polarcut_session *session, int count, double *point);

// Ends a solve that will not reach `polarcut_finish`. It does nothing if none has begun.
polarcut_code polarcut_stop(const polarcut_session *session);

// Ends the solve with what the solver claims. Report this result, and not the solver's.
//
// `status` is a `polarcut_status`. `solution` has `count` values and is worth `objective`, or is null. `bound` and `cutoff`
// are infinite if there is none.
polarcut_code polarcut_finish(const polarcut_session *session,
                              int status,
                              int count,
                              const double *solution,
                              double objective,
                              double bound,
                              double cutoff,
                              uint64_t nodes,
                              const polarcut_result **result);

// Call this at each round of cuts. It answers with cuts, local rows and a solution.
polarcut_code polarcut_at_node(const polarcut_session *session,
                               const polarcut_node *node,
                               const polarcut_reply **reply);

// Call this with each integer point, before the solver accepts it. It answers with `rejects`, lazy rows and a solution.
polarcut_code polarcut_at_candidate(const polarcut_session *session,
                                    const polarcut_node *node,
                                    const polarcut_reply **reply);

// The same without rows, for a solver that can take none just now.
polarcut_code polarcut_check(const polarcut_session *session, const polarcut_node *node, const polarcut_reply **reply);

// Call this before the solver branches. It answers with a split, if that promises more than branching on a variable.
polarcut_code polarcut_branch(const polarcut_session *session, const polarcut_node *node, const polarcut_reply **reply);

// Call this as a node is entered. It reads only the node's bounds, and answers with narrower ones or `closes_node`.
polarcut_code polarcut_propagate(const polarcut_session *session,
                                 const polarcut_node *node,
                                 const polarcut_reply **reply);

// Call this often. polarcut's own search takes its turns here. It answers with a solution, bounds, `stops` and `is_last`.
polarcut_code polarcut_at_progress(const polarcut_session *session,
                                   double incumbent,
                                   double bound,
                                   const polarcut_reply **reply);

// Sends the log of all sessions to `callback`, or nowhere if that is null, as at first. It runs as an oracle's does.
void polarcut_set_logger(polarcut_log_callback callback, void *data);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* POLARCUT_H */
