//! Renders a diagnostic as text, with its source line and the span underlined.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use super::error::{Diagnostic, Error, Span};
use super::source_map::SourceMap;

/// The maximum length of a message's line. A message may quote arbitrary user text.
const MAX_LINE_CHARS: usize = 600;
const MAX_LINES: usize = 16;
/// The maximum length of the underlined part of a source line.
const MAX_UNDERLINE_BYTES: usize = 80;

pub(crate) fn error(sources: &SourceMap, error: &Error) -> String {
    let diagnostics = error.diagnostics().iter();
    let texts: Vec<String> = diagnostics
        .map(|diagnostic| render(sources, Level::ERROR, diagnostic))
        .collect();
    texts.join("\n\n")
}

pub(crate) fn warning(sources: &SourceMap, warning: &Diagnostic) -> String {
    render(sources, Level::WARNING, warning)
}

/// The start of a span as `file:line`.
pub(crate) fn line_of(sources: &SourceMap, span: Span) -> Option<String> {
    let source = sources.get(span.source)?;
    let before = source.text.bytes().take(span.start as usize);
    let line = before.filter(|&byte| byte == b'\n').count() + 1;
    Some(format!("{}:{line}", source.name))
}

fn render(sources: &SourceMap, level: Level<'_>, diagnostic: &Diagnostic) -> String {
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
            .min(start + MAX_UNDERLINE_BYTES);
        let underline = AnnotationKind::Primary.span(start..text.floor_char_boundary(end));
        Snippet::source(text)
            .path(source.name.as_str())
            .annotation(underline)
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

/// Limits the number and length of a message's lines.
pub(crate) fn shorten(text: &str) -> String {
    let mut lines: Vec<String> = text.lines().take(MAX_LINES + 1).map(shorten_line).collect();
    if let Some(beyond) = lines.get_mut(MAX_LINES) {
        *beyond = "…".into();
    }
    lines.join("\n")
}

/// Cuts the middle out of an overlong line, and replaces control characters with U+FFFD.
fn shorten_line(line: &str) -> String {
    let visible = |c: char| if c.is_control() { '\u{fffd}' } else { c };
    let characters: Vec<char> = line.chars().map(visible).collect();
    if characters.len() <= MAX_LINE_CHARS {
        return characters.into_iter().collect();
    }
    let kept = MAX_LINE_CHARS / 4;
    let (head, tail) = (&characters[..kept], &characters[characters.len() - kept..]);
    head.iter().chain(&['…']).chain(tail).collect()
}
