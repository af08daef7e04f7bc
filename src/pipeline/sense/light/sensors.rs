//! Sensors: spheres that measure the irradiance of the light that passes through them, and cast no
//! shadow.

use std::f32::consts::PI;

use glam::Vec3A;
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2;
use obvhs::ray::RayHit;

use crate::base::random::Key;
use crate::scene::Bounds;
use crate::trace::Ray;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sensor {
    pub centre: Vec3A,
    pub radius: f32,
    /// The unit vector that the sensor faces along.
    pub axis: Vec3A,
    /// Light is weighted by the cosine of its angle to the axis, raised to this power.
    pub exponent: f32,
    pub two_sided: bool,
}

impl Sensor {
    pub(super) fn bounds(&self) -> Bounds {
        Bounds {
            min: (self.centre - self.radius).as_dvec3(),
            max: (self.centre + self.radius).as_dvec3(),
        }
    }

    /// The irradiance measured per watt that a ray segment carries; 0 if the segment misses. A ray
    /// is counted in the segment where it passes nearest to the centre.
    fn response(&self, ray: &Ray) -> f32 {
        let (offset, direction) = (
            self.centre - Vec3A::from(ray.origin),
            Vec3A::from(ray.direction),
        );
        let t_nearest = offset.dot(direction);
        let passes = (0.0..ray.t_max).contains(&t_nearest)
            && (offset - direction * t_nearest).length() < self.radius;
        let cos = -direction.dot(self.axis);
        if !passes || (cos < 0.0 && !self.two_sided) {
            return 0.0;
        }
        cos.abs().powf(self.exponent) / (PI * self.radius * self.radius)
    }
}

/// The sensors, with a BVH over them unless there are none.
pub(super) struct Sensors<'a> {
    sensors: &'a [Sensor],
    bvh: Option<Bvh2>,
}

impl<'a> Sensors<'a> {
    pub fn new(sensors: &'a [Sensor]) -> Self {
        // The BVH builder merges only one pair of equal boxes in each pass, so each box gets its
        // own random padding.
        let padded_bounds = |(sensor, index): (&Sensor, u64)| {
            let mut random = Key(index).stream();
            let max_padding =
                0.01 * (sensor.radius + 0.01 * sensor.centre.abs().max_element()) + 1e-9;
            let mut padded_radius = || {
                sensor.radius + max_padding * Vec3A::from([(); 3].map(|()| random.unit() as f32))
            };
            Aabb::new(
                sensor.centre - padded_radius(),
                sensor.centre + padded_radius(),
            )
        };
        let boxes: Vec<Aabb> = sensors.iter().zip(0..).map(padded_bounds).collect();
        let build = || {
            build_bvh2(
                &boxes,
                BvhBuildParams::fast_build(),
                &mut Default::default(),
            )
        };
        Sensors {
            sensors,
            bvh: (!sensors.is_empty()).then(build),
        }
    }

    /// Calls `visit` with the index and the response of each sensor that a ray segment passes
    /// through.
    #[inline]
    pub fn for_each_crossed(&self, ray: &Ray, mut visit: impl FnMut(u32, f32)) {
        let Some(bvh) = &self.bvh else {
            return;
        };
        let bvh_ray = obvhs::ray::Ray::new(ray.origin.into(), ray.direction.into(), 0.0, ray.t_max);
        bvh.ray_traverse(bvh_ray, &mut RayHit::none(), |_, leaf| {
            let index = bvh.primitive_indices[leaf];
            let response = self.sensors[index as usize].response(ray);
            if response > 0.0 {
                visit(index, response);
            }
            // Report no hit, so that traversal goes on to the other sensors.
            f32::INFINITY
        });
    }
}
