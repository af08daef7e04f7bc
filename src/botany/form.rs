//! How pruning, a cultivar and the neighbours change a taxon's crown, and the classes of size by
//! which plants share a body.

use super::allometry::{Sizes, size_class};
use super::growth::CrownPlan;
use super::taxon::{Habit, LifeForm, Taxon};

/// The ratios between neighbouring classes. A body is scaled by at most their square roots, which
/// keeps a trunk within 10% of its diameter, and a leaf within 15% of its proportions.
const HEIGHT_STEP: f64 = 1.14;
const WIDTH_STEP: f64 = 1.16;
const TRUNK_STEP: f64 = 1.15;
/// The share of its leaves that a crown of the same size lacks in a closed stand.
const SHADE_LOSS: f64 = 0.5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    #[default]
    Natural,
    /// With a stem that is clear above head height.
    Street,
    Columnar,
    Multistem,
    Pollard,
    Weeping,
}

/// A plant's place among its neighbours, in the few classes that get bodies of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Situation {
    /// 0 in the open, and 1 in a closed stand.
    pub crowding: f64,
    /// Whether it is open towards +x alone, as at the edge of a wood.
    pub is_at_edge: bool,
}

/// One plant, before it is rounded to its class.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Specimen {
    pub sizes: Sizes,
    pub is_crown_measured: bool,
    /// No branch or leaf hangs lower than this.
    pub clear_stem: Option<f64>,
    pub form: Form,
    pub situation: Situation,
}

impl Form {
    /// The factor on a height that was not measured.
    pub fn height_factor(self) -> f64 {
        match self {
            Form::Pollard => 0.5,
            Form::Weeping | Form::Multistem => 0.75,
            _ => 1.0,
        }
    }

    /// The greatest width of a crown that was not measured, as a share of the height.
    fn max_width(self) -> f64 {
        match self {
            Form::Columnar => 0.27,
            Form::Pollard => 0.7,
            _ => f64::INFINITY,
        }
    }

    /// The width of a crown of this form, on a plant that would have these `sizes`.
    pub fn width_of(self, sizes: Sizes, is_measured: bool) -> f64 {
        match is_measured {
            true => sizes.crown,
            false => sizes.crown.min(self.max_width() * sizes.height),
        }
    }

    fn applied_to(self, habit: Habit) -> Habit {
        match self {
            Form::Natural | Form::Street => habit,
            Form::Columnar => Habit {
                base: habit.base.min(0.1),
                widest: 0.35,
                roundness: 1.7,
                apical_control: 0.9,
                limb_angle: 22.0,
                branch_angle: 25.0,
                tropism: 0.7,
                crookedness: 0.5 * habit.crookedness,
                clumping: 0.4,
                layering: 0.0,
                whorl: 0.0,
                spray_pitch: 75.0,
                spray_hold: 0.8,
                ..habit
            },
            Form::Multistem => Habit {
                stems: habit.stems.max(4.0),
                widest: habit.widest.max(0.5),
                whorl: 0.0,
                ..habit
            },
            Form::Pollard => Habit {
                base: 0.45,
                widest: 0.45,
                roundness: 2.2,
                apical_control: 0.0,
                limb_angle: 5.0,
                branch_angle: 8.0,
                tropism: 0.25,
                crookedness: 0.08,
                clumping: 0.0,
                whorl: 0.0,
                stems: 1.0,
                shedding: 1.0,
                spray_hold: 0.0,
                ..habit
            },
            Form::Weeping => Habit {
                base: habit.base.min(0.1),
                widest: 0.3,
                roundness: 2.4,
                tropism: -0.9,
                layering: 0.0,
                whorl: 0.0,
                spray_pitch: -85.0,
                spray_hold: 0.9,
                ..habit
            },
        }
    }
}

impl Specimen {
    /// The crown of its class.
    pub fn plan(&self, taxon: &Taxon) -> CrownPlan {
        let (
            table,
            Situation {
                crowding,
                is_at_edge,
            },
        ) = (&taxon.size, self.situation);
        let height = size_class(self.sizes.height, HEIGHT_STEP);
        let mut scale = self.sizes.height / height;
        let measured_width = self.is_crown_measured.then(|| {
            let width = height * size_class(self.sizes.crown / self.sizes.height, WIDTH_STEP);
            scale = self.sizes.crown / width;
            width
        });
        let dbh = size_class(self.sizes.dbh / scale, TRUNK_STEP);
        let width = measured_width.unwrap_or_else(|| {
            table
                .crown_for(dbh, height, crowding)
                .min(self.form.max_width() * height)
        });

        let habit = self.form.applied_to(taxon.habit);
        let lifted = (self.form == Form::Street && taxon.names.kind == LifeForm::Tree)
            .then(|| (2.0 + 0.08 * height).min(0.45 * height));
        // Rounded up, to hold at the least scale of the class.
        let given = self
            .clear_stem
            .map(|stem| (stem * HEIGHT_STEP.sqrt() * 10.3).ceil() / 10.0);
        let clear = given.or(lifted).unwrap_or(0.0).min(0.9 * height);
        // A sapling keeps its lower branches, even in a stand.
        let maturity = (height / 12.0).min(1.0);
        let raised = if taxon.names.kind == LifeForm::Conifer {
            maturity
        } else {
            1.0
        };
        let free_base = habit.base * raised;
        let in_stand = table
            .stand
            .map_or(free_base, |stand| (stand.base * maturity).max(free_base));
        let base = (height * (free_base + (in_stand - free_base) * crowding)).max(clear);
        let open_base = if is_at_edge {
            (height * free_base).max(clear)
        } else {
            base
        };
        let depth = height - base.midpoint(open_base);
        let youth = 1.0 - (height / table.height[table.height.len() - 1] / 0.7).min(1.0);
        CrownPlan {
            height,
            width,
            dbh: dbh / 100.0,
            base,
            open_base,
            clear,
            lean: if is_at_edge {
                0.2 * width
            } else {
                0.25 * crowding * width
            },
            leaf_area: (1.0 - SHADE_LOSS * crowding)
                * table.leaf_area(dbh, (width, depth), taxon.habit.base * raised),
            habit: self.at_age(habit, youth, taxon),
        }
    }

    /// A young tree has a leader and a pointed top, and so has one that races its neighbours.
    fn at_age(&self, habit: Habit, youth: f64, taxon: &Taxon) -> Habit {
        if taxon.size.stand.is_none() || !matches!(self.form, Form::Natural | Form::Street) {
            return habit;
        }
        let crowding = self.situation.crowding;
        let towards = |own: f64, target: f64, share: f64| own + (target - own) * share;
        Habit {
            apical_control: towards(habit.apical_control, 1.0, (0.7 * youth).max(0.3 * crowding)),
            roundness: towards(habit.roundness, habit.roundness.min(1.4), youth),
            widest: towards(habit.widest, habit.widest.min(0.3), youth)
                + habit.widest
                    * if self.situation.is_at_edge {
                        -0.4
                    } else {
                        0.4 * crowding
                    },
            crookedness: habit.crookedness * (1.0 - 0.5 * youth),
            shedding: towards(habit.shedding, 1.0, youth) * (1.0 - 0.5 * crowding),
            flare: habit.flare * (1.0 - 0.6 * youth),
            ..habit
        }
    }
}
