//! The `--limit` flag.

use clap::Args;

use crate::base::job::{Job, Listener};
use crate::base::limits::Limit;

#[derive(Args, Clone)]
pub(super) struct LimitArgs {
    #[arg(
        long,
        value_name = "NAME=N",
        value_parser = limit,
        help = format!("Changes a limit: {}", names()),
        help_heading = "Resources"
    )]
    limit: Vec<(Limit, u64)>,
}

impl LimitArgs {
    pub fn job(&self, listener: impl Listener + 'static) -> Job {
        let change = |job: Job, &(limit, value): &(Limit, u64)| job.with_limit(limit, value);
        self.limit.iter().fold(Job::new(listener), change)
    }
}

fn names() -> String {
    Limit::ALL.map(Limit::name).join(", ")
}

fn limit(text: &str) -> Result<(Limit, u64), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write it as NAME=N, such as nodes=50000000")?;
    let limit = Limit::ALL.into_iter().find(|limit| limit.name() == name);
    let limit = limit.ok_or_else(|| format!("the limits are {}", names()))?;
    let value = value.parse();
    Ok((
        limit,
        value.map_err(|_| "a limit is a whole number, in digits only")?,
    ))
}
