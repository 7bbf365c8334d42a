// Chooses among three projects under a budget, for the greatest return less 1.2 standard deviations.
#include <stdio.h>

#include "glpk_adapter.h"

int main(void) {
    int x[] = {0, 1, 2, 3}, risk;
    double returns[] = {0, 8, 5, 4}, costs[] = {0, 5, 4, 3}, variances[] = {49, 9, 16};
    glp_term_out(GLP_OFF);
    glp_prob *problem = glp_create_prob();
    glp_set_obj_dir(problem, GLP_MAX);
    glp_add_cols(problem, 3), glp_add_rows(problem, 1);
    for (int j = 1; j <= 3; j++) glp_set_col_kind(problem, j, GLP_BV), glp_set_obj_coef(problem, j, returns[j]);
    glp_set_mat_row(problem, 1, 3, x, costs), glp_set_row_bnds(problem, 1, GLP_UP, 0, 9);

    polarcut_function *deviation = NULL;
    glpk_plugin *plugin = NULL;
    const polarcut_result *result;
    int has_failed = polarcut_sqrt(3, variances, &deviation) || glpk_attach(problem, NULL, &plugin) ||
                     glpk_epigraph(plugin, deviation, 3, x + 1, &risk);
    if (!has_failed) glp_set_obj_coef(problem, risk, -1.2), has_failed = glpk_optimize(plugin, NULL, &result);

    if (has_failed) fprintf(stderr, "error: %s\n", polarcut_last_error());
    else printf("%s: worth %.3f at risk %.3f\n", result->status_name, result->objective, result->values[risk - 1]);
    glpk_detach(plugin), polarcut_function_free(deviation), glp_delete_prob(problem), glp_free_env();
    return has_failed;
}
