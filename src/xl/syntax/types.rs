//! The grammar of types, and the look-ahead that tells a declaration from an expression.

use super::ast::{Name, Type, TypeKind};
use super::lexer::TokenKind;
use super::parser::{Parsed, Parser, is_primitive};

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> Parsed<Type> {
        let mut ty = self.element_type()?;
        self.dimensions(&mut ty);
        Ok(ty)
    }

    /// A type without its `[]`.
    pub(super) fn element_type(&mut self) -> Parsed<Type> {
        let start = self.at;
        if !self.starts_type(start) {
            return Err(self.expected("a type", "write one such as float, int or String"));
        }
        let mut ty = TypeKind {
            path: vec![self.word()],
            ..TypeKind::default()
        };
        while self.sees(".") && self.is_name(self.at + 1) {
            self.at += 1;
            ty.path.push(self.word());
        }
        if self.after_type_arguments(self.at).is_some() {
            ty.arguments = self.type_arguments()?;
        }
        Ok(self.spanned(start, ty))
    }

    /// Adds each `[]` that follows to `ty`.
    pub(super) fn dimensions(&mut self, ty: &mut Type) {
        while self.sees("[") && self.spells(self.at + 1, "]") {
            self.at += 2;
            ty.kind.dimensions = ty.kind.dimensions.saturating_add(1);
            ty.span = ty.span.to(self.span(self.at - 1));
        }
    }

    pub(super) fn type_list(&mut self) -> Parsed<Vec<Type>> {
        let mut types = vec![self.ty()?];
        while self.eat(",") {
            types.push(self.ty()?);
        }
        Ok(types)
    }

    pub(super) fn type_arguments(&mut self) -> Parsed<Vec<Type>> {
        self.at += 1;
        let mut arguments = Vec::new();
        while !self.sees(">") {
            arguments.push(self.nested(Self::type_argument)?);
            if !self.eat(",") {
                break;
            }
        }
        self.expect(">", "type arguments are written as in ArrayList<Leaf>")?;
        Ok(arguments)
    }

    fn type_argument(&mut self) -> Parsed<Type> {
        let start = self.at;
        if !self.eat("?") || self.eat("extends") {
            return self.ty();
        }
        if self.eat("super") {
            self.ty()?;
        }
        let object = Name {
            text: "Object".into(),
            span: self.since(start),
        };
        let ty = TypeKind {
            path: vec![object],
            ..TypeKind::default()
        };
        Ok(self.spanned(start, ty))
    }

    /// The names in `<T, U extends Node>`, if that follows.
    pub(super) fn type_parameters(&mut self) -> Parsed<Vec<Name>> {
        let mut names = Vec::new();
        if self.eat("<") {
            while names.is_empty() || self.eat(",") {
                names.push(self.name()?);
                while self.eat("extends") || self.eat("&") {
                    self.ty()?;
                }
            }
            self.expect(">", "type parameters are written as in <T>")?;
        }
        Ok(names)
    }

    fn starts_type(&self, index: usize) -> bool {
        self.is_name(index) || is_primitive(self.written(index))
    }

    /// The index after the type that could start at `index`.
    pub(super) fn after_type(&self, mut index: usize) -> Option<usize> {
        if !self.starts_type(index) {
            return None;
        }
        index += 1;
        while self.spells(index, ".") && self.is_name(index + 1) {
            index += 2;
        }
        index = self.after_type_arguments(index).unwrap_or(index);
        while self.spells(index, "[") && self.spells(index + 1, "]") {
            index += 2;
        }
        Some(index)
    }

    fn after_type_arguments(&self, start: usize) -> Option<usize> {
        // A bound keeps a long run of comparisons from being scanned over and over.
        const MOST_TOKENS: usize = 200;
        if !self.spells(start, "<") {
            return None;
        }
        let mut open = 0;
        for index in start..start + MOST_TOKENS {
            match self.kind(index) {
                TokenKind::Mark(b'<') => open += 1,
                TokenKind::Mark(b'>') if open == 1 => return Some(index + 1),
                TokenKind::Mark(b'>') => open -= 1,
                TokenKind::Word | TokenKind::Mark(b',' | b'.' | b'?' | b'[' | b']') => {}
                _ => return None,
            }
        }
        None
    }

    /// Whether a type and then a name stand at `index`.
    pub(super) fn declares(&self, index: usize) -> bool {
        self.after_type(index).is_some_and(|name| {
            let is_operator = self.spells(name, "in") && self.operator_at(name + 1) != Some("=");
            let is_bare_primitive = is_primitive(self.written(index));
            (self.is_name(name) && !is_operator)
                || (is_bare_primitive && self.kind(name) == TokenKind::Word)
        })
    }
}
