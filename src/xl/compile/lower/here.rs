//! Lowers `here`, through which an instantiation rule reads the properties of the copy that is
//! being drawn.

use super::member::convert_to_static_type;
use crate::base::error::Result;
use crate::xl::compile::program::ir::{ColumnRead, Expr};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::error_at;
use crate::xl::compile::resolve::unresolved::unresolved_name;
use crate::xl::compile::{Compiler, Here};
use crate::xl::syntax::ast::{self, Name};

const HERE: [(&str, Here<'static>); 15] = [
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
    ("length", Here::Length),
];

impl<'a> Compiler<'a> {
    pub(crate) fn here(&mut self, name: &Name) -> Result<TypedExpr> {
        let Some(&(_, field)) = HERE.iter().find(|row| row.0 == name.text) else {
            let names = HERE.map(|row| row.0);
            let advice = format!(
                "it has {}, number(column) and text(column)",
                names.join(", ")
            );
            return Err(unresolved_name(
                name,
                format!("`here` has no `{}`", name.text),
                names,
                advice,
            ));
        };
        let ty = match field {
            Here::Index | Here::Count | Here::Cover => Type::INT,
            Here::Season => self.string_type(),
            _ => Type::FLOAT,
        };
        let expr = Expr::Here(Box::new((field, name.span)));
        Ok(TypedExpr::new(convert_to_static_type(expr, ty), ty))
    }

    /// `here.number("dbh_cm")`
    pub(crate) fn here_column(
        &mut self,
        name: &Name,
        arguments: &'a [ast::Argument],
    ) -> Result<TypedExpr> {
        let (column, ty, argument) = match (name.text.as_str(), arguments) {
            ("number", [argument]) => (ColumnRead::Number, Type::DOUBLE, argument),
            ("number", [argument, fallback]) => {
                let fallback = self.expr_as(&fallback.value, Type::DOUBLE)?;
                (
                    ColumnRead::NumberOr(Box::new(fallback)),
                    Type::DOUBLE,
                    argument,
                )
            }
            ("text", [argument]) => (ColumnRead::Text, self.string_type(), argument),
            _ => {
                let hint = "write `here.number(\"column\")`, `here.text(\"column\")`, or a field such as `here.i`";
                return Err(error_at(
                    name.span,
                    format!("`here` has no such method `{}`", name.text),
                    hint,
                ));
            }
        };
        let column_name = self.expr_as(&argument.value, self.string_type())?;
        Ok(TypedExpr::new(
            Expr::Column(column, Box::new(column_name), name.span),
            ty,
        ))
    }
}
