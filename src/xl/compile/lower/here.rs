//! `here`: what an instantiation rule can ask about the copy that is being drawn.

use super::member::loosely_held;
use crate::base::error::Result;
use crate::xl::compile::program::code::{Column, Expr};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::fault;
use crate::xl::compile::resolve::unknown::unknown;
use crate::xl::compile::{Compiler, Here};
use crate::xl::syntax::ast::{self, Name};

const HERE: [(&str, Here<'static>); 14] = [
    ("i", Here::Index),
    ("n", Here::Count),
    ("p", Here::Position),
    ("rnd", Here::Random),
    ("x", Here::X),
    ("y", Here::Y),
    ("h", Here::Height),
    ("slope", Here::Slope),
    ("aspect", Here::Aspect),
    ("cover", Here::Cover),
    ("n1", Here::N1),
    ("n2", Here::N2),
    ("n3", Here::N3),
    ("season", Here::Season),
];

impl<'a> Compiler<'a> {
    pub(crate) fn here(&mut self, name: &Name) -> Result<Typed> {
        let Some(&(_, what)) = HERE.iter().find(|row| row.0 == name.text) else {
            let names = HERE.map(|row| row.0);
            let advice = format!(
                "it has {}, number(column) and text(column)",
                names.join(", ")
            );
            return Err(unknown(
                name,
                format!("`here` has no `{}`", name.text),
                names,
                advice,
            ));
        };
        let ty = match what {
            Here::Index | Here::Count | Here::Cover => Type::INT,
            Here::Season => self.string_type(),
            _ => Type::FLOAT,
        };
        let expr = Expr::Here(Box::new((what, name.span)));
        Ok(Typed::new(loosely_held(expr, ty), ty))
    }

    /// `here.number("dbh_cm")`
    pub(crate) fn column(&mut self, name: &Name, arguments: &'a [ast::Argument]) -> Result<Typed> {
        let (column, ty, argument) = match (name.text.as_str(), arguments) {
            ("number", [argument]) => (Column::Number, Type::DOUBLE, argument),
            ("number", [argument, fallback]) => {
                let fallback = self.expr_as(&fallback.value, Type::DOUBLE)?;
                (Column::NumberOr(Box::new(fallback)), Type::DOUBLE, argument)
            }
            ("text", [argument]) => (Column::Text, self.string_type(), argument),
            _ => {
                let hint = "write `here.number(\"column\")`, `here.text(\"column\")`, or a field such as `here.i`";
                return Err(fault(
                    name.span,
                    format!("`here` has no such method `{}`", name.text),
                    hint,
                ));
            }
        };
        let title = self.expr_as(&argument.value, self.string_type())?;
        Ok(Typed::new(
            Expr::Column(column, Box::new(title), name.span),
            ty,
        ))
    }
}
