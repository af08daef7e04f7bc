//! The taxon that a `Taxon` node has chosen, as the components after it read it.

use std::rc::Rc;

use crate::botany::phenology::Phase;
use crate::botany::taxon::{SprayHabit, Taxon};
use crate::nodes::{Cache, Stage, Variable};

/// All that decides how a plant's sprays look. Plants of any size share it.
pub(crate) struct Look {
    pub taxon: Rc<Taxon>,
    pub phase: Phase,
    pub is_purple: bool,
    pub is_weeping: bool,
}

/// Indexed by [`Variable::Look`].
#[derive(Default)]
struct Looks(Vec<Rc<Look>>);

impl Look {
    /// That of the nearest `Taxon` before the current node.
    pub fn current(stage: &mut dyn Stage) -> Option<Rc<Look>> {
        let index = stage.get(Variable::Look);
        (!index.is_nan()).then(|| stage.cache().of::<Looks>().0[index as usize].clone())
    }

    /// Its value of [`Variable::Look`], which is the same for equal looks.
    pub fn register(self, cache: &mut Cache) -> usize {
        let Looks(looks) = cache.of();
        let is_same = |known: &Rc<Look>| {
            Rc::ptr_eq(&known.taxon, &self.taxon)
                && (known.phase, known.is_purple, known.is_weeping)
                    == (self.phase, self.is_purple, self.is_weeping)
        };
        looks.iter().position(is_same).unwrap_or_else(|| {
            looks.push(Rc::new(self));
            looks.len() - 1
        })
    }

    pub fn spray(&self) -> SprayHabit {
        let own = self.taxon.spray;
        match self.is_weeping {
            true => SprayHabit {
                size: own.size.max(1.4),
                density: own.density.min(0.18),
                width: own.width.min(0.3),
                ..own
            },
            false => own,
        }
    }
}
