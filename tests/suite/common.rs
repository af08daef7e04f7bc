//! A scratch folder in which to run `boscage`.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, ExitStatus, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

/// A command that runs for this long is taken to be endless: it is killed, and its test fails.
/// This is far longer than any command needs, so that no test depends on the machine's speed.
const TIMEOUT: Duration = Duration::from_secs(600);

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Folder(TempDir::new().unwrap())
    }

    /// A folder that holds `scene.rgg`.
    pub fn with_scene(text: &str) -> Self {
        let folder = Folder::new();
        folder.write("scene.rgg", text);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_boscage"));
        command.current_dir(self.0.path()).args(arguments);
        command.timeout(TIMEOUT);
        command
    }

    /// Starts a command whose standard output and standard error are pipes.
    pub fn spawn(&self, arguments: &[&str]) -> Child {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_boscage"));
        command.current_dir(self.0.path()).args(arguments);
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command.spawn().unwrap()
    }

    /// Runs a command that must succeed, and returns its standard output and standard error.
    pub fn run(&self, arguments: &[&str]) -> (String, String) {
        let output = self
            .command(arguments)
            .assert()
            .success()
            .get_output()
            .clone();
        (
            String::from_utf8(output.stdout).unwrap(),
            String::from_utf8(output.stderr).unwrap(),
        )
    }

    /// Runs a command that must fail with exit code 1, and returns its standard error.
    pub fn fail(&self, arguments: &[&str]) -> String {
        let output = self
            .command(arguments)
            .assert()
            .code(1)
            .get_output()
            .clone();
        String::from_utf8(output.stderr).unwrap()
    }

    /// `stats --json` of `scene.rgg`.
    pub fn stats(&self, flags: &[&str]) -> Value {
        serde_json::from_str(
            &self
                .run(&[&["stats", "scene.rgg", "--json"], flags].concat())
                .0,
        )
        .unwrap()
    }

    /// The CSV export of `scene.rgg`.
    pub fn rows(&self, flags: &[&str]) -> Vec<Row> {
        self.run(&[&["export", "scene.rgg", "-o", "rows.csv"], flags].concat());
        self.table("rows.csv")
    }

    /// The rows of a CSV file.
    pub fn table(&self, name: &str) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        reader.deserialize().map(|row| Row(row.unwrap())).collect()
    }
}

/// Waits for a command to exit, calling `meanwhile` between polls. Panics after `TIMEOUT`.
pub fn wait_for(child: &mut Child, mut meanwhile: impl FnMut(&Child)) -> ExitStatus {
    let start = Instant::now();
    while start.elapsed() < TIMEOUT {
        if let Some(status) = child.try_wait().unwrap() {
            return status;
        }
        meanwhile(child);
        sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    panic!("the command did not end");
}

/// A row of a CSV file, by column name.
#[derive(Debug, PartialEq)]
pub struct Row(pub std::collections::BTreeMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap()
    }

    pub fn position(&self) -> glam::DVec3 {
        ["x", "y", "z"].map(|column| self.number(column)).into()
    }

    pub fn head(&self) -> glam::DVec3 {
        ["hx", "hy", "hz"].map(|column| self.number(column)).into()
    }
}
