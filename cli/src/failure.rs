//! Errors, exit statuses, and printing that survives a closed pipe.

use std::io::Write;

pub const INTERRUPTED: u8 = 130;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Library(#[from] polarcut::Error),
    #[error(transparent)]
    Output(#[from] std::io::Error),
    #[error("two runs disagree, so one of them is wrong: {0}")]
    Disagreement(String),
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn report(self) -> u8 {
        _ = writeln!(std::io::stderr(), "error: {self}");
        if matches!(self, Self::Library(polarcut::Error::Input(_))) { 2 } else { 1 }
    }
}

/// A reader that has left, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(std::io::Error::new(cause.kind(), format!("cannot write to standard output: {cause}")).into())
        }
        _ => Ok(()),
    }
}

/// Refuses an output that would replace an input, or whose folder is missing, before any work is done.
pub fn require_safe_output(output: &std::path::Path, inputs: &[std::path::PathBuf]) -> polarcut::Result<()> {
    let (name, folder) = (output.display(), output.parent().filter(|folder| !folder.as_os_str().is_empty()));
    polarcut::internal::require!(
        folder.is_none_or(|folder| folder.is_dir()),
        "{name}: its folder does not exist"
    );
    polarcut::internal::require!(!output.is_dir(), "{name} is a folder");
    let is_input = |input: &std::path::PathBuf| same_file::is_same_file(output, input).unwrap_or(false);
    polarcut::internal::require!(
        !(output.is_file() && inputs.iter().any(is_input)),
        "{name} is an input, and is never overwritten"
    );
    Ok(())
}
