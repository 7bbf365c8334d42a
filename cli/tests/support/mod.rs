//! Runs the binary in a scratch folder.
#![allow(dead_code)]

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

pub const PORTFOLIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/portfolio.json");

pub struct Scratch(tempfile::TempDir);

pub struct Finished {
    pub code: i32,
    pub out: String,
    pub log: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The words of `line` are the arguments. PORTFOLIO stands for the bundled example.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_polarcut"));
        command
            .current_dir(self.0.path())
            .args(line.split(' ').map(|word| word.replace("PORTFOLIO", PORTFOLIO)));
        command
    }

    pub fn run(&self, line: &str) -> Finished {
        let output = self.command(line).output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Finished { code: output.status.code().unwrap(), out: text(output.stdout), log: text(output.stderr) }
    }

    pub fn succeed(&self, line: &str) -> String {
        let finished = self.run(line);
        assert_eq!(finished.code, 0, "{line}: {}", finished.log);
        finished.out
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.succeed(&format!("{line} --json"))).unwrap()
    }

    pub fn assert_refused(&self, line: &str, fragments: &[&str]) {
        let Finished { code, out, log } = self.run(line);
        assert_eq!((code, out.as_str()), (2, ""), "{line}, expecting {fragments:?}: {log}");
        assert!(fragments.iter().all(|fragment| log.contains(fragment)), "expected {fragments:?} in: {log}");
    }
}

pub fn assert_near(value: &Value, expected: f64) {
    let value = value.as_f64().unwrap_or(f64::NAN);
    assert!((value - expected).abs() <= 1e-5 * expected.abs().max(1.0), "{value} is not {expected}");
}
