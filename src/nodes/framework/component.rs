//! What the components that place copies have in common.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::declaration::{Bool, Declared, extends, finite_vector};
use super::geometry::spline::Path;
use super::numeric::{Rank, Setting};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::limits::Limit;
use crate::nodes::{Node, Placement, Stage, Targets, built_in};
use crate::xl::declare::{Declaration, Method};
use crate::xl::value::Value;

/// Of a trajectory.
const MOST_POINTS: usize = 100_000;

built_in! {
    /// The base of the nodes that place copies.
    ///
    /// `A -multiply-> B` makes copies of `B` and all that follows it; `A -child-> B` puts one at
    /// the tip of `A`.
    Component: Node {
        /// Whether levels of detail may thin it and its copies.
        lod: Bool = true;
    }
    methods: &[Method {
        signature: "void useLod(boolean)",
        help: "Sets `lod`.",
        run: |fields, arguments| {
            fields[Component::index("lod")] = arguments[0].clone();
            Ok(Value::Null)
        },
    }],
}

/// Whether a built-in type is a component, for which [`keeps_detail`] may be asked.
pub(crate) fn has_lod(declaration: &'static Declaration) -> bool {
    extends(declaration, Component::DECLARATION)
}

/// Whether the component with these fields has `useLod(false)`.
pub(crate) fn keeps_detail(fields: &[Value]) -> bool {
    !Component::of(fields).lod()
}

/// The copies of a component that draws nothing of its own; none if nothing would be seen.
pub(crate) fn copies(
    number: Setting,
    stage: &mut dyn Stage,
) -> Result<impl Iterator<Item = Rank> + use<>> {
    warn_if_idle(stage);
    let count = number.count(stage)?;
    Ok(Rank::all(worth_placing(count, stage)?))
}

/// How many of `count` copies would be seen.
pub(crate) fn worth_placing(count: u64, stage: &mut dyn Stage) -> Result<u64> {
    stage.job().limits.check(Limit::Placements, count)?;
    let is_seen = stage.is_drawing() && stage.target_count() > 0;
    Ok(if is_seen { count } else { 0 })
}

fn place_once(
    targets: Targets,
    transform: DAffine3,
    index: u64,
    stage: &mut dyn Stage,
) -> Result<()> {
    stage.place(Placement {
        targets,
        transform,
        index,
        variables: &[],
    })
}

/// Places what is behind the `child` edges.
pub(crate) fn place_children(tip: DAffine3, stage: &mut dyn Stage) -> Result<()> {
    place_once(Targets::Children, tip, u64::MAX, stage)
}

/// Warns if a component that draws nothing of its own has nothing to copy.
pub(crate) fn warn_if_idle(stage: &mut dyn Stage) {
    if stage.is_drawing() && stage.target_count() == 0 {
        let hint = "join it to what it places with -multiply->, as in `Wreath(5) -multiply-> Box`";
        stage.warn(Diagnostic::new("this component has nothing to copy").hint(hint));
    }
}

/// Places what is behind one of the `multiply` edges, at the turtle.
pub(crate) fn place_chosen(target: usize, stage: &mut dyn Stage) -> Result<()> {
    place_once(
        Targets::Chosen(target),
        DAffine3::IDENTITY,
        target as u64,
        stage,
    )
}

/// Treats `multiply` and `child` edges like any other, for a node that makes no copies.
pub(crate) fn pass_on(stage: &mut dyn Stage) -> Result<()> {
    for target in 0..stage.target_count() {
        place_chosen(target, stage)?;
    }
    place_children(DAffine3::IDENTITY, stage)
}

/// Places one copy of what is behind the `multiply` edges.
pub(crate) fn place_copy(
    rank: Rank,
    frame: DAffine3,
    scale: f64,
    stage: &mut dyn Stage,
) -> Result<()> {
    stage.place(Placement {
        targets: Targets::Multiplied,
        transform: frame * DAffine3::from_scale(DVec3::splat(scale)),
        index: rank.index,
        variables: &rank.variables(),
    })
}

/// 360° over the square of the golden ratio.
pub(crate) const GOLDEN_ANGLE: f64 = 137.507_764_050_037_85;

/// The axes of a copy whose head is `polar` radians from z, at an `azimuth` from x. Its y axis,
/// which is a blade's upper side, leans towards z.
pub(crate) fn facing(azimuth: f64, polar: f64) -> DMat3 {
    DMat3::from_rotation_z(azimuth + FRAC_PI_2) * DMat3::from_rotation_x(polar)
}

/// The axes of a copy on a stem, pressed into the stem's xz plane by `amount` from 0 to 1. At 1 its
/// upper side is the stem's.
pub(crate) fn lay_flat(axes: DMat3, amount: f64) -> DMat3 {
    if amount == 0.0 {
        return axes;
    }
    let head = axes.z_axis;
    let sideways = head.truncate().length().copysign(head.x);
    let flat = DQuat::from_rotation_y(sideways.atan2(head.z));
    DMat3::from_quat(DQuat::from_mat3(&axes).slerp(flat, amount.clamp(0.0, 1.0)))
}

/// The curve through the points of a `trajectory`, if there is one.
pub(crate) fn trajectory(numbers: Option<Vec<f64>>) -> Result<Option<Path>> {
    let Some(numbers) = numbers else {
        return Ok(None);
    };
    let hint = "give x, y and z of at least two different points, as in {0,0,0, 0,0,1, 1,0,2}";
    let (points, rest) = numbers.as_chunks::<3>();
    if points.len() < 2 || !rest.is_empty() || points.len() > MOST_POINTS {
        let message = format!("`trajectory` cannot have {} numbers", numbers.len());
        return Err(Error::new(message).hint(hint));
    }
    let points = points
        .iter()
        .map(|point| finite_vector(*point, "trajectory"));
    let path = Path::through(&points.collect::<Result<Vec<_>>>()?);
    if path.length() == 0.0 {
        return Err(Error::new("this `trajectory` has no length").hint(hint));
    }
    Ok(Some(path))
}
