//! The lexer and parser of XL: source text to an abstract syntax tree (AST) with spans.

pub(crate) mod ast;
mod declarations;
mod expressions;
mod lexer;
mod literals;
mod operands;
mod parser;
mod patterns;
mod rules;
mod statements;
#[cfg(test)]
mod tests;
mod types;

use std::path::Path;

use crate::base::error::{Result, SourceId};
use crate::base::job::Job;
use parser::Parser;

/// Parses one source file. Error recovery lets one pass report several syntax errors.
pub(crate) fn parse(text: &str, source: SourceId, job: &Job) -> Result<ast::Unit> {
    let mut unit = Parser::run(text, source, job, Parser::unit)?;
    unit.name = unit_name(source, job);
    Ok(unit)
}

/// Parses the right side of a rule for `Axiom`, as a file that holds only that rule.
pub(crate) fn parse_axiom(right_side: &str, source: SourceId, job: &Job) -> Result<ast::Unit> {
    let mut unit = Parser::run(right_side, source, job, Parser::axiom)?;
    unit.name = unit_name(source, job);
    Ok(unit)
}

/// Parses a text that is one expression.
pub(crate) fn parse_expression(text: &str, source: SourceId, job: &Job) -> Result<ast::Expr> {
    Parser::run(text, source, job, |parser| {
        let value = parser.expression()?;
        parser.expect_end("give one value, such as 2.5, true or \"text\"")?;
        Ok(value)
    })
}

fn unit_name(source: SourceId, job: &Job) -> String {
    let name = job.sources.get(source).map(|source| source.name.clone());
    let name = name.unwrap_or_default();
    let stem = Path::new(&name).file_stem().unwrap_or_default();
    stem.to_string_lossy().trim().to_owned()
}
