//! The notation in which GroIMP saves an object as one string:
//! `[de.grogra.math.RGBColor false 1 0 0]`, `camera=(minZ=0.1 …)`, `data={1 2 3}`.

use super::saved::{DEEPEST_OBJECT, Object, Saved, without_package};

pub(super) fn value(text: &str) -> Saved {
    Reader { rest: text }.value(0)
}

/// A list of fields without brackets around it.
pub(super) fn object(text: &str) -> Object {
    Reader { rest: text }.contents(0)
}

/// `MetaGraph:#12` or `/:"/project/objects/images/leaf"`
pub(super) fn shared(text: &str) -> Saved {
    match text.split_once(':') {
        Some(("/", path)) => {
            let name = path.trim_matches('"').rsplit('/').next();
            Saved::Item(name.unwrap_or_default().to_owned())
        }
        Some((_, id)) => Saved::Node(id.trim_start_matches('#').to_owned()),
        None => Saved::Unreadable,
    }
}

struct Reader<'a> {
    rest: &'a str,
}

impl<'a> Reader<'a> {
    fn eat(&mut self, marks: &[char]) -> bool {
        let after = self.rest.trim_start().strip_prefix(marks);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    /// Up to a blank, a bracket or a `=` that is outside quotes.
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

    fn value(&mut self, depth: usize) -> Saved {
        if depth > DEEPEST_OBJECT {
            self.rest = "";
            Saved::Unreadable
        } else if self.eat(&['[']) {
            let class = without_package(self.word());
            Saved::Object(Object {
                class,
                ..self.contents(depth)
            })
        } else if self.eat(&['(', '{']) {
            Saved::Object(self.contents(depth))
        } else if self.eat(&['*']) {
            shared(self.word())
        } else {
            match self.word() {
                "null" => Saved::Null,
                word => Saved::Text(word.trim_matches('"').to_owned()),
            }
        }
    }

    /// Up to and including the closing bracket.
    fn contents(&mut self, depth: usize) -> Object {
        let mut object = Object::default();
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
        assert_eq!(map.part("a").unwrap().class, "Tone");
        assert_eq!(map.part("a").unwrap().number("x"), Some(0.5));
        assert_eq!(map.part("b").unwrap().text, "1 2 ");
        assert_eq!(map.field("image"), Some(&Saved::Item("oak (old)".into())));
        assert_eq!(map.field("c"), Some(&Saved::Null));
    }

    #[test]
    fn endless_brackets_end_the_reading() {
        assert_eq!(object(&"(=".repeat(100_000)).fields.len(), 1);
    }
}
