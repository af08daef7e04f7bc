//! The sharing report: finds the source lines that keep large parts of a scene from being shared.

use rustc_hash::FxHashMap;

use super::turtle::InputMask;
use crate::base::error::Span;
use crate::nodes::Variable;
use crate::xl::compile::Effect;

/// One read of an input from outside a substructure.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dependency {
    pub input: InputMask,
    pub likelihood: Likelihood,
    pub span: Span,
    /// A phrase that follows "it" in the report, such as "draws a random number".
    reason: &'static str,
}

/// How likely a dependency is to make copies differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likelihood {
    Seldom,
    Sometimes,
    Often,
    Always,
}

impl Dependency {
    pub fn variable(variable: Variable, span: Span) -> Dependency {
        use Variable::*;
        let (likelihood, reason) = match variable {
            Length | LocalLength => (Likelihood::Sometimes, "reads the turtle's length"),
            Diameter | LocalDiameter => (Likelihood::Sometimes, "reads the turtle's diameter"),
            Tropism | LocalTropism | LocalColor | SweepPath => {
                (Likelihood::Seldom, "reads the turtle's state")
            }
            Season | Day | Look | Body | Pitch | InStand | Terrain | TreeList | Absent | Count => {
                (Likelihood::Seldom, "reads its surroundings")
            }
            Index | Position => (Likelihood::Often, "reads the copy's i or p"),
            N1 | N2 | N3 => (
                Likelihood::Often,
                "reads n1, n2 or n3; Arrange's `levels` would round them",
            ),
            X | Y | Height | Slope | Aspect | Cover => {
                (Likelihood::Often, "reads the ground where the copy stands")
            }
            Row => (Likelihood::Often, "reads the copy's row of a tree list"),
            Growth | Dense | ParentRadius => (
                Likelihood::Often,
                "takes its size from the stem that bears it",
            ),
        };
        Dependency {
            input: InputMask::of(variable),
            likelihood,
            span,
            reason,
        }
    }

    /// Whether copies with this dependency are likely to differ.
    pub fn is_per_copy(self) -> bool {
        self.likelihood >= Likelihood::Often
    }

    pub fn attitude(span: Span) -> Dependency {
        Dependency {
            input: InputMask::ATTITUDE,
            likelihood: Likelihood::Often,
            span,
            reason: "depends on which way is up",
        }
    }

    pub fn world(span: Span) -> Dependency {
        Dependency {
            input: InputMask::WORLD,
            likelihood: Likelihood::Always,
            span,
            reason: "depends on where it stands",
        }
    }

    pub fn random(span: Span) -> Dependency {
        let reason = "draws a random number; @Variants on a module of just this part would share a few results";
        Dependency {
            input: InputMask::RANDOM_KEY,
            likelihood: Likelihood::Always,
            span,
            reason,
        }
    }

    pub fn variant(span: Span) -> Dependency {
        let reason = "picks a variant; @Variants on the module around it would share a few results";
        Dependency {
            input: InputMask::RANDOM_KEY,
            likelihood: Likelihood::Often,
            span,
            reason,
        }
    }

    pub fn effect(effect: Effect, span: Span) -> Dependency {
        Dependency {
            input: InputMask::MUTABLE,
            likelihood: Likelihood::Always,
            span,
            reason: effect.describe(),
        }
    }

    pub fn arguments(span: Span) -> Dependency {
        let reason = "gives each copy other arguments; rounding them would share a few results";
        Dependency {
            input: InputMask::NONE,
            likelihood: Likelihood::Often,
            span,
            reason,
        }
    }
}

/// A span of source text that makes copies differ.
#[derive(Clone, Debug)]
pub(crate) struct SharingObstacle {
    pub span: Span,
    /// A phrase that follows "it" in the report, such as "draws a random number".
    pub reason: &'static str,
    /// How many substructures had to be expanded again.
    pub repeats: u64,
    /// The fraction of all stored instances and triangles that those repeats take, from 0 to 1.
    pub fraction: f64,
}

/// The totals of stored and of charged elements when a substructure's expansion began.
#[derive(Clone, Copy)]
pub(super) struct CostMark {
    stored: u64,
    charged: u64,
}

#[derive(Default)]
pub(super) struct SharingReport {
    /// For each span and reason: how many substructures were expanded again, and what they stored.
    costs: FxHashMap<(Span, &'static str), (u64, u64)>,
    charged: u64,
    /// How many distinct substructures each span has produced.
    versions: FxHashMap<Span, u64>,
}

impl SharingReport {
    pub fn mark(&self, stored: u64) -> CostMark {
        CostMark {
            stored,
            charged: self.charged,
        }
    }

    /// Charges `dependency` for the elements that a substructure stored after the mark `since`. The
    /// cost excludes elements already charged to nested dependencies, and the one instance that
    /// even a shared substructure takes.
    pub fn charge(&mut self, dependency: Dependency, since: CostMark, stored: u64) {
        let nested_cost = self.charged - since.charged;
        let cost = stored.saturating_sub(since.stored + nested_cost + 1);
        let entry = self
            .costs
            .entry((dependency.span, dependency.reason))
            .or_default();
        *entry = (entry.0 + 1, entry.1 + cost);
        self.charged += cost;
    }

    /// Counts one more distinct substructure from `span`, and returns whether that span has
    /// produced many.
    pub fn is_one_of_many(&mut self, span: Span) -> bool {
        const FEW: u64 = 32;
        let versions = self.versions.entry(span).or_default();
        *versions += 1;
        *versions > FEW
    }

    /// The dependencies that account for a large fraction of `stored`, the costliest first.
    pub fn obstacles(&self, stored: u64) -> Vec<SharingObstacle> {
        const MIN_COST: u64 = 100;
        const MIN_FRACTION: f64 = 0.1;
        let large = self.costs.iter().filter(|(_, (_, cost))| *cost >= MIN_COST);
        let mut obstacles: Vec<SharingObstacle> = large
            .map(|(&(span, reason), &(repeats, cost))| SharingObstacle {
                span,
                reason,
                repeats,
                fraction: cost as f64 / stored as f64,
            })
            .filter(|obstacle| obstacle.fraction >= MIN_FRACTION)
            .collect();
        obstacles.sort_by(|a, b| b.fraction.total_cmp(&a.fraction).then(a.span.cmp(&b.span)));
        obstacles
    }
}
