//! From a place in the picture to the ray that it sees.

use std::f32::consts::TAU;

use glam::{Mat3A, UVec2, Vec2, Vec3A};

use crate::base::sampler::disc;
use crate::scene::{Camera, Projection};
use crate::shading::sky::panorama::direction_at;
use crate::trace::Ray;

pub(crate) struct Lens {
    at: Vec3A,
    /// Right, up and backward.
    axes: Mat3A,
    projection: Projection,
    size: Vec2,
    /// A pixel's width: in metres for a plan, else as a tangent or an angle.
    pitch: f32,
    /// The aperture's radius and the distance that is sharp, in metres.
    aperture: f32,
    focus: f32,
}

/// The patch that a ray stands for is `width + spread * distance` metres across.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Beam {
    pub width: f32,
    pub spread: f32,
}

impl Lens {
    pub fn new(camera: &Camera, size: UVec2) -> Lens {
        let across = match camera.projection {
            Projection::Perspective => 2.0 * camera.half_width() as f32,
            Projection::Plan { width } => width.unwrap_or(1.0) as f32,
            Projection::Panorama => TAU,
        };
        Lens {
            at: camera.at.as_vec3a(),
            axes: camera.axes().as_mat3().into(),
            projection: camera.projection,
            size: size.as_vec2(),
            pitch: across / size.x as f32,
            aperture: camera
                .f_stop
                .map_or(0.0, |stop| camera.lens / 2000.0 / stop) as f32,
            focus: camera.focus.unwrap_or(camera.at.distance(camera.look_at)) as f32,
        }
    }

    /// A ray for a pixel, counted from the top left. The squares pick a place in the pixel's filter
    /// and one on the aperture.
    #[inline]
    pub fn ray(&self, pixel: UVec2, [in_pixel, on_aperture]: [Vec2; 2]) -> Ray {
        let place = pixel.as_vec2() + 0.5 + in_pixel.map(tent);
        let offset = (place - self.size / 2.0) * Vec2::new(self.pitch, -self.pitch);
        let (origin, direction) = match self.projection {
            Projection::Perspective if self.aperture > 0.0 => {
                let start = disc(on_aperture) * self.aperture;
                (
                    start,
                    (offset - start / self.focus.max(1e-6)).extend(-1.0).into(),
                )
            }
            Projection::Perspective => (Vec2::ZERO, offset.extend(-1.0).into()),
            Projection::Plan { .. } => (offset, Vec3A::NEG_Z),
            Projection::Panorama => {
                let level = direction_at(place / self.size);
                (Vec2::ZERO, Vec3A::new(level.x, level.z, -level.y))
            }
        };
        let origin = self.at + self.axes * Vec3A::new(origin.x, origin.y, 0.0);
        Ray::new(origin.into(), (self.axes * direction).normalize().into())
    }

    pub fn beam(&self) -> Beam {
        let (width, spread) = match self.projection {
            Projection::Plan { .. } => (self.pitch, 0.0),
            _ => (0.0, self.pitch),
        };
        Beam { width, spread }
    }
}

/// An offset in pixels, drawn from a tent filter.
#[inline]
fn tent(number: f32) -> f32 {
    const RADIUS: f32 = 0.85;
    let signed = 2.0 * number - 1.0;
    RADIUS * (1.0 - (1.0 - signed.abs()).sqrt()).copysign(signed)
}
