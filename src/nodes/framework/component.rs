//! The base type and shared helpers of the Xfrog-style components, which place copies.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::declaration::{Bool, Declared, extends, finite_vector};
use super::geometry::spline::Polyline;
use super::numeric::{NumericAttribute, Rank};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::limits::Limit;
use crate::nodes::{Node, Placement, Stage, Targets, built_in};
use crate::xl::declare::{BuiltInMethod, Declaration};
use crate::xl::value::Value;

/// The maximum number of points in a `trajectory`.
const MAX_TRAJECTORY_POINTS: usize = 100_000;

built_in! {
    /// The base of the nodes that place copies.
    ///
    /// `A -multiply-> B` makes copies of `B` and all that follows it; `A -child-> B` puts one at
    /// the tip of `A`.
    Component: Node {
        /// Whether levels of detail may thin it and its copies.
        lod: Bool = true;
    }
    methods: &[BuiltInMethod {
        signature: "void useLod(boolean)",
        help: "Sets `lod`.",
        run: |fields, arguments| {
            fields[Component::index("lod")] = arguments[0].clone();
            Ok(Value::Null)
        },
    }],
}

/// Whether a built-in type is a component. [`keeps_detail`] may be called only for components.
pub(crate) fn has_lod(declaration: &'static Declaration) -> bool {
    extends(declaration, Component::DECLARATION)
}

/// Whether the component with these fields has `useLod(false)`.
pub(crate) fn keeps_detail(fields: &[Value]) -> bool {
    !Component::of(fields).lod()
}

/// A [`Rank`] for each copy that a component places; empty if no copy would be drawn. For
/// components that draw nothing themselves, so it warns if there is no target.
pub(crate) fn copies(
    number: NumericAttribute,
    stage: &mut dyn Stage,
) -> Result<impl Iterator<Item = Rank> + use<>> {
    warn_if_no_targets(stage);
    let count = number.count(stage)?;
    Ok(Rank::all(visible_count(count, stage)?))
}

/// Checks `count` against the placement limit. Returns `count`, or 0 if no copy would be drawn.
pub(crate) fn visible_count(count: u64, stage: &mut dyn Stage) -> Result<u64> {
    stage.job().limits.check(Limit::Placements, count)?;
    let is_visible = stage.is_drawing() && stage.target_count() > 0;
    Ok(if is_visible { count } else { 0 })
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

/// Places the targets of the `child` edges at `tip`.
pub(crate) fn place_children(tip: DAffine3, stage: &mut dyn Stage) -> Result<()> {
    place_once(Targets::Children, tip, u64::MAX, stage)
}

/// Warns if a component that draws nothing itself has no `multiply` target.
pub(crate) fn warn_if_no_targets(stage: &mut dyn Stage) {
    if stage.is_drawing() && stage.target_count() == 0 {
        let hint = "join it to what it places with -multiply->, as in `Wreath(5) -multiply-> Box`";
        stage.warn(Diagnostic::new("this component has nothing to copy").hint(hint));
    }
}

/// Places the target of one `multiply` edge, at the turtle.
pub(crate) fn place_chosen(target: usize, stage: &mut dyn Stage) -> Result<()> {
    place_once(
        Targets::Chosen(target),
        DAffine3::IDENTITY,
        target as u64,
        stage,
    )
}

/// Places every `multiply` and `child` target once, at the turtle. For nodes that make no copies.
pub(crate) fn pass_on(stage: &mut dyn Stage) -> Result<()> {
    for target in 0..stage.target_count() {
        place_chosen(target, stage)?;
    }
    place_children(DAffine3::IDENTITY, stage)
}

/// Places one copy of the `multiply` targets.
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

/// The golden angle in degrees: 360° over the square of the golden ratio.
pub(crate) const GOLDEN_ANGLE: f64 = 137.507_764_050_037_85;

/// The axes of a copy whose head has these spherical angles, in radians: `polar` from z, and
/// `azimuth` from x. The copy's y axis, which is a blade's upper side, leans towards z.
pub(crate) fn spherical_axes(azimuth: f64, polar: f64) -> DMat3 {
    DMat3::from_rotation_z(azimuth + FRAC_PI_2) * DMat3::from_rotation_x(polar)
}

/// Rotates the axes of a copy on a stem into the stem's xz plane, by `amount` from 0 to 1. At 1 the
/// copy's upper side faces the same way as the stem's.
pub(crate) fn flatten_axes(axes: DMat3, amount: f64) -> DMat3 {
    if amount == 0.0 {
        return axes;
    }
    let head = axes.z_axis;
    let sideways = head.truncate().length().copysign(head.x);
    let flat = DQuat::from_rotation_y(sideways.atan2(head.z));
    DMat3::from_quat(DQuat::from_mat3(&axes).slerp(flat, amount.clamp(0.0, 1.0)))
}

/// The spline through the points of a `trajectory` attribute; `None` if the attribute is unset.
pub(crate) fn trajectory(numbers: Option<Vec<f64>>) -> Result<Option<Polyline>> {
    let Some(numbers) = numbers else {
        return Ok(None);
    };
    let hint = "give x, y and z of at least two different points, as in {0,0,0, 0,0,1, 1,0,2}";
    let (points, rest) = numbers.as_chunks::<3>();
    if points.len() < 2 || !rest.is_empty() || points.len() > MAX_TRAJECTORY_POINTS {
        let message = format!("`trajectory` cannot have {} numbers", numbers.len());
        return Err(Error::new(message).hint(hint));
    }
    let points = points
        .iter()
        .map(|point| finite_vector(*point, "trajectory"));
    let path = Polyline::spline_through(&points.collect::<Result<Vec<_>>>()?);
    if path.length() == 0.0 {
        return Err(Error::new("this `trajectory` has no length").hint(hint));
    }
    Ok(Some(path))
}
