//! Resource limits for a scene. The defaults are well above real use.

use super::error::{Error, Result};
use super::memory;

/// A quantity that is bounded, so that a runaway scene is refused before it exhausts the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Nesting depth of brackets and expressions in the source text.
    Nesting,
    /// Nesting depth of calls and instantiations.
    Recursion,
    /// Nodes stored in the graph. A node with more than four fields counts as more than one.
    Nodes,
    /// Copies placed by one component, and instances stored in the scene.
    Placements,
    /// Triangles stored in the scene's distinct meshes.
    Triangles,
    /// Elements of one array, list or string.
    Array,
    /// Pixels or cells of one image that is read or rendered.
    Pixels,
    /// Bytes of an archive when unpacked.
    Archive,
    /// Bytes of one source file.
    Source,
    /// Bytes of memory that the whole process holds. By default four fifths of what the system
    /// allows it.
    Memory,
}

impl Limit {
    pub(crate) const ALL: [Limit; 10] = [
        Limit::Nesting,
        Limit::Recursion,
        Limit::Nodes,
        Limit::Placements,
        Limit::Triangles,
        Limit::Array,
        Limit::Pixels,
        Limit::Archive,
        Limit::Source,
        Limit::Memory,
    ];

    /// The limit's name in `--limit NAME=N`.
    pub(crate) fn name(self) -> &'static str {
        self.spec().0
    }

    /// The limit's name, the unit that its error message gives, and its default value.
    fn spec(self) -> (&'static str, &'static str, u64) {
        match self {
            Limit::Nesting => ("nesting", "levels of nesting", 1_000),
            Limit::Recursion => ("recursion", "levels of recursion", 100_000),
            Limit::Nodes => ("nodes", "graph nodes", 16_000_000),
            Limit::Placements => ("placements", "placements", 25_000_000),
            Limit::Triangles => ("triangles", "distinct triangles", 50_000_000),
            Limit::Array => ("array", "elements", 50_000_000),
            Limit::Pixels => ("pixels", "pixels", 150_000_000),
            Limit::Archive => ("archive", "unpacked bytes", 1_000_000_000),
            Limit::Source => ("source", "bytes of source text", 10_000_000),
            Limit::Memory => ("memory", "bytes of memory", *memory::DEFAULT_LIMIT),
        }
    }
}

/// The value of each [`Limit`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits([u64; Limit::ALL.len()]);

impl Default for Limits {
    fn default() -> Self {
        Limits(Limit::ALL.map(|limit| limit.spec().2))
    }
}

impl Limits {
    #[inline]
    pub fn get(&self, limit: Limit) -> u64 {
        self.0[limit as usize]
    }

    pub fn set(&mut self, limit: Limit, value: u64) {
        self.0[limit as usize] = value;
    }

    /// Fails if `amount` exceeds the limit. The hint names the flag that raises it.
    #[inline]
    pub fn check(&self, limit: Limit, amount: u64) -> Result<()> {
        if amount <= self.get(limit) {
            Ok(())
        } else {
            Err(self.exceeded_error(limit, amount))
        }
    }

    #[cold]
    fn exceeded_error(&self, limit: Limit, amount: u64) -> Error {
        let (name, counted, _) = limit.spec();
        let allowed = self.get(limit);
        let enough = amount.max(allowed.saturating_mul(2));
        Error::new(format!(
            "{amount} {counted} are past the limit of {allowed}"
        ))
        .hint(format!(
            "if that is intended, raise the limit with --limit {name}={enough}"
        ))
    }
}
