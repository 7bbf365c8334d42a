//! The table of parameters: a switch for each technique, and the numbers that decide between methods.

use crate::numerics::{Error, Result, require};

/// Names that no longer do anything. Setting one only warns.
const RETIRED: &[&str] = &["column_diving", "host_gap", "rlt_cuts", "squares_of_sums", "table_propagation"];

/// One row of the table of [`Parameters`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// What [`Parameters::set`] calls it.
    pub name: &'static str,
    /// Its default, as text.
    pub default: &'static str,
    /// The values that it takes, as text.
    pub range: &'static str,
    /// What it does, and why.
    pub purpose: &'static str,
}

macro_rules! parameters {
    (
        always { $($basic:ident: $basic_purpose:literal,)+ }
        with_all_cuts { $($extra:ident: $extra_purpose:literal,)+ }
        numbers { $($number:ident: $type:ty = $default:literal in $low:literal..=$high:literal, $purpose:literal,)+ }
    ) => {
        /// Switches and numbers, set by name. They change the speed of a solve, and never what counts as optimal.
        ///
        /// ```
        /// let mut options = polarcut::Options::default();
        /// options.parameters.set("dominance", "off")?;
        /// # Ok::<(), polarcut::Error>(())
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Parameters {
            $(pub(crate) $basic: bool,)+
            $(pub(crate) $extra: bool,)+
            $(pub(crate) $number: $type,)+
        }

        impl Default for Parameters {
            fn default() -> Self {
                Self { $($basic: true,)+ $($extra: true,)+ $($number: $default,)+ }
            }
        }

        impl Parameters {
            /// Every parameter.
            pub const TABLE: &[Parameter] = &[
                $(switch(stringify!($basic), $basic_purpose),)+
                $(switch(stringify!($extra), $extra_purpose),)+
                $(Parameter {
                    name: stringify!($number),
                    default: stringify!($default),
                    range: concat!($low, " to ", $high),
                    purpose: $purpose,
                },)+
            ];

            /// `None` if the value does not fit the parameter.
            fn assign(&mut self, name: &str, value: &str) -> Option<()> {
                match name {
                    $(stringify!($basic) => self.$basic = is_on(value)?,)+
                    $(stringify!($extra) => self.$extra = is_on(value)?,)+
                    $(stringify!($number) => self.$number = value.parse().ok().filter(|v| ($low..=$high).contains(v))?,)+
                    _ => return None,
                }
                Some(())
            }

            /// Without the techniques that the paper and its baseline lack.
            pub(crate) fn as_in_the_paper(self) -> Self {
                Self { $($extra: false,)+ ..self }
            }
        }
    };
}

parameters! {
    always {
        rotate_cones: "Restates a norm that modelling layers made of a product as a rotated cone",
        find_ratios: "Turns linearised shares into ratio terms",
        binary_cones: "Turns a cone over binaries into a square root or a ratio",
        absorb_forms: "Moves the equations that define a cone's entries into the cone",
        quadratic_objective: "Moves a convex quadratic from its epigraph row into the objective",
        diagonal: "Takes the largest diagonal out of a covariance, for perspective cuts",
        variance: "Gives a norm of on/off variables a variance to branch on",
        substitution: "Replaces a variable that one row defines",
        symmetry: "Fixes one variable of a max-cut",
        round_sides: "Moves the sides of rows over integers to values that they can take",
        scaling: "Scales continuous variables, so that units do not matter",
        averaged_cuts: "Minimises a submodular objective by the minimum-norm point",
        conic_seed: "Starts the LP with the tangents at the conic optimum",
        lattice: "Tests equations over wide integers for any whole solution",
        reduced_cost_fixing: "Tightens bounds by the LP's reduced costs",
        strong_branching: "Tries branches whose pseudo-costs are not yet reliable",
        greedy: "Finds a first solution before any relaxation, where terms are oracles",
        rounding: "Rounds LP points, and improves them by flips and swaps",
        local_search: "Shakes and improves the best solution, for a host without the own search",
        diving: "Rounds and solves the LP in turn, for models with continuous variables",
        completion: "Finds the best continuous values for whole ones by a conic solve",
        conic_bound: "Bounds nodes by an interior-point method where cones are many",
    }
    with_all_cuts {
        polar_cuts: "Separates polar cuts at fractional points, beside secants",
        lifted_cuts: "Separates lifted tangents at fractional points, beside plain ones",
        rotated_polar_cuts: "Separates polar cuts on the rotated cone of a ratio",
        cycle_cuts: "Separates odd cycles over products of binaries",
        cover_cuts: "Separates lifted covers of knapsack rows, which may hold a term",
        knapsack_propagation: "Rules out an item that does not fit a knapsack row with a term",
        hull_cuts: "Separates facets of the exact hull of a term with few variables",
        star_capacity: "Multiplies a knapsack row by each variable of a dense quadratic",
        perspective: "Puts the squares of on/off variables into perspective",
        in_out: "Separates the root's cuts between the LP's point and a centre",
        dominance: "Fixes a binary whose flip improves every solution of a node",
        probing: "Fixes the root's binaries whose other value the LP rules out",
        narrow_sums: "Tries both parts of a constraint's sum before the root is split on it",
        restarts: "Poses the problem afresh once the root has fixed many integers",
        sum_branching: "Branches on the sum inside a concave function or a ratio",
        tabu: "Runs tabu search on a quadratic of binaries",
        convex_bound: "Searches a quadratic by a convex bound, without an LP",
        semidefinite_bound: "Searches a quadratic of binaries by a semidefinite bound",
        elimination: "Eliminates binaries one by one where each meets few others in rows and terms",
        find_customers: "Turns the customers' columns of a linear covering or location model into terms",
        swaps: "Runs greedy and swaps on a submodular objective that is maximised",
        level_bound: "Searches a sum over customers by a level for each, without an LP",
        gain_bound: "Searches an oracle or a log-determinant by the gains at each node",
        linx_bound: "Searches a log-determinant by the linx bound",
        factorisation_bound: "Searches a log-determinant by the factorisation bound, or its mirror image",
        column_generation: "Searches blocks that only linear rows link by branch-and-price",
        assignment_search: "Places items into such blocks by first fit and regret, and then moves and swaps them",
        dual_ascent: "Raises the bound over blocks by subgradient steps before the first master LP",
        least_open: "Bounds the number of open blocks under chance constraints by filling them with split items",
        dual_cuts: "Hands the LP tree or a host the cuts that carry the bound of column generation",
        mip_solver: "Lets HiGHS's MIP solver join in where the linear rows may be the difficulty",
        takeover: "Lets a host drop the nonlinear rows that lazy rows can enforce",
        host_propagation: "Narrows the bounds at a host's nodes by the functions",
        equal_blocks: "Keeps equal blocks in order in a host, by propagation or by cuts",
        host_fixings: "Hands a host what the own root has fixed, once it has an equally good solution",
        own_search: "Lets polarcut's own search take turns with a host's",
        host_heuristics: "Hands a host the heuristics' solutions, also without the own search",
    }
    numbers {
        root_rounds: usize = 300 in 0..=100000, "The most rounds of cuts at the root, whose cuts serve the whole tree",
        node_rounds: usize = 8 in 0..=100000, "The most rounds of cuts at another node",
        cut_life: u32 = 5 in 0..=100000, "Solves without a multiplier after which a cut leaves the LP",
        dominant_error: f64 = 0.25 in 0.0..=1.0, "The share of the gap in one sum at which splits replace dense cuts",
        restart_share: f64 = 0.25 in 0.01..=1.0, "The share of fixed integers that is worth a restart",
        plunge_gap: f64 = 0.35 in 0.0..=1.0, "The share of the gap within which a plunge goes on",
        node_megabytes: usize = 400 in 0..=1000000, "The open nodes of one tree, beyond which it goes depth first",
        many_cones: usize = 90 in 1..=1000000, "Cones from which on the conic bound is quicker than tangents",
        own_simplex_rows: usize = 100 in 0..=1000, "Rows up to which polarcut's own simplex method solves a node's LP",
        rows_per_cone: usize = 4 in 0..=1000000, "Rows for each cone beyond which they are the difficulty, and tangents serve",
        elimination_entry: f64 = 0.03 in 0.0..=1000.0, "Effort, in about seconds, that elimination must earn before it starts",
        sparse_degree: usize = 12 in 0..=1000000, "Products for each binary up to which each gets a column",
        mixed_products: usize = 1500 in 0..=1000000, "Products of both signs up to which each gets a column",
        many_rows: usize = 10 in 0..=1000000, "Linear rows from which on HiGHS's MIP solver joins in",
        many_chosen: usize = 25 in 0..=1000000, "Chosen items from which on the LP gets an even share beside the level tree",
        long_patterns: usize = 24 in 0..=1000000, "Items for each block from which on the LP tree leads, and not branch-and-price",
        pieces: usize = 32 in 1..=1000, "The steps of a ladder. The chords of 32 miss a root by under 1 %",
        first_turn: f64 = 0.15 in 0.0..=1000.0, "Seconds for the own search before the host starts",
        host_pricing: f64 = 0.5 in 0.0..=1000.0, "Effort, in about seconds, for column generation before a host starts",
        host_start: f64 = 0.03 in 0.0..=1000.0, "Effort, in about seconds, for solutions before a host that searches alone",
    }
}

const fn switch(name: &'static str, purpose: &'static str) -> Parameter {
    Parameter { name, default: "on", range: "on or off", purpose }
}

fn is_on(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "on" | "true" | "1" => Some(true),
        "off" | "false" | "0" => Some(false),
        _ => None,
    }
}

impl Parameters {
    /// Whether this is the name of a parameter, or of a retired one.
    pub fn knows(name: &str) -> bool {
        Self::TABLE.iter().any(|row| row.name == name) || RETIRED.contains(&name)
    }

    /// Sets one parameter of the [`TABLE`](Self::TABLE). A retired name is accepted with a warning.
    pub fn set(&mut self, name: &str, value: impl ToString) -> Result<()> {
        let (name, value) = (name.trim().replace('-', "_"), value.to_string());
        let Some(Parameter { range, .. }) = Self::TABLE.iter().find(|row| row.name == name) else {
            require!(Self::knows(&name), "there is no parameter {name:?}; `polarcut parameters` lists them");
            log::warn!("the parameter {name} is retired, and has no effect");
            return Ok(());
        };
        let unfit = || Error::Input(format!("the parameter {name} takes {range}, not {value:?}"));
        self.assign(&name, value.trim()).ok_or_else(unfit)
    }
}
