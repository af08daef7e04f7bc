//! The flags of every command that takes a scene.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;

use super::console::{Console, Printing};
use crate::error::{Error, Result};
use crate::{Job, Limit, Listener, Model, Settings, Source};

#[derive(Args, Clone)]
pub(crate) struct SceneFlags {
    /// A .rgg or .gsz file
    #[arg(required_unless_present = "expression", conflicts_with = "expression")]
    pub scene: Option<PathBuf>,
    /// In place of a file: the right side of a rule for Axiom, such as 'Oak(age = 60)'
    #[arg(short, long, value_name = "NODES", help_heading = "Scene")]
    pub expression: Option<String>,
    /// How often the step method runs [default: its @Steps, or 1]
    #[arg(long, value_name = "N", help_heading = "Scene")]
    pub steps: Option<u64>,
    /// The step method [default: run, or the only public one]
    #[arg(long, value_name = "METHOD", help_heading = "Scene")]
    pub run: Option<String>,
    /// Picks other random numbers
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        allow_negative_numbers = true,
        help_heading = "Scene"
    )]
    pub seed: i64,
    /// Overrides a top-level const
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, help_heading = "Scene")]
    pub set: Vec<(String, String)>,
    /// Builds the whole graph and expands every copy afresh
    #[arg(long, help_heading = "Scene")]
    pub no_factorize: bool,
    /// [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count, help_heading = "Resources")]
    pub threads: Option<NonZeroUsize>,
    /// Gives up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Resources")]
    pub timeout: Option<Duration>,
    /// Changes a limit: nesting, recursion, nodes, placements, triangles, array, pixels, archive, source or memory
    #[arg(long, value_name = "NAME=N", value_parser = limit, help_heading = "Resources")]
    pub limit: Vec<(Limit, u64)>,
    /// Shows no progress, warnings or notes
    #[arg(short, long)]
    pub quiet: bool,
}

impl SceneFlags {
    pub fn source(&self) -> Source {
        match &self.scene {
            Some(path) => Source::File(path.clone()),
            None => Source::Axiom(self.expression.clone().unwrap_or_default()),
        }
    }

    pub fn settings(&self) -> Settings {
        Settings {
            steps: self.steps,
            method: self.run.clone(),
            seed: self.seed,
            constants: self.set.clone(),
            factorize: !self.no_factorize,
        }
    }

    /// A job with the limits and the timeout that were asked for.
    pub fn job(&self, listener: impl Listener + 'static) -> Job {
        let limits = self.limit.iter();
        let job = limits.fold(Job::new(listener), |job, &(limit, value)| {
            job.with_limit(limit, value)
        });
        match self.timeout {
            Some(timeout) => job.with_timeout(timeout),
            None => job,
        }
    }

    /// Sets up the threads and the console for the command's job.
    pub(super) fn start(&self, console: &mut Console, printing: Printing) -> Result<Arc<Job>> {
        if self.quiet {
            console.be_quiet();
        }
        if let Some(threads) = self.threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get());
            pool.build_global().map_err(|cause| {
                Error::new(format!("cannot start {threads} threads: {cause}"))
                    .hint("lower --threads")
            })?;
        }
        let job = self.job(console.listener(printing));
        Ok(console.adopt(job))
    }

    /// Starts the command's job, and compiles the scene.
    pub(super) fn compile(&self, console: &mut Console) -> Result<(Model, Arc<Job>)> {
        let job = self.start(console, Printing::Stderr)?;
        Ok((Model::compile(&self.source(), &self.settings(), &job)?, job))
    }
}

pub(super) fn assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => Ok((name.trim().into(), value.into())),
        _ => Err("write it as NAME=VALUE, such as age=80".into()),
    }
}

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("give a number of seconds above 0".into())
}

fn thread_count(text: &str) -> Result<NonZeroUsize, String> {
    const MOST: usize = 1024;
    let count = text
        .parse::<NonZeroUsize>()
        .ok()
        .filter(|count| count.get() <= MOST);
    count.ok_or(format!("give a whole number from 1 to {MOST}"))
}

pub(super) fn limit(text: &str) -> Result<(Limit, u64), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write it as NAME=N, such as nodes=50000000")?;
    let limit = Limit::ALL.into_iter().find(|limit| limit.name() == name);
    let limit = limit
        .ok_or_else(|| format!("the limits are {}", Limit::ALL.map(Limit::name).join(", ")))?;
    Ok((
        limit,
        value.parse().map_err(|_| "a limit is a whole number")?,
    ))
}
