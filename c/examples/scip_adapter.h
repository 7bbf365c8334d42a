// polarcut in a SCIP problem, as a constraint handler. After SCIP_ERROR, ask polarcut_last_error.
#pragma once

#include <polarcut.h>
#include <scip/scip.h>

// Call this once, after SCIPcreateProb. `options` is as for polarcut_session_new. SCIPfree frees the plugin.
SCIP_RETCODE scip_attach(SCIP *scip, const char *options);

// Adds a variable z >= function(x), or z <= function(x), without cost. The problem holds it, so do not release it.
SCIP_RETCODE scip_epigraph(SCIP *scip, const polarcut_function *function, int n, SCIP_VAR **x, SCIP_VAR **z);
SCIP_RETCODE scip_hypograph(SCIP *scip, const polarcut_function *function, int n, SCIP_VAR **x, SCIP_VAR **z);

// In place of SCIPsolve. Call SCIPfreeTransform before the next one.
SCIP_RETCODE scip_optimize(SCIP *scip, const polarcut_result **result);

// The place of a variable's value in a result.
int scip_column(SCIP *scip, SCIP_VAR *variable);
