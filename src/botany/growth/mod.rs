//! Grows the woody skeleton of a crown, and the twigs of a spray.
//!
//! Shoots compete for the lit space within an envelope, as in space colonisation (Runions et al.
//! 2007): each goes to the largest gap that is left. It springs from the bud that reaches that gap at
//! the least cost of new wood and of transport from the root (Cuntz et al. 2010). Since the largest
//! gaps are filled first, limbs come before branches, and one seed gives the same limbs at any size.

mod branching;
mod crown;
mod envelope;
mod rosette;
mod spray;
mod wood;

use glam::{DMat3, DVec3};

use super::taxon::Habit;
use crate::base::random::Stream;
pub(crate) use crown::{BREAST_HEIGHT, SprayKind, grow_crown};
pub(crate) use rosette::{grow_palm, grow_rosette};
pub(crate) use spray::{SprayPlan, grow_brush, grow_spray};

/// What a crown is to be. Lengths are in metres, and z is up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CrownPlan {
    pub height: f64,
    /// The mean of its extents along x and y.
    pub width: f64,
    /// The trunk's diameter at breast height.
    pub dbh: f64,
    /// The height at which the crown begins.
    pub base: f64,
    /// The same on its side towards +x.
    pub open_base: f64,
    /// Nothing but the trunk is lower than this.
    pub clear: f64,
    /// How far the crown's centre lies towards +x.
    pub lean: f64,
    pub leaf_area: f64,
    pub habit: Habit,
}

/// A point on the centre line of an [`Axis`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Section {
    pub centre: DVec3,
    pub radius: f64,
}

/// A trunk, limb or twig, from its base to its tip. It has at least two sections.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub sections: Vec<Section>,
    /// Whether it stands on the ground.
    pub is_trunk: bool,
    pub is_dead: bool,
}

/// Where a spray, a leaf or a flower is attached.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attachment {
    pub origin: DVec3,
    /// It runs along z, with its upper side towards y.
    pub axes: DMat3,
    /// A spray's length, or a factor on a leaf's.
    pub size: f64,
}

#[derive(Default)]
pub(crate) struct Skeleton {
    pub axes: Vec<Axis>,
    /// The sprays of a crown, or the leaves of a spray.
    pub attachments: Vec<Attachment>,
    /// The ends of a spray's twigs.
    pub tips: Vec<Attachment>,
}

/// The unit vector with this azimuth and pitch, in radians.
fn heading(azimuth: f64, pitch: f64) -> DVec3 {
    DVec3::new(
        azimuth.cos() * pitch.cos(),
        azimuth.sin() * pitch.cos(),
        pitch.sin(),
    )
}

/// Axes whose z is `head`, and whose y is as near to `upper` as it can be.
fn axes_along(head: DVec3, upper: DVec3) -> DMat3 {
    let left = upper
        .cross(head)
        .try_normalize()
        .unwrap_or_else(|| head.any_orthonormal_vector());
    DMat3::from_cols(left, head.cross(left), head)
}

/// The axes of a shoot that heads this way with its upper side to the sky. Angles are in radians.
pub(crate) fn upright_axes(azimuth: f64, pitch: f64) -> DMat3 {
    let upper = heading(azimuth, pitch + std::f64::consts::FRAC_PI_2);
    axes_along(heading(azimuth, pitch), upper)
}

/// A direction that is uniform over the sphere.
pub(crate) fn any_direction(random: &mut Stream) -> DVec3 {
    heading(
        std::f64::consts::TAU * random.unit(),
        random.between(-1.0, 1.0).asin(),
    )
}
