//! The formula parser: turns text into postfix operations by precedence climbing.

use super::functions::{CONSTANTS, FUNCTIONS, OPERATORS, POWER};
use super::{Formula, FormulaFn, Input, PostfixOp, VARIABLES};
use crate::base::error::{Error, Result, nearest};

const MAX_DEPTH: usize = 100;
const NOT: FormulaFn = |a| f64::from(a[0] == 0.0);

pub(super) fn parse(text: &str) -> Result<Formula> {
    let mut parser = FormulaParser {
        text,
        rest: text.trim_start(),
        depth: 0,
        formula: Formula {
            ops: Vec::new(),
            inputs: Vec::new(),
        },
    };
    parser.conditional()?;
    if !parser.rest.is_empty() {
        return Err(parser.unexpected("an operator"));
    }
    Ok(parser.formula)
}

struct FormulaParser<'a> {
    text: &'a str,
    /// The unread text. It never starts with whitespace.
    rest: &'a str,
    depth: usize,
    formula: Formula,
}

impl<'a> FormulaParser<'a> {
    fn conditional(&mut self) -> Result<()> {
        self.binary(0)?;
        if self.eat("?") {
            self.nested(Self::conditional)?;
            self.expect(":")?;
            self.nested(Self::conditional)?;
            self.apply(3, |a| if a[0] != 0.0 { a[1] } else { a[2] }, "?");
        }
        Ok(())
    }

    /// Parses operands joined by operators of at least `min_precedence`.
    fn binary(&mut self, min_precedence: u8) -> Result<()> {
        self.nested(Self::operand)?;
        while let Some(&(symbol, precedence, function)) = OPERATORS
            .iter()
            .find(|(symbol, ..)| self.rest.starts_with(symbol))
            .filter(|(_, precedence, _)| *precedence >= min_precedence)
        {
            self.eat(symbol);
            self.nested(|parser| parser.binary(POWER.min(precedence + 1)))?;
            self.apply(2, function, symbol);
        }
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        if self.eat("-") {
            self.nested(Self::operand)?;
            self.apply(1, |a| -a[0], "-");
        } else if self.eat("!") {
            self.nested(Self::operand)?;
            self.apply(1, NOT, "!");
        } else if self.eat("+") {
            self.nested(Self::operand)?;
        } else if self.eat("(") {
            self.conditional()?;
            self.expect(")")?;
        } else if self
            .rest
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            self.number()?;
        } else {
            self.identifier()?;
        }
        Ok(())
    }

    fn number(&mut self) -> Result<()> {
        let mut previous = ' ';
        let digits = self.take_while(|c| {
            let in_exponent = matches!((previous, c), ('e' | 'E', '+' | '-'));
            previous = c;
            c.is_ascii_alphanumeric() || c == '.' || in_exponent
        });
        let Ok(number) = digits.trim_end_matches(['f', 'd']).parse() else {
            let error = self.error(&format!("`{digits}` is no number"));
            return Err(error.hint("write numbers like 0.25, and products like 2*p"));
        };
        self.formula.ops.push(PostfixOp::Number(number));
        Ok(())
    }

    fn identifier(&mut self) -> Result<()> {
        self.eat("Math.");
        let name = self.take_while(|c| c.is_alphanumeric() || c == '_');
        if name.is_empty() {
            return Err(self.unexpected("a number or a name"));
        }
        if self.eat("(") {
            if !matches!(name, "number" | "text") {
                return self.call(name);
            }
            let column = self.quoted()?;
            self.expect(")")?;
            return self.column(column);
        }
        if let Some((_, number)) = CONSTANTS.iter().find(|(known, _)| *known == name) {
            self.formula.ops.push(PostfixOp::Number(*number));
        } else if let Some((_, input)) = VARIABLES.iter().find(|(known, _)| *known == name) {
            self.input(input.clone());
        } else {
            self.column(name)?;
        }
        Ok(())
    }

    /// Parses a use of a tree list's column, which is a number unless it is compared with a string.
    fn column(&mut self, name: &str) -> Result<()> {
        let start = self.rest;
        let differs = self.eat("!=");
        if (differs || self.eat("==")) && self.rest.starts_with(['\'', '"']) {
            let text = self.quoted()?;
            self.input(Input::ColumnIs(name.into(), text.into()));
            if differs {
                self.apply(1, NOT, "!");
            }
        } else {
            self.rest = start;
            self.input(Input::Column(name.into()));
        }
        Ok(())
    }

    fn quoted(&mut self) -> Result<&'a str> {
        let Some(quote) = ["'", "\""].into_iter().find(|q| self.rest.starts_with(q)) else {
            return Err(self.unexpected("a name in single quotes"));
        };
        let Some((text, rest)) = self.rest[1..].split_once(quote) else {
            return Err(self
                .error("a text never ends")
                .hint("add the closing quote"));
        };
        self.rest = rest.trim_start();
        Ok(text)
    }

    fn call(&mut self, name: &str) -> Result<()> {
        let Some((name, arity, function)) = FUNCTIONS.iter().find(|(known, ..)| *known == name)
        else {
            let names = FUNCTIONS.iter().map(|(known, ..)| *known);
            let hint = match nearest(name, names.clone()) {
                Some(known) => format!("did you mean `{known}`?"),
                None => format!("there are {}", names.collect::<Vec<_>>().join(", ")),
            };
            return Err(self.error(&format!("`{name}` is no function")).hint(hint));
        };
        let mut count = 0;
        while count == 0 || self.eat(",") {
            self.conditional()?;
            count += 1;
        }
        self.expect(")")?;
        if !arity.contains(&count) {
            let wanted = count.clamp(*arity.start(), *arity.end());
            let plural = if wanted == 1 { "" } else { "s" };
            let error = self.error(&format!("`{name}` cannot take {count}"));
            return Err(error.hint(format!("give it {wanted} argument{plural}")));
        }
        self.apply(count, *function, name);
        Ok(())
    }

    fn nested(&mut self, production: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.depth == MAX_DEPTH {
            return Err(Error::new("this formula is nested too deeply").hint("simplify it"));
        }
        self.depth += 1;
        production(self)?;
        self.depth -= 1;
        Ok(())
    }

    fn apply(&mut self, count: usize, function: FormulaFn, name: &'static str) {
        self.formula
            .ops
            .push(PostfixOp::Apply(count, function, name));
    }

    fn input(&mut self, input: Input) {
        let inputs = &mut self.formula.inputs;
        let index = inputs.iter().position(|known| *known == input);
        let index = index.unwrap_or_else(|| {
            inputs.push(input);
            inputs.len() - 1
        });
        self.formula.ops.push(PostfixOp::Input(index));
    }

    fn take_while(&mut self, mut predicate: impl FnMut(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| !predicate(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest.trim_start();
        taken
    }

    fn eat(&mut self, symbol: &str) -> bool {
        let rest = self.rest.strip_prefix(symbol);
        self.rest = rest.map_or(self.rest, str::trim_start);
        rest.is_some()
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{symbol}`")))
        }
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let Some(found) = self.rest.chars().next() else {
            return self
                .error("the text ends too soon")
                .hint(format!("add {wanted}"));
        };
        let hint = match found {
            '=' => "compare with ==".into(),
            '^' => "write a power as p**2".into(),
            '&' | '|' => "join conditions with && or ||".into(),
            ',' => "write decimals with a point".into(),
            _ => format!("write {wanted} there"),
        };
        let column = self.text[..self.text.len() - self.rest.len()]
            .chars()
            .count()
            + 1;
        self.error(&format!("`{found}` is out of place at character {column}"))
            .hint(hint)
    }

    fn error(&self, what: &str) -> Error {
        Error::new(format!("in the formula \"{}\", {what}", self.text))
    }
}
