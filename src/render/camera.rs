//! Camera ray generation: the perspective (pinhole, or thin lens for depth of field), orthographic
//! and panoramic cameras, and the pixel reconstruction filter.

use std::f32::consts::TAU;

use glam::{Mat3A, UVec2, Vec2, Vec3A};

use crate::base::sampler::sample_uniform_disk;
use crate::scene::{Camera, Projection};
use crate::shading::sky::environment_map::uv_to_direction;
use crate::trace::Ray;

/// Maps positions on the film to camera rays.
pub(crate) struct RayGenerator {
    position: Vec3A,
    /// Right, up and backward.
    axes: Mat3A,
    projection: Projection,
    resolution: Vec2,
    /// A pixel's width: in metres for a plan (orthographic) view, as a tangent for a perspective
    /// view, and in radians for a panorama.
    pixel_size: f32,
    /// The thin lens's radius and its distance of focus, in metres. A radius of 0 is a pinhole.
    lens_radius: f32,
    focal_distance: f32,
}

/// A ray cone, which takes the place of ray differentials in texture filtering: the ray's footprint
/// is `width + spread * distance` metres across.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RayCone {
    pub width: f32,
    pub spread: f32,
}

impl RayGenerator {
    pub fn new(camera: &Camera, resolution: UVec2) -> RayGenerator {
        let film_width = match camera.projection {
            Projection::Perspective => 2.0 * camera.tan_half_fov() as f32,
            Projection::Plan { width } => width.unwrap_or(1.0) as f32,
            Projection::Panorama => TAU,
        };
        RayGenerator {
            position: camera.at.as_vec3a(),
            axes: camera.axes().as_mat3().into(),
            projection: camera.projection,
            resolution: resolution.as_vec2(),
            pixel_size: film_width / resolution.x as f32,
            lens_radius: camera
                .f_stop
                .map_or(0.0, |stop| camera.lens / 2000.0 / stop) as f32,
            focal_distance: camera.focus.unwrap_or(camera.at.distance(camera.look_at)) as f32,
        }
    }

    /// The camera ray for a pixel, counted from the top left. `u_pixel` samples the pixel's filter,
    /// and `u_lens` the aperture.
    #[inline]
    pub fn generate_ray(&self, pixel: UVec2, [u_pixel, u_lens]: [Vec2; 2]) -> Ray {
        let p_film = pixel.as_vec2() + 0.5 + u_pixel.map(sample_tent);
        let offset =
            (p_film - self.resolution / 2.0) * Vec2::new(self.pixel_size, -self.pixel_size);
        let (origin, direction) = match self.projection {
            Projection::Perspective if self.lens_radius > 0.0 => {
                let p_lens = sample_uniform_disk(u_lens) * self.lens_radius;
                (
                    p_lens,
                    (offset - p_lens / self.focal_distance.max(1e-6))
                        .extend(-1.0)
                        .into(),
                )
            }
            Projection::Perspective => (Vec2::ZERO, offset.extend(-1.0).into()),
            Projection::Plan { .. } => (offset, Vec3A::NEG_Z),
            Projection::Panorama => {
                let direction_z_up = uv_to_direction(p_film / self.resolution);
                (
                    Vec2::ZERO,
                    Vec3A::new(direction_z_up.x, direction_z_up.z, -direction_z_up.y),
                )
            }
        };
        let origin = self.position + self.axes * Vec3A::new(origin.x, origin.y, 0.0);
        Ray::new(origin.into(), (self.axes * direction).normalize().into())
    }

    pub fn ray_cone(&self) -> RayCone {
        let (width, spread) = match self.projection {
            Projection::Plan { .. } => (self.pixel_size, 0.0),
            _ => (0.0, self.pixel_size),
        };
        RayCone { width, spread }
    }
}

/// Importance-samples the tent reconstruction filter, and returns an offset in pixels.
#[inline]
fn sample_tent(u: f32) -> f32 {
    const RADIUS: f32 = 0.85;
    let signed = 2.0 * u - 1.0;
    RADIUS * (1.0 - (1.0 - signed.abs()).sqrt()).copysign(signed)
}
