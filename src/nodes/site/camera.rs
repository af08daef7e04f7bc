//! The `Camera` node: named viewpoints, which may stand at eye height over the ground.

use glam::{DVec2, DVec3};

use super::burial::Burials;
use super::ground::TerrainGround;
use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{
    Double, Floats, Optional, Text, choice, finite, positive, positive_if_given, warn_if_given,
};
use crate::nodes::{Node, Stage, built_in};
use crate::scene::{self, Projection};

choice! {
    View { Perspective = "perspective", Plan = "plan", Panorama = "panorama" }
}

built_in! {
    /// A named viewpoint. The first is the default, and `--camera` picks another.
    ///
    /// Places are in the scene's frame, wherever the turtle is. `{x, y}` without z means eye height
    /// over the ground. The frame is 36 mm wide, so the 50 mm lens sees 39.6° across.
    Camera: Node {
        /// Its name for `--camera`.
        name: Text;
        /// Where it stands: {x, y} or {x, y, z}. For a plan, the centre of the picture.
        at: Floats, unit "m";
        /// What it looks at: {x, y} or {x, y, z}. By default the origin, and north in a panorama.
        look_at: Floats, unit "m";
        /// The direction of view, clockwise from north, in place of `lookAt`.
        azimuth: Optional, unit "degrees";
        /// With `azimuth`: how far it looks above the horizon.
        elevation: Double = 0.0, unit "degrees";
        /// The focal length.
        lens: Double = 50.0, unit "mm";
        /// A plan looks straight down with north at the top; a panorama looks all round.
        projection: View = "perspective";
        /// How much of the ground a plan shows, from west to east; by default the whole scene.
        width: Optional, unit "m";
        /// The height over the ground of a place without z.
        eye_height: Double = scene::EYE_HEIGHT, unit "m";
        /// The f-number, for depth of field. If not given, everything is sharp.
        f_stop: Optional;
        /// The distance that is sharp; by default that of `lookAt`.
        focus: Optional, unit "m";
        /// How much brighter than the automatic exposure the picture is.
        exposure: Double = 0.0, unit "stops";
    }
    example: "Camera(\"low\", at = {4, -7, 0.5}, lookAt = {0, 0, 1.5}, lens = 35) Cone(3, 1)",
    constructors: [(name)],
    act: set_up,
}

/// A position with an optional z. Without z, it is at eye height over the ground.
#[derive(Clone, Copy)]
struct CameraPoint(DVec2, Option<f64>);

/// A camera's position and aim as the scene gave them, before ground heights are resolved.
#[derive(Clone, Copy)]
struct CameraPlacement {
    at: CameraPoint,
    aim: CameraAim,
    eye_height: f64,
}

#[derive(Clone, Copy)]
enum CameraAim {
    At(CameraPoint),
    Along(DVec3),
}

/// The cameras declared before any terrain, with their indices. They are moved onto the ground when
/// the first terrain is drawn.
#[derive(Default)]
struct PendingCameras(Vec<(usize, CameraPlacement)>);

fn set_up(node: Camera, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let ground = TerrainGround::in_scene(stage);
    let (placement, projection) = placement(node)?;
    let (at, look_at) = placement.resolve(ground.as_deref())?;
    warn_of_unused(node, placement, stage)?;
    let name = match node.name() {
        Some(name) => name.to_owned(),
        None => {
            // Each copy adds a camera, so read the world frame to prevent sharing.
            stage.world();
            free_name(stage.scene().cameras())
        }
    };
    let camera = scene::Camera {
        lens: positive(node.lens(), "lens")?,
        projection,
        f_stop: positive_if_given(node.f_stop(), "fStop")?,
        focus: positive_if_given(node.focus(), "focus")?,
        exposure: finite(node.exposure(), "exposure")?,
        ..scene::Camera::new(name, at, look_at)
    };
    let cameras = stage.scene().cameras();
    match cameras.iter().find(|other| other.name == camera.name) {
        Some(other) if *other == camera => return Ok(()),
        Some(_) => {
            return Err(Error::new(format!(
                "there is a camera named \"{}\" already",
                camera.name
            ))
            .hint("give each its own name"));
        }
        None => cameras.push(camera),
    }
    let (index, span) = (cameras.len() - 1, stage.span());
    stage.cache().of::<Burials>().cameras.push((index, span));
    if ground.is_none() {
        stage
            .cache()
            .of::<PendingCameras>()
            .0
            .push((index, placement));
    }
    Ok(())
}

/// The next unused name of `camera1`, `camera2` and so on.
fn free_name(cameras: &[scene::Camera]) -> String {
    let number = |camera: &scene::Camera| camera.name.strip_prefix("camera")?.parse::<u32>().ok();
    let last = cameras.iter().filter_map(number).max().unwrap_or(0);
    format!("camera{}", u64::from(last) + 1)
}

fn warn_of_unused(node: Camera, placement: CameraPlacement, stage: &mut dyn Stage) -> Result<()> {
    let is_plan = node.projection()? == View::Plan;
    if is_plan {
        warn_if_given(node, "azimuth", "another `projection`", stage);
    } else {
        warn_if_given(node, "width", "projection = \"plan\"", stage);
    }
    if is_plan || matches!(placement.aim, CameraAim::At(_)) {
        warn_if_given(node, "elevation", "`azimuth`, in place of `lookAt`", stage);
    }
    if node.f_stop().is_none() {
        warn_if_given(node, "focus", "`fStop`", stage);
    }
    Ok(())
}

/// Moves the cameras that were declared before this ground onto it.
pub(super) fn resolve_pending(ground: &TerrainGround, stage: &mut dyn Stage) -> Result<()> {
    for (index, placement) in std::mem::take(&mut stage.cache().of::<PendingCameras>().0) {
        let camera = &mut stage.scene().cameras()[index];
        (camera.at, camera.look_at) = placement.resolve(Some(ground))?;
    }
    Ok(())
}

fn placement(node: Camera) -> Result<(CameraPlacement, Projection)> {
    let (at, look_at) = (
        parse_point(node.at(), "at")?,
        parse_point(node.look_at(), "lookAt")?,
    );
    let origin = CameraPoint(DVec2::ZERO, None);
    let eye_height = finite(node.eye_height(), "eyeHeight")?;
    let view = node.projection()?;
    if view == View::Plan {
        let centre = look_at.or(at).unwrap_or(origin).0;
        let placement = CameraPlacement {
            at: CameraPoint(centre, Some(1.0)),
            aim: CameraAim::Along(DVec3::NEG_Z),
            eye_height,
        };
        return Ok((
            placement,
            Projection::Plan {
                width: positive_if_given(node.width(), "width")?,
            },
        ));
    }
    let at = at
        .or((view == View::Panorama).then_some(origin))
        .ok_or_else(|| {
            Error::new("this Camera does not say where it stands")
                .hint("add at = {x, y} for eye height, or at = {x, y, z}")
        })?;
    let aim = match (look_at, node.azimuth()) {
        (Some(_), Some(_)) => {
            return Err(
                Error::new("this Camera has both `lookAt` and `azimuth`").hint("keep one of them")
            );
        }
        (Some(target), None) => CameraAim::At(target),
        (None, None) if view == View::Perspective && at.0 != DVec2::ZERO => CameraAim::At(origin),
        (None, azimuth) => {
            /// The distance to the look-at point of a camera that has only a direction, in metres.
            const DISTANCE: f64 = 20.0;
            let (east, north) = finite(azimuth.unwrap_or(0.0), "azimuth")?
                .to_radians()
                .sin_cos();
            let (up, horizontal) = finite(node.elevation(), "elevation")?
                .to_radians()
                .sin_cos();
            CameraAim::Along(DVec3::new(east * horizontal, north * horizontal, up) * DISTANCE)
        }
    };
    let projection = if view == View::Panorama {
        Projection::Panorama
    } else {
        Projection::Perspective
    };
    Ok((
        CameraPlacement {
            at,
            aim,
            eye_height,
        },
        projection,
    ))
}

fn parse_point(numbers: Option<Vec<f64>>, name: &str) -> Result<Option<CameraPoint>> {
    let flat = |x, y| Ok::<_, Error>(DVec2::new(finite(x, name)?, finite(y, name)?));
    match numbers.as_deref() {
        None => Ok(None),
        Some(&[x, y]) => Ok(Some(CameraPoint(flat(x, y)?, None))),
        Some(&[x, y, z]) => Ok(Some(CameraPoint(flat(x, y)?, Some(finite(z, name)?)))),
        Some(_) => Err(Error::new(format!("`{name}` must be two or three numbers"))
            .hint("write {x, y} for eye height, or {x, y, z}")),
    }
}

impl CameraPlacement {
    /// The camera's position and look-at point in world space.
    fn resolve(self, ground: Option<&TerrainGround>) -> Result<(DVec3, DVec3)> {
        let point = |CameraPoint(flat, z): CameraPoint, name| match (z, ground) {
            (Some(z), _) => Ok(flat.extend(z)),
            (None, Some(ground)) => {
                Ok::<_, Error>(ground.point(flat, name)? + DVec3::Z * self.eye_height)
            }
            (None, None) => Ok(flat.extend(self.eye_height)),
        };
        let at = point(self.at, "at")?;
        let look_at = match self.aim {
            CameraAim::At(target) => point(target, "lookAt")?,
            CameraAim::Along(step) => at + step,
        };
        if at == look_at {
            return Err(
                Error::new("this Camera looks at the very place where it stands")
                    .hint("move `at` or `lookAt`"),
            );
        }
        Ok((at, look_at))
    }
}
