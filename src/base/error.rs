//! Errors and warnings, and the places in a scene's text that they point to.

use std::fmt;

/// The result of anything that a scene or its files can make fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// One source file of a scene, as numbered by the job's source map.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SourceId(pub u32);

impl SourceId {
    /// A file that is part of the program, whose number is the same in every job.
    pub const fn embedded(index: u32) -> SourceId {
        SourceId((1 << 31) + index)
    }
}

/// A range of bytes in a source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub source: SourceId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span {
            end: last.end.max(self.end),
            ..self
        }
    }
}

/// One fault or warning: what is wrong, where, and what to do instead.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub(crate) message: String,
    pub(crate) span: Option<Span>,
    pub(crate) hint: Option<String>,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic {
            message: message.into(),
            span: None,
            hint: None,
        }
    }

    /// Gives it a place, unless it has one: the innermost place is the most exact.
    pub(crate) fn at(mut self, span: Span) -> Self {
        self.span.get_or_insert(span);
        self
    }

    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    /// What is wrong, in one sentence.
    pub fn message(&self) -> &str {
        &self.message
    }
}

/// One or more faults that stopped a job. [`Job::describe`](crate::Job::describe) shows them with
/// their source lines.
#[derive(Clone, Debug)]
pub struct Error(Box<Faults>);

/// Boxed, so that a `Result` stays small on the evaluator's hot path.
#[derive(Clone, Debug)]
struct Faults {
    diagnostics: Vec<Diagnostic>,
    cancelled: bool,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic::new(message).into()
    }

    pub(crate) fn cancelled() -> Self {
        let mut error = Error::new("interrupted");
        error.0.cancelled = true;
        error
    }

    /// Gives a place to each fault that has none.
    pub(crate) fn at(mut self, span: Span) -> Self {
        for diagnostic in &mut self.0.diagnostics {
            diagnostic.span.get_or_insert(span);
        }
        self
    }

    /// Says what to do about the first fault.
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        if let Some(first) = self.0.diagnostics.first_mut() {
            first.hint = Some(hint.into());
        }
        self
    }

    /// The faults, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }

    /// Whether the job was cancelled, and not at fault.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled
    }

    pub(crate) fn of(diagnostics: Vec<Diagnostic>) -> Self {
        Error(Box::new(Faults {
            diagnostics,
            cancelled: false,
        }))
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Error::of(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.diagnostics().iter().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            f.write_str(&diagnostic.message)?;
            if let Some(hint) = &diagnostic.hint {
                write!(f, " ({hint})")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const LONGEST_NAME: usize = 100;
    if name.len() > LONGEST_NAME {
        return None;
    }
    let lower = name.to_lowercase();
    let tolerance = (lower.chars().count() / 3).max(1);
    // Case only decides between equals: `oak` is nearer to `Oak` than to `OAK`.
    let rank = |candidate: &'a str| {
        let distance = strsim::osa_distance(&lower, &candidate.to_lowercase());
        let is_close = distance <= tolerance;
        is_close.then(|| (distance, strsim::osa_distance(name, candidate), candidate))
    };
    let best = candidates.into_iter().filter_map(rank).min();
    best.map(|(.., candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn case_decides_between_names_that_are_equally_near() {
        assert_eq!(nearest("oak", ["OAK", "Oak", "oat"]), Some("Oak"));
        assert_eq!(nearest("oak", ["Elm"]), None);
    }
}
