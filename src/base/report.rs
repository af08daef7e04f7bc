//! Lays a diagnostic out as text, with its source line and a mark under the place.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use super::error::{Diagnostic, Error, Span};
use super::source_map::SourceMap;

/// The most characters shown of each line of a message, which may quote a user's text.
const LONGEST_LINE: usize = 600;
const MOST_LINES: usize = 16;
/// The most bytes marked in a source line.
const LONGEST_MARK: usize = 80;

pub(crate) fn error(sources: &SourceMap, error: &Error) -> String {
    let faults = error.diagnostics().iter();
    let texts: Vec<String> = faults
        .map(|fault| lay_out(sources, Level::ERROR, fault))
        .collect();
    texts.join("\n\n")
}

pub(crate) fn warning(sources: &SourceMap, warning: &Diagnostic) -> String {
    lay_out(sources, Level::WARNING, warning)
}

/// A place as `file:line`.
pub(crate) fn line_of(sources: &SourceMap, span: Span) -> Option<String> {
    let source = sources.get(span.source)?;
    let before = source.text.bytes().take(span.start as usize);
    let line = before.filter(|&byte| byte == b'\n').count() + 1;
    Some(format!("{}:{line}", source.name))
}

fn lay_out(sources: &SourceMap, level: Level<'_>, diagnostic: &Diagnostic) -> String {
    let source = diagnostic
        .span
        .and_then(|span| Some((span, sources.get(span.source)?)));
    let snippet = source.as_ref().map(|(span, source)| {
        let text = source.text.as_str();
        let start = text.floor_char_boundary(span.start as usize);
        let line_end = text[start..]
            .find(['\r', '\n'])
            .map_or(text.len(), |length| start + length);
        let end = (span.end as usize)
            .clamp(start, line_end)
            .min(start + LONGEST_MARK);
        let mark = AnnotationKind::Primary.span(start..text.floor_char_boundary(end));
        Snippet::source(text)
            .path(source.name.as_str())
            .annotation(mark)
    });
    let hint = diagnostic
        .hint
        .as_deref()
        .map(|hint| Level::HELP.message(shorten(hint)));
    let group = level
        .primary_title(shorten(&diagnostic.message))
        .elements(snippet)
        .elements(hint);
    Renderer::plain().render(&[group])
}

/// Keeps a message short, whatever it quotes.
pub(crate) fn shorten(text: &str) -> String {
    let mut lines: Vec<String> = text
        .lines()
        .take(MOST_LINES + 1)
        .map(shorten_line)
        .collect();
    if let Some(beyond) = lines.get_mut(MOST_LINES) {
        *beyond = "…".into();
    }
    lines.join("\n")
}

/// Cuts the middle out of an overlong line, and disarms control characters in it.
fn shorten_line(line: &str) -> String {
    let visible = |c: char| if c.is_control() { '\u{fffd}' } else { c };
    let characters: Vec<char> = line.chars().map(visible).collect();
    if characters.len() <= LONGEST_LINE {
        return characters.into_iter().collect();
    }
    let kept = LONGEST_LINE / 4;
    let (head, tail) = (&characters[..kept], &characters[characters.len() - kept..]);
    head.iter().chain(&['…']).chain(tail).collect()
}
