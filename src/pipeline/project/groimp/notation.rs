//! Parses the notation in which GroIMP serialises an object as one string:
//! `[de.grogra.math.RGBColor false 1 0 0]`, `camera=(minZ=0.1 …)`, `data={1 2 3}`.

use super::saved::{MAX_OBJECT_DEPTH, SavedObject, SavedValue, without_package};

pub(super) fn value(text: &str) -> SavedValue {
    NotationParser { rest: text }.value(0)
}

/// Parses a list of fields that has no brackets around it.
pub(super) fn object(text: &str) -> SavedObject {
    NotationParser { rest: text }.contents(0)
}

/// Parses a reference to a shared object: `MetaGraph:#12` or `/:"/project/objects/images/leaf"`.
pub(super) fn shared(text: &str) -> SavedValue {
    match text.split_once(':') {
        Some(("/", path)) => {
            let name = path.trim_matches('"').rsplit('/').next();
            SavedValue::Item(name.unwrap_or_default().to_owned())
        }
        Some((_, id)) => SavedValue::Node(id.trim_start_matches('#').to_owned()),
        None => SavedValue::Unreadable,
    }
}

struct NotationParser<'a> {
    rest: &'a str,
}

impl<'a> NotationParser<'a> {
    fn eat(&mut self, marks: &[char]) -> bool {
        let after = self.rest.trim_start().strip_prefix(marks);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    /// Reads up to the next white space, bracket or `=` outside quotes.
    fn word(&mut self) -> &'a str {
        let text = self.rest.trim_start();
        let mut is_quoted = false;
        let end = text.find(|c: char| {
            is_quoted ^= c == '"';
            !is_quoted && (c.is_whitespace() || "=[](){}".contains(c))
        });
        let word;
        (word, self.rest) = text.split_at(end.unwrap_or(text.len()));
        word
    }

    fn value(&mut self, depth: usize) -> SavedValue {
        if depth > MAX_OBJECT_DEPTH {
            self.rest = "";
            SavedValue::Unreadable
        } else if self.eat(&['[']) {
            let class = without_package(self.word());
            SavedValue::Object(SavedObject {
                class,
                ..self.contents(depth)
            })
        } else if self.eat(&['(', '{']) {
            SavedValue::Object(self.contents(depth))
        } else if self.eat(&['*']) {
            shared(self.word())
        } else {
            match self.word() {
                "null" => SavedValue::Null,
                word => SavedValue::Text(word.trim_matches('"').to_owned()),
            }
        }
    }

    /// Reads an object's fields and text, up to and including the closing bracket.
    fn contents(&mut self, depth: usize) -> SavedObject {
        let mut object = SavedObject::default();
        while !self.eat(&[']', ')', '}']) && !self.rest.trim_start().is_empty() {
            let word = self.word();
            if self.eat(&['=']) || word.is_empty() {
                object.fields.push((word.to_owned(), self.value(depth + 1)));
            } else {
                object.text.extend([word, " "]);
            }
        }
        object
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn objects_nest_without_blanks_between_them() {
        let map = object("a=[p.Tone x=0.5]b=(1 2)image=*/:\"/images/oak (old)\" c=null");
        assert_eq!(map.object_field("a").unwrap().class, "Tone");
        assert_eq!(map.object_field("a").unwrap().number("x"), Some(0.5));
        assert_eq!(map.object_field("b").unwrap().text, "1 2 ");
        assert_eq!(
            map.field("image"),
            Some(&SavedValue::Item("oak (old)".into()))
        );
        assert_eq!(map.field("c"), Some(&SavedValue::Null));
    }

    #[test]
    fn parsing_stops_at_the_depth_limit() {
        assert_eq!(object(&"(=".repeat(100_000)).fields.len(), 1);
    }
}
