//! A scene that is written from a record, so that each of its faults names a recorded line.

use super::{Outcome, agree, run};
use crate::common::Folder;

/// Lines of XL, each with the name of what it uses.
#[derive(Default)]
pub struct Probe(Vec<(String, String)>);

impl Probe {
    /// Adds a method that is compiled and never called.
    pub fn method(&mut self, name: &str, returns: &str, parameters: &str, body: &str) {
        let code = format!("{returns} probe{}({parameters}) {{ {body} }}", self.0.len());
        self.0.push((name.into(), code));
    }

    /// What `boscage check` finds.
    pub fn faults(&self) -> Vec<String> {
        Vec::from_iter(self.submit("check", "", "").err())
    }

    /// Gives the scene to a command. `before` and `after` stand on its first and last line.
    fn submit(&self, command: &str, before: &str, after: &str) -> Outcome<String> {
        let lines: String = self.0.iter().map(|(_, code)| format!("{code}\n")).collect();
        let folder = Folder::with_scene(&format!("{before}{lines}{after}"));
        run(&folder, &[command, "scene.rgg", "--quiet"]).map_err(|errors| {
            let name = |place: &str| {
                let line: usize = place.split(':').next()?.parse().ok()?;
                Some(format!("{}\n", self.0.get(line - 1)?.0))
            };
            let mut names: Vec<_> = errors.split("scene.rgg:").filter_map(name).collect();
            names.dedup();
            format!("{}\n{errors}", names.concat())
        })
    }
}

/// The expressions that no longer print what is recorded beside them.
pub fn changed_values(cases: &[(String, String)]) -> Outcome<Vec<String>> {
    let print = |(code, _): &(String, String)| (code.clone(), format!("println({code});"));
    let probe = Probe(cases.iter().map(print).collect());
    let printed = probe.submit("run", "protected void init() { ", "}")?;
    let mut printed = printed.lines();
    let change = |(code, recorded): &(String, String)| {
        let present = printed.next().unwrap_or_default();
        let is_same = agree(recorded, present, 1e-6);
        (!is_same).then(|| format!("{code} was {recorded}, and is {present}"))
    };
    Ok(cases.iter().filter_map(change).collect())
}
