//! Diagnostics (errors and warnings), and the source spans that they point to.

use std::fmt;

/// The result of an operation that can fail because of a scene or its files.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// One source file of a scene, as numbered by the job's source map.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SourceId(pub u32);

impl SourceId {
    /// The id of a source file that is embedded in the executable. It is the same in every job.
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
    /// The span from the start of this one to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span {
            end: last.end.max(self.end),
            ..self
        }
    }
}

/// One error or warning: what is wrong, where, and what to do instead.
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

    /// Sets the span, unless one is set already: the innermost span is the most precise.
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

/// One or more errors that stopped a job. [`Job::describe`](crate::Job::describe) shows them with
/// their source lines.
#[derive(Clone, Debug)]
pub struct Error(Box<ErrorInner>);

/// The contents of an [`Error`]. Boxed, so that a `Result` stays small on the evaluator's hot path.
#[derive(Clone, Debug)]
struct ErrorInner {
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

    /// Sets the span of each diagnostic that has none.
    pub(crate) fn at(mut self, span: Span) -> Self {
        for diagnostic in &mut self.0.diagnostics {
            diagnostic.span.get_or_insert(span);
        }
        self
    }

    /// Sets the hint of the first diagnostic.
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        if let Some(first) = self.0.diagnostics.first_mut() {
            first.hint = Some(hint.into());
        }
        self
    }

    /// Puts `context`, such as the name of a file, before the message of a single error.
    pub(crate) fn prefixed(mut self, context: &str) -> Self {
        if let ([only], false) = (&mut self.0.diagnostics[..], self.0.cancelled) {
            only.message = format!("{context}: {}", only.message);
        }
        self
    }

    /// The diagnostics, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }

    /// Whether the job stopped because it was cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled
    }

    pub(crate) fn from_diagnostics(diagnostics: Vec<Diagnostic>) -> Self {
        Error(Box::new(ErrorInner {
            diagnostics,
            cancelled: false,
        }))
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Error::from_diagnostics(vec![diagnostic])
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

/// The "did you mean" suggestion for `name`: the candidate with the smallest edit distance, if any
/// is close.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const MAX_NAME_BYTES: usize = 100;
    if name.len() > MAX_NAME_BYTES {
        return None;
    }
    let lower = name.to_lowercase();
    let tolerance = (lower.chars().count() / 3).max(1);
    // Letter case only breaks ties: `oak` is nearer to `Oak` than to `OAK`.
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
