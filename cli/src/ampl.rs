//! The AMPL solver protocol, by which Pyomo, JuMP and AMPL call a solver: `STUB.nl` in, `STUB.sol` out.

use std::ffi::OsString;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use polarcut::{Error, Options, Outcome, Parameters, Status};
use polarcut_highs::internal::solve_model;
use polarcut_models::internal::{NlModel, nl_sizes, read_nl, write_atomically};

use crate::failure::{Failure, Result, print};
use crate::settings::catch_interrupts;
use crate::solve::number;

const TITLE: &str = concat!("polarcut ", env!("CARGO_PKG_VERSION"));
const KEYS: &str = "time_limit, node_limit, gap, threads, cuts, driver, outlev and the parameters";
/// The code in a solution file for a solver's failure.
const FAILURE: u32 = 500;

pub enum Call {
    Version,
    /// The stub, and the keys and values of the options in turn.
    Solve(PathBuf, Vec<String>),
}

impl Call {
    pub fn of(words: &[OsString]) -> Option<Self> {
        match words {
            [_, flag] if flag == "-v" => Some(Self::Version),
            [_, stub, rest @ ..] if rest.iter().any(|word| word == "-AMPL") => {
                let given = rest.iter().filter(|word| *word != "-AMPL").cloned();
                let texts = std::env::var_os("polarcut_options").into_iter().chain(given);
                let split = |text: OsString| {
                    let text = text.to_string_lossy();
                    let parts = text.split(|letter: char| letter.is_whitespace() || "=\"'".contains(letter));
                    Vec::from_iter(parts.filter(|part| !part.is_empty()).map(String::from))
                };
                Some(Self::Solve(stub.into(), texts.flat_map(split).collect()))
            }
            _ => None,
        }
    }

    pub fn is_quiet(&self) -> bool {
        let Self::Solve(_, words) = self else { return true };
        words.chunks(2).rfind(|pair| pair[0] == "outlev").is_some_and(|pair| pair[1..] == ["0"])
    }

    pub fn run(self) -> Result<u8> {
        let Self::Solve(stub, words) = self else { return print(&format!("{TITLE}\n")).map(|()| 0) };
        let stub = if stub.extension().is_some_and(|extension| extension == "nl") {
            stub.with_extension("")
        } else {
            stub
        };
        let [input, output] = [".nl", ".sol"]
            .map(|extension| PathBuf::from(OsString::from_iter([stub.as_os_str(), extension.as_ref()])));
        let mut sizes = None;
        let solved = options(&words).and_then(|options| {
            solve(&input, options, &mut sizes).map_err(|error| error.at(input.display()))
        });
        let (message, code, values) = match solved {
            Ok(outcome) => (summary(&outcome), code(&outcome), outcome.values.unwrap_or_default()),
            Err(error) if !input.is_file() => return Err(Failure::Library(error)),
            Err(error) => (format!("error: {error}"), FAILURE, Vec::new()),
        };
        // JuMP checks the sizes even after a refusal. Pyomo does not show the file's message after a failure.
        print(&format!("{TITLE}: {message}\n"))?;
        let (message, (rows, variables)) =
            (message.replace('\n', " "), sizes.or_else(|| nl_sizes(&input)).unwrap_or_default());
        let mut text =
            format!("{TITLE}: {message}\n\nOptions\n3\n1\n1\n0\n{rows}\n0\n{variables}\n{}\n", values.len());
        values.iter().for_each(|value| _ = writeln!(text, "{value:?}"));
        write_atomically(&output, &format!("{text}objno 0 {code}\n"))?;
        Ok(0)
    }
}

/// Later ones replace earlier ones. The other spellings are those that users of other solvers know.
fn options(words: &[String]) -> polarcut::Result<Options> {
    fn value<T: std::str::FromStr>(key: &str, text: &str) -> polarcut::Result<T> {
        text.parse().map_err(|_| Error::Input(format!("the option {key} cannot be {text:?}")))
    }
    let mut options = Options::default();
    for pair in words.chunks(2) {
        let [key, text] = pair else {
            return Err(Error::Input(format!("the option {} has no value", pair[0])));
        };
        match key.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
            "timelimit" | "timelim" => options.time_limit = Some(value(key, text)?),
            "nodelimit" | "nodelim" => options.node_limit = Some(value(key, text)?),
            "gap" | "mipgap" => options.gap = value(key, text)?,
            "threads" => options.threads = value(key, text)?,
            "cuts" => options.cuts = text.parse()?,
            "driver" => options.driver = text.parse()?,
            // Pyomo passes the solver's own name, and AMPL's users ask for the solution file.
            "outlev" | "solver" | "wantsol" => {}
            _ if Parameters::knows(key) => options.parameters.set(key, text)?,
            _ => return Err(Error::Input(format!("there is no option {key}; there are {KEYS}"))),
        }
    }
    options.validate().map(|()| options)
}

/// Sets the numbers of rows and variables as soon as they are known.
fn solve(
    input: &Path,
    mut options: Options,
    sizes: &mut Option<(usize, usize)>,
) -> polarcut::Result<Outcome> {
    catch_interrupts(&options.interrupt);
    let clock = options.start_clock();
    let NlModel { model, constraints, start } = read_nl(input)?;
    *sizes = Some((constraints, start.len()));
    options.time_limit = options.time_limit.map(|_| clock.remaining());
    solve_model(model, &[], Vec::new(), &start, options)
}

fn summary(outcome: &Outcome) -> String {
    let Outcome { status, objective, bound, nodes, seconds, .. } = outcome;
    // JuMP takes the point at a limit for feasible only after these very words.
    let is_usable = *status == Status::TimeLimit && objective.is_some();
    let remark = if is_usable { " (time limit, feasible solution)" } else { "" };
    format!(
        "{status}; objective {}, bound {}, {nodes} nodes, {seconds:.3} s{remark}",
        number(*objective),
        number(*bound)
    )
}

/// 0 is solved, 200 infeasible, 300 unbounded, the 400s a limit, and the 500s a failure.
fn code(outcome: &Outcome) -> u32 {
    let lacks_solution = u32::from(outcome.values.is_none());
    match outcome.status {
        Status::Optimal => 0,
        Status::Infeasible => 200,
        Status::Unbounded => 300,
        Status::TimeLimit => 400 + lacks_solution,
        Status::NodeLimit => 410 + lacks_solution,
        Status::Interrupted => 420 + lacks_solution,
        // Pyomo takes the 100s, which mean doubt, for optimal, so an open gap is a limit.
        Status::NumericalTrouble if outcome.values.is_some() => 430,
        _ => FAILURE + 1,
    }
}
