//! The `Crown` component, which grows a woody skeleton into an envelope and places sprays on it.

use std::ops::RangeInclusive;

use glam::{DAffine3, DMat3};

use super::foliage::Foliage;
use super::wood::WoodDrawer;
use crate::base::error::{Error, Result};
use crate::base::random::Key;
use crate::botany::growth::{CrownPlan, SprayKind, grow_crown, grow_palm};
use crate::botany::taxon::{Habit, LifeForm};
use crate::nodes::framework::component::{Component, place_children, visible_count};
use crate::nodes::framework::declaration::{Int, within};
use crate::nodes::framework::look::Look;
use crate::nodes::framework::numeric::NumericAttribute;
use crate::nodes::{Magnitude, Numeric, Placement, Stage, Targets, Variable, built_in};

/// How finely a crown is made, which decides what it takes to store it and its sprays.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Detail {
    Fine,
    /// For the hundreds of different crowns of a long tree list.
    Coarse,
}

impl Detail {
    fn spray_count(self) -> f64 {
        match self {
            Detail::Fine => 2600.0,
            Detail::Coarse => 600.0,
        }
    }

    /// The pitch that the spray with this `index` is told, in degrees. Few different ones are grown.
    fn pitch_class(self, pitch: f64, index: u64) -> f64 {
        match self {
            // A degree more or less makes a second variant.
            Detail::Fine => (pitch / 30.0).round() * 30.0 + (index % 2) as f64 * -pitch.signum(),
            Detail::Coarse => (pitch / 45.0).round() * 45.0,
        }
    }
}

built_in! {
    /// Grows a trunk, limbs and branches into the shape of a crown, and places copies on them as
    /// sprays of leaves.
    ///
    /// Shoots compete for the lit space in the crown, and the wood's thickness follows the foliage
    /// that it feeds. It grows along the turtle's head. Each copy points away from its branch with
    /// its upper side to the sky, and reads the length that it should have as `here.length`; a
    /// `Spray` does that by itself. One seed gives the same limbs at any size. After a `Taxon`, what
    /// is not given comes from that taxon, and so does the bark.
    Crown: Component {
        /// To the top of its foliage; 12 if not given.
        height: Magnitude, unit "m";
        /// The mean of its extents along x and y; three quarters of its height if not given.
        width: Magnitude, unit "m";
        /// The trunk's diameter at 1.3 m; a thirtieth of the height if not given.
        dbh: Magnitude, unit "cm";
        /// The clear stem: no branch or leaf hangs lower.
        stem: Magnitude, unit "m";
        /// The leaf area in square metres, which sets the number of sprays.
        leaf_area: Magnitude;
        /// The length of the sprays. By default it follows the crown's size.
        spray_length: Magnitude, unit "m";
        /// Where the crown begins, as a share of the height; 0.18 if not given.
        base: Magnitude;
        /// Where it is widest, from 0 at its base to 1 at its top; 0.35 if not given.
        widest: Magnitude;
        /// Its top: 1 is a cone, 2 a dome and 4 nearly flat; 2 if not given.
        roundness: Magnitude;
        /// How far the crown's centre lies towards +x.
        lean: Numeric, unit "m";
        /// From 0 for a trunk that is lost among its limbs, to 1 for one that runs to the top; 0.45
        /// if not given.
        apical_control: Magnitude;
        /// Between the limbs and the trunk; 55 if not given.
        limb_angle: Magnitude, unit "degrees";
        /// Between a branch and the one that bears it; 45 if not given.
        branch_angle: Magnitude, unit "degrees";
        /// From -1 for branches that arch over, to 1 for ends that turn up; 0.3 if not given.
        tropism: Numeric;
        /// From 0 for straight branches to 1 for gnarled ones; 0.35 if not given.
        crookedness: Magnitude;
        /// From 0 for an even surface of foliage, to 1 for separate billows; 0.7 if not given.
        clumping: Magnitude;
        /// From 0 for round billows to 1 for flat tiers; 0.3 if not given.
        layering: Magnitude;
        /// The limbs in a whorl, as on a conifer; 0 if it has no whorls.
        whorl: Magnitude;
        /// How many stems rise from the ground. Together they have the basal area of `dbh`.
        stems: Magnitude;
        /// From 0 for a trunk that keeps its dead limbs and stubs, to 1 for a clean one; 0.7 if not
        /// given.
        shedding: Magnitude;
        /// How much wider the trunk is at the ground, as a share of its radius; 0.35 if not given.
        flare: Magnitude;
        /// The pitch that the sprays seek, from -90 for hanging to 90 for upright; 10 if not given.
        spray_pitch: Numeric, unit "degrees";
        /// From 0 to 1: how far they turn from their branch to that pitch; 0.4 if not given.
        spray_hold: Magnitude;
        /// Fixes its random numbers, so that all its copies are alike and are shared.
        seed: Int = -1;
    }
    example: "Material(texture = \"bark:furrowed\") Crown(9, 8, 40, crookedness = 0.7)\n  -multiply-> P(0x54483a) Spray -multiply-> Material(texture = \"leaf:pinnate\") Blade(0.1)",
    constructors: [(height), (height, width), (height, width, dbh)],
    act: act,
}

/// The crowns that `Taxon` nodes have asked for, indexed by [`Variable::Body`].
#[derive(Default)]
pub(super) struct Bodies(pub Vec<Body>);

#[derive(Clone, Copy)]
pub(super) struct Body {
    pub plan: CrownPlan,
    pub detail: Detail,
    /// Tells it from other bodies of the same plan.
    pub variant: u64,
}

fn act(node: Crown, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let index = stage.get(Variable::Body);
    let body = (!index.is_nan()).then(|| stage.cache().of::<Bodies>().0[index as usize]);
    let (detail, variant) = body.map_or((Detail::Fine, 0), |body| (body.detail, body.variant));
    let plan = plan(node, body.map(|body| body.plan), stage)?;
    let (look, foliage) = (Look::current(stage), Foliage::current(stage)?);
    let key = u64::try_from(node.seed())
        .map_or_else(|_| stage.key(), Key)
        .child(variant);
    let taxon = look.as_ref().map(|look| &*look.taxon);
    let skeleton = match taxon.and_then(|taxon| Some((taxon, taxon.rosette.as_ref()?))) {
        Some((taxon, rosette)) => grow_palm(
            &plan,
            (rosette, &taxon.leaf),
            taxon.names.kind == LifeForm::Palm,
            key,
        ),
        None => {
            let given = node.spray_length().value_if_set(stage)?;
            let given = given
                .map(|length| within(length, 0.01..=100.0, "sprayLength"))
                .transpose()?;
            let (length, min_length) = given
                .map_or(foliage.lengths(&plan, detail.spray_count()), |length| {
                    (length, length)
                });
            let kind = SprayKind {
                length,
                min_length,
                width: foliage.habit.width,
                radius: foliage.habit.base_radius(foliage.leaves(length)),
                leaf_area: &|length| foliage.area(length),
            };
            grow_crown(&plan, kind, key, stage.job())?
        }
    };
    let drawer = WoodDrawer {
        name: "Crown",
        look: look.as_deref(),
        flare: plan.habit.flare,
        key,
        to_turtle: DMat3::IDENTITY,
    };
    drawer.draw(&skeleton.axes, stage)?;
    let count = visible_count(skeleton.attachments.len() as u64, stage)?;
    for (index, spray) in (0..count).zip(&skeleton.attachments) {
        let pitch = spray.axes.z_axis.z.clamp(-1.0, 1.0).asin().to_degrees();
        stage.place(Placement {
            targets: Targets::Multiplied,
            transform: DAffine3::from_mat3_translation(spray.axes, spray.origin),
            index,
            variables: &[
                // Rounded, so that equal lengths are equal to the last bit.
                (Variable::Length, (spray.size * 1e4).round() / 1e4),
                (Variable::Pitch, detail.pitch_class(pitch, index) + 0.0),
            ],
        })?;
    }
    place_children(DAffine3::IDENTITY, stage)
}

/// The crown that the node's attributes describe, with the rest from the taxon or the defaults.
fn plan(node: Crown, of_taxon: Option<CrownPlan>, stage: &mut dyn Stage) -> Result<CrownPlan> {
    let habit = habit(
        node,
        of_taxon.map_or(Habit::default(), |plan| plan.habit),
        stage,
    )?;
    let mut given = |attribute: NumericAttribute, range: RangeInclusive<f64>, name| {
        let value = attribute.value_if_set(stage)?;
        value.map(|value| within(value, range, name)).transpose()
    };
    let height = given(node.height(), 0.01..=500.0, "height")?
        .or(of_taxon.map(|plan| plan.height))
        .unwrap_or(12.0);
    let usual = of_taxon.unwrap_or(CrownPlan {
        height,
        width: 0.75 * height,
        dbh: height / 30.0,
        base: 0.0,
        open_base: 0.0,
        clear: 0.0,
        lean: 0.0,
        leaf_area: 0.0,
        habit,
    });
    let width = given(node.width(), 0.01..=500.0, "width")?.unwrap_or(usual.width);
    let clear = given(node.stem(), 0.0..=500.0, "stem")?.unwrap_or(usual.clear);
    if clear > 0.95 * height {
        return Err(Error::new(format!(
            "a clear stem of {clear} m leaves no crown on a height of {height} m"
        ))
        .hint("give a shorter `stem`, in metres"));
    }
    let [base, open_base] = [usual.base, usual.open_base].map(|base| match of_taxon {
        Some(plan) if !node.base().is_set() => (base * height / plan.height).max(clear),
        _ => (habit.base.min(0.95) * height).max(clear),
    });
    Ok(CrownPlan {
        height,
        width,
        dbh: given(node.dbh(), 0.01..=5000.0, "dbh")?.map_or(usual.dbh, |dbh| dbh / 100.0),
        base,
        open_base,
        clear,
        lean: given(node.lean(), -500.0..=500.0, "lean")?.unwrap_or(usual.lean),
        leaf_area: given(node.leaf_area(), 1e-4..=1e6, "leafArea")?
            .or(of_taxon.map(|plan| plan.leaf_area))
            .unwrap_or(1.1 * width * (width + 2.0 * (height - base))),
        habit,
    })
}

fn habit(node: Crown, mut habit: Habit, stage: &mut dyn Stage) -> Result<Habit> {
    const SHARE: RangeInclusive<f64> = 0.0..=1.0;
    let fields = [
        (&mut habit.base, node.base(), SHARE, "base"),
        (&mut habit.widest, node.widest(), SHARE, "widest"),
        (
            &mut habit.roundness,
            node.roundness(),
            0.05..=20.0,
            "roundness",
        ),
        (
            &mut habit.apical_control,
            node.apical_control(),
            SHARE,
            "apicalControl",
        ),
        (
            &mut habit.limb_angle,
            node.limb_angle(),
            0.0..=360.0,
            "limbAngle",
        ),
        (
            &mut habit.branch_angle,
            node.branch_angle(),
            0.0..=360.0,
            "branchAngle",
        ),
        (&mut habit.tropism, node.tropism(), -1.0..=1.0, "tropism"),
        (
            &mut habit.crookedness,
            node.crookedness(),
            SHARE,
            "crookedness",
        ),
        (&mut habit.clumping, node.clumping(), SHARE, "clumping"),
        (&mut habit.layering, node.layering(), SHARE, "layering"),
        (&mut habit.whorl, node.whorl(), 0.0..=200.0, "whorl"),
        (&mut habit.stems, node.stems(), 0.0..=200.0, "stems"),
        (&mut habit.shedding, node.shedding(), SHARE, "shedding"),
        (&mut habit.flare, node.flare(), SHARE, "flare"),
        (
            &mut habit.spray_pitch,
            node.spray_pitch(),
            -180.0..=180.0,
            "sprayPitch",
        ),
        (&mut habit.spray_hold, node.spray_hold(), SHARE, "sprayHold"),
    ];
    for (field, attribute, range, name) in fields {
        *field = within(attribute.value_or(*field, stage)?, range, name)?;
    }
    Ok(habit)
}
