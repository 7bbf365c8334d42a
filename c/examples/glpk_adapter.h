// polarcut in a GLPK problem. Columns are numbered from 1, as in GLPK. After an error, ask polarcut_last_error.
#pragma once

#include <glpk.h>
#include <polarcut.h>

typedef struct glpk_plugin glpk_plugin;

// `options` is as for polarcut_session_new. The problem must outlive the plugin, and keep its columns.
polarcut_code glpk_attach(glp_prob *problem, const char *options, glpk_plugin **plugin);

// Adds a column z >= function(x), or z <= function(x), without cost.
polarcut_code glpk_epigraph(glpk_plugin *plugin, const polarcut_function *function, int n, const int *x, int *z);
polarcut_code glpk_hypograph(glpk_plugin *plugin, const polarcut_function *function, int n, const int *x, int *z);

// In place of glp_intopt. `parameters` may be null, and its callback runs after the plugin's.
// Column j has the value result->values[j - 1].
polarcut_code glpk_optimize(glpk_plugin *plugin, const glp_iocp *parameters, const polarcut_result **result);

void glpk_detach(glpk_plugin *plugin);
