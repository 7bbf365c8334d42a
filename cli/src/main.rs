//! The `polarcut` command.

fn main() -> std::process::ExitCode {
    polarcut_cli::main(std::env::args_os().collect(), |logger| _ = log::set_boxed_logger(logger)).into()
}
