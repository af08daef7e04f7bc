//! The arguments shared by every command that takes a scene.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::Args;

use super::console::{Console, PrintTarget};
use super::limit_args::LimitArgs;
use crate::base::error::{Error, Result};
use crate::{Job, Model, Settings, Source};

#[derive(Args, Clone)]
pub(super) struct SceneArgs {
    /// A .rgg or .gsz file
    #[arg(required_unless_present = "expression", conflicts_with = "expression")]
    pub scene: Option<PathBuf>,
    /// In place of a file: the right side of a rule for Axiom, such as 'Oak(age = 60)'
    #[arg(short, long, value_name = "NODES", help_heading = "Scene")]
    pub expression: Option<String>,
    /// How often the step method runs [default: its @Steps, or 1]
    #[allow(
        rustdoc::broken_intra_doc_links,
        reason = "this is help text, and no link"
    )]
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
    /// How many threads work [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count, help_heading = "Resources")]
    pub threads: Option<NonZeroUsize>,
    /// Gives up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Resources")]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub limits: LimitArgs,
    /// Shows no progress, warnings or notes
    #[arg(short, long)]
    pub quiet: bool,
}

impl SceneArgs {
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

    /// Sets up the thread pool and the console, and creates the command's job.
    pub fn start(&self, console: &mut Console, print_target: PrintTarget) -> Result<Arc<Job>> {
        self.check_name()?;
        if self.quiet {
            console.set_quiet();
        }
        if let Some(threads) = self.threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get());
            pool.build_global().map_err(|cause| {
                Error::new(format!("cannot start {threads} threads: {cause}"))
                    .hint("lower --threads")
            })?;
        }
        let mut job = self.limits.job(console.listener(print_target));
        if let Some(timeout) = self.timeout {
            job = job.with_timeout(timeout);
        }
        Ok(console.set_job(job))
    }

    /// Suggests `-e` if the scene argument looks like a node, as in `boscage render Oak`.
    fn check_name(&self) -> Result<()> {
        let missing = self.scene.as_ref().filter(|path| !path.exists());
        let name = missing.and_then(|path| path.to_str()).unwrap_or_default();
        let has_arguments = name.contains('(') && name.ends_with(')');
        let is_node = name.starts_with(char::is_uppercase)
            && (has_arguments || name.chars().all(char::is_alphanumeric));
        if !is_node || Path::new(name).with_extension("rgg").exists() {
            return Ok(());
        }
        let message = format!("cannot read {name}: there is no such file");
        Err(Error::new(message).hint(format!("for nodes in place of a file, write -e '{name}'")))
    }

    /// Starts the command's job, and compiles the scene.
    pub fn compile(&self, console: &mut Console) -> Result<(Model, Arc<Job>)> {
        let job = self.start(console, PrintTarget::Stderr)?;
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
    const MAX_THREADS: usize = 1024;
    let count = text
        .parse::<NonZeroUsize>()
        .ok()
        .filter(|count| count.get() <= MAX_THREADS);
    count.ok_or(format!("give a whole number from 1 to {MAX_THREADS}"))
}
