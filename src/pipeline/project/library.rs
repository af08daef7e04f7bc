//! The embedded library that every scene can use: the species, and other models written in XL.

use std::sync::LazyLock;

use crate::base::error::{Error, Result, SourceId};
use crate::base::job::Job;
use crate::xl::syntax::{self, ast};

macro_rules! embed {
    ($($name:literal,)*) => {
        &[$((concat!("library/", $name, ".rgg"), include_str!(concat!("../../../scenes/library/", $name, ".rgg")))),*]
    };
}

/// Each file's name and text.
pub(crate) const FILES: &[(&str, &str)] = embed![
    "oak",
    "beech",
    "birch",
    "maple",
    "poplar",
    "willow",
    "cherry",
    "hazel",
    "spruce",
    "pine",
    "tree_sizes",
    "species",
    "greenlab",
    "grass",
    "reed",
    "fern",
    "daisy",
    "sunflower",
    "plant",
];

/// The parsed files, in the order of [`FILES`]. They are parsed once, and shared by all jobs.
pub(crate) fn parse(job: &Job) -> Result<&'static [ast::Unit]> {
    static UNITS: LazyLock<Result<Vec<ast::Unit>>> = LazyLock::new(|| {
        // Parse with the default limits: the result is shared, so no one job's limits may affect
        // it.
        let job = Job::default();
        job.sources.embed(FILES);
        let files = FILES.iter().zip(0..);
        files
            .map(|(&(_, text), index)| syntax::parse(text, SourceId::embedded(index), &job))
            .collect()
    });
    job.sources.embed(FILES);
    UNITS.as_deref().map_err(Error::clone)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::limits::Limit;

    #[test]
    fn every_job_can_show_a_span_in_the_library() {
        for job in [Job::default().with_limit(Limit::Nesting, 1), Job::default()] {
            job.sources.add("scene.rgg", "Axiom ==> Oak;");
            let beech = &parse(&job).unwrap()[1];
            let report = job.describe(&Error::new("a fault").at(beech.members[0].span));
            assert!(report.contains("library/beech.rgg:"), "{report}");
        }
    }
}
