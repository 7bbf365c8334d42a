//! The problem file as Rust types. Their comments become the JSON Schema's descriptions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The newest format that this release reads and writes.
pub const VERSION: u64 = 1;

/// A whole number that is not negative. It may be written as 3.0, as NumPy does.
#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "f64")]
#[schemars(with = "u64", !try_from, inline)]
pub struct Whole(pub u64);

impl TryFrom<f64> for Whole {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let is_whole = value >= 0.0 && value.fract() == 0.0;
        is_whole
            .then_some(Self(value as u64))
            .ok_or_else(|| format!("expected a whole number of at least 0, found {value}"))
    }
}

/// A polarcut problem file.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a problem: an object with binaries and an objective")]
pub struct ProblemFile {
    /// Where editors find this schema. It is not read.
    #[serde(rename = "$schema", skip_serializing_if = "Option::is_none")]
    pub schema: Option<String>,
    /// The format's version.
    #[schemars(range(min = 1, max = VERSION))]
    pub version: Option<Whole>,
    /// A label for reports.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// A model file, relative to this one, to which this file's terms and constraints are added.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    /// Names of binary variables, or a count n, which declares x1 to xn.
    pub binaries: Option<Binaries>,
    /// The direction of optimisation. The default is the model's, or minimize.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sense: Option<Direction>,
    /// Terms whose sum is optimised.
    #[serde(default)]
    pub objective: Vec<TermEntry>,
    /// Bounds on sums of terms.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub constraints: Vec<ConstraintEntry>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a list of names or a whole number")]
pub enum Binaries {
    Count(Whole),
    Names(Vec<String>),
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Minimize,
    Maximize,
}

/// lower <= the sum of the terms <= upper. At least one bound is given.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a constraint: an object with terms and a bound")]
pub struct ConstraintEntry {
    /// The name in messages.
    pub name: Option<String>,
    pub terms: Vec<TermEntry>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper: Option<f64>,
}

/// With t = offset + weights·x.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// t
    #[default]
    Linear,
    /// t ^ exponent
    Power,
    /// ln t
    Log,
    /// e ^ t
    Exp,
    /// min(cap, t)
    Min,
    /// The largest weight among the chosen variables, or 0.
    Max,
    /// (numerator_offset + numerator·x) / (denominator_offset + denominator·x)
    Ratio,
    /// The sum of q·x[i]·x[j] over the entries [i, j, q].
    Quadratic,
    /// values[k], where bit i of k is the i-th variable.
    Table,
    /// The square root of x'Qx, where Q is covariance, or factors·factors' + diag(specific).
    Risk,
    /// The sum over the rows of matrix of weight · (1 − the product of (1 − chance) over the chosen variables).
    Coverage,
    /// The sum over the rows of matrix of weight · the largest benefit among the chosen variables, or 0.
    Facility,
    /// The sum over the rows of matrix of weight · the least cost among the chosen variables, or unserved.
    Median,
    /// The log-determinant of the chosen rows and columns of matrix. With vectors, that of matrix + the sum of x·v·v'.
    Logdet,
}

/// scale times a function of variables. Each kind takes only its own fields.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a term: an object with a kind")]
pub struct TermEntry {
    pub kind: Kind,
    /// Default: 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale: Option<f64>,
    /// Names of variables. Default: all of binaries, in order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vars: Option<Vec<String>>,
    /// One for each variable. For coverage, facility and median, one for each row, and by default ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weights: Option<Vec<f64>>,
    /// Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<f64>,
    /// Positive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exponent: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cap: Option<f64>,
    /// Default: zeros.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub numerator: Option<Vec<f64>>,
    /// Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub numerator_offset: Option<f64>,
    /// Default: zeros.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub denominator: Option<Vec<f64>>,
    /// Default: 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub denominator_offset: Option<f64>,
    /// [i, j, q], with places in vars counted from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entries: Option<Vec<(Whole, Whole, f64)>>,
    /// 2^n values for n <= 20 variables.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<f64>>,
    /// A symmetric positive semidefinite matrix, row by row.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covariance: Option<Vec<Vec<f64>>>,
    /// A row of loadings for each variable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub factors: Option<Vec<Vec<f64>>>,
    /// A variance for each variable. Default: zeros.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub specific: Option<Vec<f64>>,
    /// Row by row, with a column for each variable. For a logdet it is symmetric and positive definite.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub matrix: Option<Vec<Vec<f64>>>,
    /// A sparse matrix: for each row, its pairs [i, number], with places in vars counted from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<Vec<Vec<(Whole, f64)>>>,
    /// The most that a row of a median pays. Default: the row's largest cost, if it has one for each variable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unserved: Option<f64>,
    /// One for each variable, as long as the rows of matrix.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vectors: Option<Vec<Vec<f64>>>,
}
