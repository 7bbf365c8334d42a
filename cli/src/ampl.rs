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
const KEYS: [(&str, &str); 8] = [
    ("time_limit", "Seconds for the whole solve"),
    ("node_limit", "Branch-and-bound nodes"),
    ("gap", "The relative gap at which a solution is optimal. Default: 1e-4"),
    ("threads", "Threads for the search. Default: 1"),
    ("cuts", "none, paper or all. Default: all"),
    ("driver", "auto, tree or mip. Default: auto"),
    ("outlev", "0 for no log"),
    ("wantsol", "Without -AMPL, the sum of: 1 to write STUB.sol, 2 to print the variables, 8 for no message"),
];
const USAGE: &str = "usage: polarcut [-s] STUB [-AMPL] [key=value ...]\n\n\
    -s  write STUB.sol, as -AMPL does\n-=  list the keys\n-v  print the version\n\n\
    polarcut --help lists the other commands.\n";
/// The code in a solution file for a solver's failure.
const FAILURE: u32 = 500;
/// The bits of `wantsol`.
const WRITES_FILE: u8 = 1;
const PRINTS_VALUES: u8 = 2;
const HIDES_MESSAGE: u8 = 8;

pub enum Call {
    Print(String),
    Solve(Request),
}

pub struct Request {
    stub: PathBuf,
    /// The keys and values of the options in turn.
    words: Vec<String>,
    /// Whether a program reads the solution file, and finds any error there.
    has_client: bool,
    writes_file: bool,
}

fn with_extension(stub: &Path, extension: &str) -> PathBuf {
    OsString::from_iter([stub.as_os_str(), extension.as_ref()]).into()
}

fn keywords() -> String {
    let parameters = Parameters::TABLE
        .iter()
        .map(|row| (row.name, format!("{}. Default: {}", row.purpose.trim_end_matches('.'), row.default)));
    let keys = KEYS.iter().map(|key| (key.0, key.1.to_string())).chain(parameters);
    keys.map(|(key, meaning)| format!("{key:<22}{meaning}\n")).collect()
}

impl Call {
    /// `None` if the words are for one of the commands, which `is_command` knows.
    pub fn of(words: &[OsString], is_command: impl Fn(&OsString) -> bool) -> Option<Self> {
        let words = words.get(1..)?;
        let flags = words.iter().take_while(|word| *word == "-s" || *word == "-e").count();
        let (stub, rest) = words[flags..].split_first()?;
        match stub.to_str() {
            Some("-v") if rest.is_empty() => return Some(Self::Print(format!("{TITLE}\n"))),
            Some("-=") => return Some(Self::Print(keywords())),
            Some("-?") => return Some(Self::Print(USAGE.into())),
            _ => {}
        }
        let (path, has_client) = (Path::new(stub), rest.iter().any(|word| word == "-AMPL"));
        let has_extension = path.extension().is_some_and(|extension| extension == "nl");
        let is_stub = has_extension || (!is_command(stub) && with_extension(path, ".nl").is_file());
        let given = rest.iter().filter(|word| *word != "-AMPL").cloned();
        let split = |text: OsString| {
            let text = text.to_string_lossy();
            let parts = text.split(|letter: char| letter.is_whitespace() || "=\"'".contains(letter));
            Vec::from_iter(parts.filter(|part| !part.is_empty()).map(String::from))
        };
        (has_client || is_stub).then(|| {
            Self::Solve(Request {
                stub: if has_extension { path.with_extension("") } else { path.into() },
                words: std::env::var_os("polarcut_options")
                    .into_iter()
                    .chain(given)
                    .flat_map(split)
                    .collect(),
                has_client,
                writes_file: has_client || words[..flags].iter().any(|word| word == "-s"),
            })
        })
    }

    pub fn is_quiet(&self) -> bool {
        let Self::Solve(request) = self else { return true };
        request.last("outlev") == Some("0")
    }

    pub fn run(self) -> Result<u8> {
        match self {
            Self::Print(text) => print(&text),
            Self::Solve(request) => request.run(),
        }
        .map(|()| 0)
    }
}

impl Request {
    fn last(&self, key: &str) -> Option<&str> {
        self.words.chunks(2).rfind(|pair| pair[0].eq_ignore_ascii_case(key))?.get(1).map(String::as_str)
    }

    fn run(&self) -> Result<()> {
        let (input, mut read) = (with_extension(&self.stub, ".nl"), None);
        let solved = options(&self.words)
            .and_then(|options| solve(&input, options, &mut read).map_err(|error| error.at(input.display())));
        let (message, code, values) = match solved {
            Ok(outcome) => (summary(&outcome), code(&outcome), outcome.values.unwrap_or_default()),
            Err(error) if !self.has_client || !input.is_file() => return Err(Failure::Library(error)),
            Err(error) => (format!("error: {error}"), FAILURE, Vec::new()),
        };
        let wanted = self.last("wantsol").filter(|_| !self.has_client).and_then(|text| text.parse().ok());
        let wants = |bit: u8| wanted.is_some_and(|bits: u8| bits & bit != 0);
        // Pyomo does not show the file's message after a failure.
        if !wants(HIDES_MESSAGE) {
            print(&format!("{TITLE}: {message}\n"))?;
        }
        if let Some((_, names)) = read.as_ref().filter(|_| wants(PRINTS_VALUES) && !values.is_empty()) {
            let width = names.iter().map(|name| name.chars().count()).fold("variable".len(), usize::max);
            let lines = names.iter().zip(&values).map(|(name, value)| format!("{name:<width$}  {value}\n"));
            print(&format!("\n{:<width$}  value\n{}", "variable", String::from_iter(lines)))?;
        }
        if self.writes_file || wants(WRITES_FILE) {
            // JuMP checks the sizes even after a refusal.
            let sizes = read.map(|(rows, names)| (rows, names.len())).or_else(|| nl_sizes(&input));
            let (message, (rows, variables)) = (message.replace('\n', " "), sizes.unwrap_or_default());
            let mut text = format!(
                "{TITLE}: {message}\n\nOptions\n3\n1\n1\n0\n{rows}\n0\n{variables}\n{}\n",
                values.len()
            );
            values.iter().for_each(|value| _ = writeln!(text, "{value:?}"));
            write_atomically(&with_extension(&self.stub, ".sol"), &format!("{text}objno 0 {code}\n"))?;
        }
        Ok(())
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
            "wantsol" => _ = value::<u8>(key, text)?,
            // Pyomo passes the solver's own name.
            "outlev" | "solver" => {}
            _ if Parameters::knows(key) => options.parameters.set(key, text)?,
            _ => return Err(Error::Input(format!("there is no option {key}; `polarcut -=` lists them"))),
        }
    }
    options.validate().map(|()| options)
}

/// Sets the number of rows and the variables' names as soon as they are known.
fn solve(
    input: &Path,
    mut options: Options,
    read: &mut Option<(usize, Vec<String>)>,
) -> polarcut::Result<Outcome> {
    catch_interrupts(&options.interrupt);
    let clock = options.start_clock();
    let NlModel { model, constraints, start } = read_nl(input)?;
    *read =
        Some((constraints, model.variables.iter().take(start.len()).map(|own| own.name.clone()).collect()));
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
