//! How many leaves a spray has, on which `Crown` and `Spray` must agree.

use std::f64::consts::SQRT_2;

use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::botany::allometry::size_class;
use crate::botany::growth::CrownPlan;
use crate::botany::taxon::SprayHabit;
use crate::nodes::components::blade::taxon_leaf;
use crate::nodes::framework::look::Look;
use crate::nodes::{Stage, Variable};

#[derive(Clone, Copy)]
pub(super) struct Foliage {
    pub habit: SprayHabit,
    /// Of one leaf, in square metres.
    leaf_area: f64,
    /// With its stalk.
    leaf_length: f64,
}

/// By [`Variable::Look`].
#[derive(Default)]
struct FoliageCache(FxHashMap<u64, Foliage>);

impl Foliage {
    /// That of the current taxon, or else of a usual broad leaf.
    pub fn current(stage: &mut dyn Stage) -> Result<Foliage> {
        let Some(look) = Look::current(stage) else {
            return Ok(Foliage {
                habit: SprayHabit::default(),
                leaf_area: 0.004,
                leaf_length: 0.1,
            });
        };
        let index = stage.get(Variable::Look) as u64;
        if let Some(known) = stage.cache().of::<FoliageCache>().0.get(&index) {
            return Ok(*known);
        }
        let leaf = &look.taxon.leaf;
        let foliage = Foliage {
            habit: look.spray(),
            leaf_area: (taxon_leaf::mesh(leaf, 0)?.area() * leaf.length.powi(2)).max(1e-8),
            leaf_length: leaf.length + leaf.stalk,
        };
        stage.cache().of::<FoliageCache>().0.insert(index, foliage);
        Ok(foliage)
    }

    /// The leaves of a spray that is `length` long.
    pub fn leaves(&self, length: f64) -> f64 {
        const MAX_SHOOTS: f64 = 400.0;
        let (leaves, per_shoot) = (
            self.habit.density * length * length / self.leaf_area,
            self.habit.leaves_per_shoot(),
        );
        match self.habit.has_needles() {
            true => (leaves / per_shoot).round().clamp(1.0, MAX_SHOOTS) * per_shoot,
            false => leaves.round().clamp(3.0, MAX_SHOOTS * per_shoot.min(20.0)),
        }
    }

    pub fn area(&self, length: f64) -> f64 {
        self.leaves(length) * self.leaf_area
    }

    /// How far the leaves stand out beyond the twigs.
    pub fn fringe(&self) -> f64 {
        0.7 * self.leaf_length
    }

    /// The usual and the least length of a crown's sprays. They come in steps, so that crowns of
    /// many sizes share them. A large crown has longer ones, and not many more than `usual_count`.
    pub fn lengths(&self, plan: &CrownPlan, usual_count: f64) -> (f64, f64) {
        let size = (plan.width * (plan.height - plan.base)).sqrt();
        let for_count = (plan.leaf_area / self.habit.density / usual_count).sqrt();
        let usual = (0.3 * self.habit.size * size.powf(0.45))
            .max(for_count)
            .min(0.5 * size);
        let least = size_class(
            (1.5 * self.leaf_length)
                .max(1.3 * self.habit.shoot)
                .max(0.45 * usual),
            SQRT_2,
        );
        (size_class(usual, SQRT_2).max(least), least)
    }
}
