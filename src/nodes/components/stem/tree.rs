//! The `Tree` component: a tapering stem with copies as branches, arranged by phyllotaxis.

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::Stem;
use super::skin::{SkinOptions, StemSkin, sides_for};
use super::spine::{LazyUp, Spine, rotation_towards};
use crate::base::error::Result;
use crate::nodes::framework::component::{
    GOLDEN_ANGLE, flatten_axes, place_children, spherical_axes, trajectory, visible_count,
};
use crate::nodes::framework::declaration::{Bool, choice, warn_if_given};
use crate::nodes::framework::geometry::cdf::TabulatedCdf;
use crate::nodes::framework::numeric::{AttributeSampler, Rank};
use crate::nodes::{Magnitude, Numeric, Placement, Stage, Targets, Variable, built_in};

/// A stem's length over its radius, used when the scene gives no radius.
const SLENDERNESS: f64 = 40.0;

choice! {
    Arrangement { Spiral = "spiral", Alternate = "alternate", Opposite = "opposite", Whorled = "whorled" }
}

built_in! {
    /// Draws a tapering stem, and places copies on it as branches.
    ///
    /// A branch starts on the stem's axis, so it leaves no gap, and a `Tree` that is a branch is
    /// never thicker than the stem there. The first branch points towards +x, with its upper side
    /// towards the tip. For the `branches…` attributes, a curve or a formula's `p` runs over
    /// `branchesRange`; on those marked "along it", over the whole stem. What follows a tree starts
    /// at its tip.
    ///
    /// There are two ways to make branches smaller. `branchesGeometricScale` shrinks a branch with
    /// all that is on it. `branchesGrowthScale` makes it younger: a `Tree` that is a branch gets
    /// shorter and thinner and has fewer branches, and hands that on, while its leaves keep their
    /// size.
    Tree: Stem {
        /// How many branches, at full growth.
        number: Magnitude = 12;
        /// Its length at full growth; that of its `trajectory`, or else 5, if not given.
        stem_length: Magnitude, unit "m";
        /// Along it: its radius at full growth; a fortieth of its length if not given.
        radius: Magnitude, unit "m";
        /// Along it: a factor on the radius, which makes it taper.
        shape: Magnitude = &[1.0, 0.1];
        /// Added to its radius, more and more towards the tip, whatever its growth.
        tip_radius: Magnitude = 0.0, unit "m";
        /// Whether it takes its growth, its density and its greatest thickness from the `Tree`
        /// that bears it. A twig that does not can be shared all over the crown.
        inherit: Bool = true;
        /// The pattern of its branches: one at a time round the stem, one at a time left and
        /// right, in crossed pairs, or in whorls.
        arrangement: Arrangement = "spiral";
        /// How many branches make a whorl.
        whorl: Magnitude = 5;
        /// The turn from one branch, pair or whorl to the next. By default it is the golden angle,
        /// 180°, 90°, or half the gap within a whorl.
        divergence: Numeric, unit "degrees";
        /// The stretch of the stem that bears branches, from 0 at the base to 1 at the tip.
        branches_range: Numeric = &[0.2, 0.95];
        /// Along it: how closely the branches stand, relative to one another.
        branches_distribution: Numeric = 1.0;
        /// How irregular the branches are. At 1 each is moved at random half way to its neighbours,
        /// along the stem and round it; its angle by up to 15°, and its growth by up to 25%.
        branches_jitter: Numeric = 0.0;
        /// The angle between each branch and the stem.
        branches_angle: Numeric = 55.0, unit "degrees";
        /// A further turn of each branch round the stem.
        branches_rotation: Numeric = 0.0, unit "degrees";
        /// From 0 to 1: how far each branch is pressed into the stem's own plane, as in a frond,
        /// with its upper side the way of the stem's.
        branches_flatten: Numeric = 0.0;
        /// How strongly each branch is turned down at its base, as by `RV`.
        branches_gravitropism: Numeric = 0.0;
        /// From 0 to 1: how far each branch or leaf turns its upper side to the sky.
        branches_phototropism: Numeric = 0.0;
        /// How far each branch is rolled about its own head.
        branches_spin: Numeric = 0.0, unit "degrees";
        /// Where each branch starts: 0 is the stem's axis and 1 its surface.
        branches_offset: Numeric = 0.0;
        /// The growth of each branch, as a share of this stem's. A formula reads it as `growth`.
        branches_growth_scale: Magnitude = 1.0;
        /// The size of each branch with all that is on it.
        branches_geometric_scale: Numeric = 1.0;
        /// A factor on the number of branches that each branch has in turn.
        branches_dense: Magnitude = 1.0;
        /// Rounds the branches' growth to this many steps, so that more of them are alike.
        levels: Magnitude = 0;
    }
    example: "P(0x6b5540) Tree(22, stemLength = 6, flare = 0.6, crookedness = 5,\n    branchesAngle = {75, 30}, branchesGrowthScale = {0.8, 1, 0.7, 0.3})\n  -multiply-> Tree(12, stemLength = 2.4, phototropism = 0.6, crookedness = 12)\n  -multiply-> P(0x4f8a2a) Blade(0.35)",
    constructors: [(number), (number, stem_length), (number, stem_length, radius)],
    act: act,
}

/// The stem that bears the branches: its centre line, its tube and its growth scale.
struct StemAxis {
    spine: Spine,
    skin: StemSkin,
    growth: f64,
}

/// Where a branch starts, with the random jitter applied to it.
struct Bud {
    rank: Rank,
    /// The position along the whole stem, from 0 to 1.
    p: f64,
    /// In degrees, as is `angle_jitter`.
    azimuth: f64,
    angle_jitter: f64,
    /// A random factor on the branch's growth scale.
    vigour: f64,
}

fn act(tree: Tree, stage: &mut dyn Stage) -> Result<()> {
    let [growth, dense, parent_radius] = if tree.inherit() {
        [Variable::Growth, Variable::Dense, Variable::ParentRadius]
            .map(|variable| stage.get(variable))
    } else {
        [1.0, 1.0, f64::NAN]
    };
    let path = trajectory(tree.trajectory())?;
    let default_length = path.as_ref().map_or(5.0, |path| path.length());
    let full_length = tree.stem_length().value_or(default_length, stage)?;
    let radius = tree.radius().sampler_or(full_length / SLENDERNESS, stage)?;
    let shape = tree.shape().sampler(stage)?;
    let tip = tree.tip_radius().value(stage)?;
    let mut radius = |p, stage: &mut dyn Stage| {
        Ok(growth * radius.along(p, stage)? * shape.along(p, stage)? + tip * p)
    };

    // A twig that is too thin to look round needs few steps.
    let steps = if sides_for(radius(0.0, stage)?) < 5.0 {
        12
    } else {
        40
    };
    let spine = Spine::trace(*tree, path.as_ref(), full_length * growth, steps, stage)?;
    let options = SkinOptions {
        name: "Tree",
        min_sides: 3,
        min_segments: 1,
        parent_radius: if parent_radius.is_nan() {
            f64::INFINITY
        } else {
            parent_radius
        },
    };
    let skin = StemSkin::new(*tree, &spine, options, &mut radius, stage)?;
    skin.draw(*tree, stage)?;

    let count = (tree.number().value(stage)? * growth * dense).round() as u64;
    let count = visible_count(count, stage)?;
    let axis = StemAxis {
        spine,
        skin,
        growth,
    };
    if count > 0 {
        Branching::new(tree, stage)?.place_all(&axis, count, stage)?;
    }
    let (_, tip_radius) = axis.skin.section(1.0);
    stage.set(
        Variable::ParentRadius,
        if tip_radius > 0.0 {
            tip_radius
        } else {
            f64::NAN
        },
    );
    stage.advance(axis.spine.frame(1.0));
    place_children(DAffine3::IDENTITY, stage)
}

/// Places a stem's branches, with samplers for the attributes that have a value for each branch.
struct Branching<'a> {
    tree: Tree<'a>,
    /// The number of branches at one node of the stem.
    whorl: u64,
    /// The number of steps to which a branch's growth scale is rounded; 0 for no rounding.
    levels: f64,
    up: LazyUp,
    divergence: AttributeSampler,
    angle: AttributeSampler,
    rotation: AttributeSampler,
    flatten: AttributeSampler,
    gravitropism: AttributeSampler,
    phototropism: AttributeSampler,
    spin: AttributeSampler,
    offset: AttributeSampler,
    growth: AttributeSampler,
    scale: AttributeSampler,
    dense: AttributeSampler,
}

impl<'a> Branching<'a> {
    fn new(tree: Tree<'a>, stage: &mut dyn Stage) -> Result<Self> {
        let arrangement = tree.arrangement()?;
        if arrangement != Arrangement::Whorled {
            warn_if_given(tree, "whorl", "arrangement = \"whorled\"", stage);
        }
        let (whorl, divergence) = match arrangement {
            Arrangement::Spiral => (1, GOLDEN_ANGLE),
            Arrangement::Alternate => (1, 180.0),
            Arrangement::Opposite => (2, 90.0),
            Arrangement::Whorled => {
                let whorl = tree.whorl().count(stage)?.max(1);
                (whorl, 180.0 / whorl as f64)
            }
        };
        Ok(Branching {
            tree,
            whorl,
            levels: tree.levels().count(stage)? as f64,
            up: LazyUp::default(),
            divergence: tree.divergence().sampler_or(divergence, stage)?,
            angle: tree.branches_angle().sampler(stage)?,
            rotation: tree.branches_rotation().sampler(stage)?,
            flatten: tree.branches_flatten().sampler(stage)?,
            gravitropism: tree.branches_gravitropism().sampler(stage)?,
            phototropism: tree.branches_phototropism().sampler(stage)?,
            spin: tree.branches_spin().sampler(stage)?,
            offset: tree.branches_offset().sampler(stage)?,
            growth: tree.branches_growth_scale().sampler(stage)?,
            scale: tree.branches_geometric_scale().sampler(stage)?,
            dense: tree.branches_dense().sampler(stage)?,
        })
    }

    fn place_all(&mut self, axis: &StemAxis, count: u64, stage: &mut dyn Stage) -> Result<()> {
        let [first, last] = self.tree.branches_range().interval(stage)?;
        let on_stem = |position: f64| first + (last - first) * position;
        let distribution = self.tree.branches_distribution().sampler(stage)?;
        let cdf = TabulatedCdf::new(|position| distribution.along(on_stem(position), stage))?;
        if cdf.is_empty() {
            return Ok(());
        }
        let jitter = self.tree.branches_jitter().value(stage)?;
        let mut random = (jitter != 0.0).then(|| self.tree.key(stage).child(2).stream());
        let mut next_jitter = || {
            random
                .as_mut()
                .map_or(0.0, |random| jitter * random.between(-0.5, 0.5))
        };

        let internodes = (count.div_ceil(self.whorl) - 1) as f64;
        let mut whorl_azimuth = 0.0;
        for index in 0..count {
            let (node, member) = (index / self.whorl, index % self.whorl);
            let fraction = if internodes > 0.0 {
                (node as f64 + next_jitter()) / internodes
            } else {
                0.5 + next_jitter()
            };
            let rank = Rank {
                index,
                count,
                position: cdf.invert(fraction),
            };
            let turns = (member as f64 + next_jitter() / 2.0) / self.whorl as f64;
            let azimuth = whorl_azimuth + 360.0 * turns + self.rotation.at(rank, stage)?;
            let bud = Bud {
                rank,
                p: on_stem(rank.position),
                azimuth,
                angle_jitter: 30.0 * next_jitter(),
                vigour: 1.0 + 0.5 * next_jitter(),
            };
            self.place(axis, bud, stage)?;
            if member + 1 == self.whorl {
                whorl_azimuth += self.divergence.at(rank, stage)?;
            }
            stage.job().checkpoint()?;
        }
        Ok(())
    }

    fn place(&mut self, axis: &StemAxis, bud: Bud, stage: &mut dyn Stage) -> Result<()> {
        let Bud { rank, p, .. } = bud;
        let (stem_axes, (centre, radius)) = (axis.spine.frame(p).matrix3, axis.skin.section(p));
        let local_axes = spherical_axes(
            bud.azimuth.to_radians(),
            (self.angle.at(rank, stage)? + bud.angle_jitter).to_radians(),
        );
        let local_axes = flatten_axes(local_axes, self.flatten.at(rank, stage)?);
        let outward = stem_axes * local_axes.z_axis.with_z(0.0).normalize_or_zero();
        let origin = centre + outward * radius * self.offset.at(rank, stage)?;
        let axes = self.follow_tropisms(stem_axes * local_axes, rank, stage)?
            * DMat3::from_rotation_z(self.spin.at(rank, stage)?.to_radians());

        let scale = self.scale.at(rank, stage)?;
        let mut growth = axis.growth * (bud.vigour * self.growth.at(rank, stage)?).max(0.0);
        if self.levels > 0.0 && growth > 0.0 {
            growth = (growth * self.levels).round().max(1.0) / self.levels;
        }
        // Rounded down to four steps per doubling, so that similar branches are shared.
        let parent_radius = ((4.0 * (radius / scale.abs()).log2()).floor() / 4.0).exp2();
        let [index, count, position] = rank.variables();
        let dense = self.dense.at(rank, stage)?;
        stage.place(Placement {
            targets: Targets::Multiplied,
            transform: DAffine3::from_mat3_translation(axes * scale, origin),
            index: rank.index,
            variables: &[
                index,
                count,
                position,
                (Variable::Growth, growth),
                (Variable::Dense, dense),
                (
                    Variable::ParentRadius,
                    if radius > 0.0 {
                        parent_radius
                    } else {
                        f64::NAN
                    },
                ),
            ],
        })
    }

    fn follow_tropisms(
        &mut self,
        mut axes: DMat3,
        rank: Rank,
        stage: &mut dyn Stage,
    ) -> Result<DMat3> {
        let gravitropism = self.gravitropism.at(rank, stage)?;
        if gravitropism != 0.0 {
            axes = DMat3::from_quat(rotation_towards(
                axes.z_axis,
                -gravitropism * self.up.get(stage),
            )) * axes;
        }
        let phototropism = self.phototropism.at(rank, stage)?;
        if phototropism != 0.0 {
            // The branch first rolls, which keeps its azimuth, and then pitches to the horizontal.
            let up = self.up.get(stage);
            let roll = (-axes.x_axis.dot(up)).atan2(axes.y_axis.dot(up));
            let pitch = axes.z_axis.dot(up).clamp(-1.0, 1.0).asin();
            let turn = DQuat::from_rotation_z(roll) * DQuat::from_scaled_axis(pitch * DVec3::X);
            axes *= DMat3::from_quat(DQuat::IDENTITY.slerp(turn, phototropism.clamp(0.0, 1.0)));
        }
        Ok(axes)
    }
}
