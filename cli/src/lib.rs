//! The `polarcut` command, as a library for its own binary and for the Python package. It can change in any release.

mod ampl;
mod bench;
mod conflict;
mod effort;
mod failure;
mod generate;
mod host_runs;
mod inspect;
mod report;
mod runs;
mod settings;
mod solve;
mod strengthen;

use std::ffi::OsString;
use std::io::Write;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};

use failure::{Result, print};
#[doc(hidden)]
pub use {host_runs::HostRuns, runs::machine};

/// Branch-and-cut for models that hold nonlinear functions of binaries.
#[derive(Parser)]
#[command(
    name = "polarcut",
    version,
    after_help = "Pyomo, JuMP and AMPL call it as: polarcut STUB -AMPL [key=value ...]\n`polarcut -=` lists the keys."
)]
struct Arguments {
    /// Log only warnings and errors
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
    /// Log more
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a problem to proven optimality
    Solve(solve::Solve),
    /// Check a solution against a problem's original terms
    Verify(solve::Verify),
    /// Show the functions found, and what the cuts gain on this model
    Inspect(inspect::Inspect),
    /// Write the model with root cuts and ladders, for any solver
    Strengthen(strengthen::Strengthen),
    /// Write a random problem of one of the paper's families
    Generate(generate::Generate),
    /// Solve families or files under each cut setting, and log the runs
    Bench(bench::Bench),
    /// Turn run logs into tables and plots
    Report(report::Report),
    /// List what --set can change
    Parameters,
    /// Print the JSON Schema of problem files
    Schema,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

fn run(command: Command) -> Result<u8> {
    match command {
        Command::Solve(solve) => return solve.run(),
        Command::Verify(verify) => return verify.run(),
        Command::Bench(bench) => return bench.run(),
        Command::Inspect(inspect) => inspect.run()?,
        Command::Strengthen(strengthen) => strengthen.run()?,
        Command::Generate(generate) => generate.run()?,
        Command::Report(report) => report.run()?,
        Command::Parameters => print(&settings::parameter_table())?,
        Command::Schema => print(&polarcut_models::internal::schema())?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "polarcut", &mut script);
            print(&String::from_utf8_lossy(&script))?;
        }
    }
    Ok(0)
}

/// Runs the command, and returns its exit status. `install` makes the given logger the program's.
#[doc(hidden)]
pub fn main(words: Vec<OsString>, install: impl FnOnce(Box<dyn log::Log>)) -> u8 {
    let is_command = |word: &OsString| word == "help" || Arguments::command().find_subcommand(word).is_some();
    if let Some(call) = ampl::Call::of(&words, is_command) {
        install(logger(if call.is_quiet() { "warn" } else { "info" }));
        return call.run().unwrap_or_else(|failure| failure.report());
    }
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(usage) => {
            _ = usage.print();
            return usage.exit_code() as u8;
        }
    };
    let level = match arguments.verbose {
        _ if arguments.quiet => "warn",
        0 => "info",
        1 => "debug",
        _ => "trace",
    };
    // These commands solve several times, and the progress of each solve would bury their own output.
    let is_campaign =
        matches!(arguments.command, Command::Bench(_) | Command::Inspect(_)) && arguments.verbose == 0;
    let filter = if is_campaign {
        format!("{level},polarcut::search=warn,polarcut_highs=warn,polarcut_gurobi=warn")
    } else {
        level.into()
    };
    install(logger(&filter));
    run(arguments.command).unwrap_or_else(|failure| failure.report())
}

fn logger(filter: &str) -> Box<dyn log::Log> {
    let logger = env_logger::Builder::from_env(env_logger::Env::new().filter_or("POLARCUT_LOG", filter))
        .format(|out, record| match record.level() {
            log::Level::Warn => writeln!(out, "warning: {}", record.args()),
            _ => writeln!(out, "{}", record.args()),
        })
        .build();
    log::set_max_level(logger.filter());
    Box::new(logger)
}
