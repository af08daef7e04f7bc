//! Finds the lines of a scene that keep large parts of it from being shared.

use rustc_hash::FxHashMap;

use super::turtle::Inputs;
use crate::base::error::Span;
use crate::nodes::Variable;
use crate::xl::compile::Effect;

/// One reading of something outside a part.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cause {
    pub input: Inputs,
    pub weight: Weight,
    pub span: Span,
    /// To follow "it".
    reason: &'static str,
}

/// How surely a reading makes copies differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Weight {
    Seldom,
    Sometimes,
    Often,
    Always,
}

impl Cause {
    pub fn variable(variable: Variable, span: Span) -> Cause {
        use Variable::*;
        let (weight, reason) = match variable {
            Length | LocalLength => (Weight::Sometimes, "reads the turtle's length"),
            Diameter | LocalDiameter => (Weight::Sometimes, "reads the turtle's diameter"),
            Tropism | LocalTropism | LocalColor | Trail => {
                (Weight::Seldom, "reads the turtle's state")
            }
            Season | Terrain | TreeList | Count => (Weight::Seldom, "reads its surroundings"),
            Index | Position => (Weight::Often, "reads the copy's i or p"),
            N1 | N2 | N3 => (
                Weight::Often,
                "reads n1, n2 or n3; Arrange's `levels` would round them",
            ),
            X | Y | Height | Slope | Aspect | Cover => {
                (Weight::Often, "reads the ground where the copy stands")
            }
            Row => (Weight::Often, "reads the copy's row of a tree list"),
            Growth | Dense | Bearer => {
                (Weight::Often, "takes its size from the stem that bears it")
            }
        };
        Cause {
            input: Inputs::of(variable),
            weight,
            span,
            reason,
        }
    }

    /// Whether copies that read this are likely to differ.
    pub fn is_per_copy(self) -> bool {
        self.weight >= Weight::Often
    }

    pub fn attitude(span: Span) -> Cause {
        Cause {
            input: Inputs::ATTITUDE,
            weight: Weight::Often,
            span,
            reason: "depends on which way is up",
        }
    }

    pub fn world(span: Span) -> Cause {
        Cause {
            input: Inputs::WORLD,
            weight: Weight::Always,
            span,
            reason: "depends on where it stands",
        }
    }

    pub fn random(span: Span) -> Cause {
        let reason = "draws a random number; @Variants on a module of just this part would share a few results";
        Cause {
            input: Inputs::PLACE,
            weight: Weight::Always,
            span,
            reason,
        }
    }

    pub fn variant(span: Span) -> Cause {
        let reason = "picks a variant; @Variants on the module around it would share a few results";
        Cause {
            input: Inputs::PLACE,
            weight: Weight::Often,
            span,
            reason,
        }
    }

    pub fn effect(effect: Effect, span: Span) -> Cause {
        Cause {
            input: Inputs::MUTABLE,
            weight: Weight::Always,
            span,
            reason: effect.describe(),
        }
    }

    pub fn arguments(span: Span) -> Cause {
        let reason = "gives each copy other arguments; rounding them would share a few results";
        Cause {
            input: Inputs::NONE,
            weight: Weight::Often,
            span,
            reason,
        }
    }
}

/// A place in the text that makes copies differ.
#[derive(Clone, Debug)]
pub(crate) struct Obstacle {
    pub span: Span,
    /// To follow "it".
    pub reason: &'static str,
    /// How many parts had to be expanded again.
    pub repeats: u64,
    /// Their share of the instances and triangles stored, from 0 to 1.
    pub share: f64,
}

/// How much was stored, and how much of it charged to a cause, when a part was begun.
#[derive(Clone, Copy)]
pub(super) struct Reckoning {
    stored: u64,
    charged: u64,
}

#[derive(Default)]
pub(super) struct Blame {
    /// The parts expanded again, and what they stored.
    accounts: FxHashMap<(Span, &'static str), (u64, u64)>,
    charged: u64,
    /// How many different parts each place in the text has made.
    versions: FxHashMap<Span, u64>,
}

impl Blame {
    pub fn open(&self, stored: u64) -> Reckoning {
        Reckoning {
            stored,
            charged: self.charged,
        }
    }

    /// Charges a cause with what a part stored, less what causes inside it were charged with and
    /// less the one instance that even a shared part takes.
    pub fn charge(&mut self, cause: Cause, since: Reckoning, stored: u64) {
        let already = self.charged - since.charged;
        let cost = stored.saturating_sub(since.stored + already + 1);
        let account = self.accounts.entry((cause.span, cause.reason)).or_default();
        *account = (account.0 + 1, account.1 + cost);
        self.charged += cost;
    }

    /// Notes one more different part made at `span`, and tells whether those are now many.
    pub fn is_one_of_many(&mut self, span: Span) -> bool {
        const FEW: u64 = 32;
        let versions = self.versions.entry(span).or_default();
        *versions += 1;
        *versions > FEW
    }

    /// The causes of a large part of all that is stored, the greatest first.
    pub fn obstacles(&self, stored: u64) -> Vec<Obstacle> {
        const LEAST_COST: u64 = 100;
        const LEAST_SHARE: f64 = 0.1;
        let large = self
            .accounts
            .iter()
            .filter(|(_, (_, cost))| *cost >= LEAST_COST);
        let mut obstacles: Vec<Obstacle> = large
            .map(|(&(span, reason), &(repeats, cost))| Obstacle {
                span,
                reason,
                repeats,
                share: cost as f64 / stored as f64,
            })
            .filter(|obstacle| obstacle.share >= LEAST_SHARE)
            .collect();
        obstacles.sort_by(|a, b| b.share.total_cmp(&a.share).then(a.span.cmp(&b.span)));
        obstacles
    }
}
