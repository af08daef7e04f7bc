//! A writer for USD's text syntax. Every name passed to it must already be a valid identifier.

use std::fmt::{self, Display, Formatter};
use std::io::Write;

use glam::Quat;

use crate::base::job::Job;
use crate::export::output_set::WriteResult;

pub(super) struct UsdaWriter<'a> {
    out: &'a mut dyn Write,
    depth: usize,
    job: &'a Job,
}

impl<'a> UsdaWriter<'a> {
    pub fn new(out: &'a mut dyn Write, job: &'a Job) -> Self {
        UsdaWriter { out, depth: 0, job }
    }

    pub fn line(&mut self, line: impl Display) -> WriteResult {
        Ok(writeln!(
            self.out,
            "{:indent$}{line}",
            "",
            indent = 2 * self.depth
        )?)
    }

    /// Writes `head { … }` around whatever `body` writes.
    pub fn block(
        &mut self,
        head: impl Display,
        body: impl FnOnce(&mut Self) -> WriteResult,
    ) -> WriteResult {
        self.line(format_args!("{head} {{"))?;
        self.depth += 1;
        body(self)?;
        self.depth -= 1;
        self.line("}")
    }

    pub fn array<T: Display>(
        &mut self,
        attribute: &str,
        values: impl IntoIterator<Item = T>,
    ) -> WriteResult {
        self.values(attribute, values)?;
        Ok(writeln!(self.out)?)
    }

    /// An array with one value for each vertex.
    pub fn primvar<T: Display>(
        &mut self,
        attribute: &str,
        values: impl IntoIterator<Item = T>,
    ) -> WriteResult {
        self.values(attribute, values)?;
        Ok(writeln!(self.out, " (interpolation = \"vertex\")")?)
    }

    fn values<T: Display>(
        &mut self,
        attribute: &str,
        values: impl IntoIterator<Item = T>,
    ) -> WriteResult {
        write!(
            self.out,
            "{:indent$}{attribute} = [",
            "",
            indent = 2 * self.depth
        )?;
        for (index, value) in values.into_iter().enumerate() {
            if index % (1 << 14) == 0 {
                self.job.checkpoint()?;
            }
            let separator = if index == 0 { "" } else { "," };
            write!(self.out, "{separator}{value}")?;
        }
        Ok(write!(self.out, "]")?)
    }
}

/// Formats numbers as a USD tuple, such as `(1,2,3)`.
pub(super) struct Tuple<const N: usize>(pub [f32; N]);

impl<const N: usize> Tuple<N> {
    /// Rounds to four decimals, which is enough for numbers of about 1 and halves their length.
    pub fn rounded(self) -> Self {
        Tuple(self.0.map(|number| (number * 1e4).round() / 1e4))
    }
}

impl<const N: usize> Display for Tuple<N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, number) in self.0.iter().enumerate() {
            f.write_str(if index == 0 { "(" } else { "," })?;
            // Written in full, a tiny or huge number would be a long run of zeros.
            if *number != 0.0 && !(1e-5..1e9).contains(&number.abs()) {
                write!(f, "{number:e}")?;
            } else {
                write!(f, "{}", number + 0.0)?;
            }
        }
        f.write_str(")")
    }
}

/// USD puts the real part first.
pub(super) fn quaternion(rotation: Quat) -> Tuple<4> {
    Tuple([rotation.w, rotation.x, rotation.y, rotation.z])
}
