//! Streams the elements of an XML text, without recursion and without building a tree.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

use crate::base::contain::damaged;
use crate::base::error::{Error, Result};
use crate::base::job::Job;

pub(super) enum XmlEvent<'a> {
    Start(&'a Element<'a>),
    /// The element's name without its prefix, and the text since the last tag.
    End(&'a str, &'a str),
}

pub(super) struct Element<'a>(BytesStart<'a>);

impl Element<'_> {
    /// Without its prefix.
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    pub fn attribute(&self, name: &str) -> Option<Cow<'_, str>> {
        let attribute = self.0.try_get_attribute(name).ok()??;
        Some(
            attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .unwrap_or(attribute.value),
        )
    }
}

/// Calls `visit` at the start and at the end of each element. Its errors get the line's number.
pub(super) fn walk(
    text: &str,
    job: &Job,
    mut visit: impl FnMut(XmlEvent<'_>) -> Result<()>,
) -> Result<()> {
    const CHECK_INTERVAL: usize = 1024;
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let (mut content, mut depth) = (String::new(), 0_usize);
    let at_line = |offset: u64, error: Error| {
        let before = &text.as_bytes()[..(offset as usize).min(text.len())];
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        error.prefixed(&format!("line {line}"))
    };
    for count in 0_usize.. {
        if count.is_multiple_of(CHECK_INTERVAL) {
            job.checkpoint()?;
        }
        let event = reader
            .read_event()
            .map_err(|cause| at_line(reader.error_position(), damaged(cause)))?;
        let outcome = match event {
            Event::Start(start) => {
                depth += 1;
                content.clear();
                visit(XmlEvent::Start(&Element(start)))
            }
            Event::End(end) => {
                depth = depth.saturating_sub(1);
                visit(XmlEvent::End(
                    end.local_name().into_inner(),
                    std::mem::take(&mut content).trim(),
                ))
            }
            Event::Eof if depth > 0 => Err(damaged("it ends within an element")),
            Event::Eof => break,
            other => {
                append_text(&other, &mut content);
                Ok(())
            }
        };
        outcome.map_err(|error| at_line(reader.buffer_position(), error))?;
    }
    Ok(())
}

fn append_text(event: &Event<'_>, content: &mut String) {
    match event {
        Event::Text(text) => content.push_str(text),
        Event::CData(text) => content.push_str(text),
        Event::GeneralRef(name) => {
            let reference = format!("&{};", &**name);
            content.push_str(&escape::unescape(&reference).unwrap_or(Cow::Borrowed(&reference)));
        }
        _ => {}
    }
}
