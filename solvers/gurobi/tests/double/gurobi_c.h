/* The part of Gurobi's documented C API that the double has and polarcut_gurobi.h needs. It is not Gurobi's header. */
#pragma once

#define __stdcall
#define GRB_INFINITY 1e100
#define GRB_UNDEFINED 1e101
enum { GRB_OPTIMAL = 2, GRB_CB_MIP = 3, GRB_CB_MIPSOL, GRB_CB_MIPNODE };
enum { GRB_CB_MIP_OBJBST = 3000, GRB_CB_MIP_OBJBND };
enum { GRB_CB_MIPSOL_SOL = 4001, GRB_CB_MIPSOL_OBJ, GRB_CB_MIPSOL_OBJBST };
enum { GRB_CB_MIPNODE_STATUS = 5001, GRB_CB_MIPNODE_REL, GRB_CB_MIPNODE_OBJBST, GRB_CB_MIPNODE_OBJBND, GRB_CB_MIPNODE_NODCNT };

#ifdef __cplusplus
extern "C" {
#endif

typedef struct GRBmodel GRBmodel;
typedef struct GRBenv GRBenv;

#define GRBloadenv(env, log) GRBloadenvinternal(env, log, 0, 0, 0)
int GRBloadenvinternal(GRBenv **, const char *, int, int, int);
void GRBfreeenv(GRBenv *);
GRBenv *GRBgetenv(GRBmodel *);
const char *GRBgeterrormsg(GRBenv *);
int GRBgetintparam(GRBenv *, const char *, int *);
int GRBgetdblparam(GRBenv *, const char *, double *);
int GRBsetintparam(GRBenv *, const char *, int);
int GRBsetdblparam(GRBenv *, const char *, double);

int GRBnewmodel(GRBenv *, GRBmodel **, const char *, int, double *, double *, double *, char *, char **);
int GRBfreemodel(GRBmodel *);
int GRBupdatemodel(GRBmodel *);
int GRBreset(GRBmodel *, int);
int GRBaddvar(GRBmodel *, int, int *, double *, double, double, double, char, const char *);
int GRBaddconstr(GRBmodel *, int, int *, double *, char, double, const char *);
int GRBaddqconstr(GRBmodel *, int, int *, double *, int, int *, int *, double *, char, double, const char *);
int GRBgetconstrs(GRBmodel *, int *, int *, int *, double *, int, int);
int GRBgetintattr(GRBmodel *, const char *, int *);
int GRBsetintattr(GRBmodel *, const char *, int);
int GRBgetdblattr(GRBmodel *, const char *, double *);
int GRBsetintattrelement(GRBmodel *, const char *, int, int);
int GRBgetcharattrelement(GRBmodel *, const char *, int, char *);
int GRBgetstrattrelement(GRBmodel *, const char *, int, char **);
int GRBgetdblattrelement(GRBmodel *, const char *, int, double *);
int GRBsetdblattrelement(GRBmodel *, const char *, int, double);
int GRBgetdblattrarray(GRBmodel *, const char *, int, int, double *);
int GRBsetdblattrarray(GRBmodel *, const char *, int, int, double *);

int GRBsetcallbackfunc(GRBmodel *, int (*)(GRBmodel *, void *, int, void *), void *);
int GRBoptimize(GRBmodel *);
void GRBterminate(GRBmodel *);
int GRBcbget(void *, int, int, void *);
int GRBcbcut(void *, int, const int *, const double *, char, double);
int GRBcblazy(void *, int, const int *, const double *, char, double);
int GRBcbsolution(void *, const double *, double *);

#ifdef __cplusplus
}
#endif
