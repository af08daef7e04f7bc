//! Converts a project's saved 3D view to a camera.

use glam::{DMat4, DVec3};

use super::{notation, saved};

/// XL for a `Camera` node that matches a view's settings. `None` unless the settings hold a usable
/// perspective projection.
pub(super) fn camera(settings: &str) -> Option<String> {
    // GroIMP's window is roughly square. Its field of view is applied to the short side of a 16:9
    // frame, so that nothing that was in view is cut off.
    const FRAME_HEIGHT_MM: f64 = 36.0 * 9.0 / 16.0;
    let view = notation::object(settings);
    let camera = view.object_field("camera")?;
    let angle = camera.object_field("projection")?.number("fieldOfView")?;
    let rows = saved::numbers(&camera.object_field("transformation")?.text)?;
    let from_scene = DMat4::from_cols_array(&rows.try_into().ok()?).transpose();
    let to_scene = from_scene.try_inverse()?;
    let at = to_scene.w_axis.truncate();
    let ahead = -to_scene.z_axis.truncate().try_normalize()?;
    let look_at = at + ahead * at.length().max(1.0);
    let lens = FRAME_HEIGHT_MM / 2.0 / (angle / 2.0).tan();
    let is_usable = look_at.is_finite() && lens.is_finite() && lens > 0.0;
    let point = |DVec3 { x, y, z }| format!("{{{x:?}, {y:?}, {z:?}}}");
    is_usable.then(|| {
        let (at, look_at) = (point(at), point(look_at));
        format!("Camera(\"saved\", at = {at}, lookAt = {look_at}, lens = {lens:?})")
    })
}
