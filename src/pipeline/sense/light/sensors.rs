//! Spheres that measure the light which passes through them, and cast no shade.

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
    /// The unit vector that it faces.
    pub head: Vec3A,
    /// Light counts by the cosine of its angle with the head, to this power.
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

    /// The irradiance for each watt that a stretch of ray carries, which is 0 if it misses. A ray
    /// counts where it passes nearest to the centre.
    fn response(&self, ray: &Ray) -> f32 {
        let (offset, direction) = (
            self.centre - Vec3A::from(ray.origin),
            Vec3A::from(ray.direction),
        );
        let along = offset.dot(direction);
        let passes = (0.0..ray.reach).contains(&along)
            && (offset - direction * along).length() < self.radius;
        let cos = -direction.dot(self.head);
        if !passes || (cos < 0.0 && !self.two_sided) {
            return 0.0;
        }
        cos.abs().powf(self.exponent) / (PI * self.radius * self.radius)
    }
}

pub(super) struct Sensors<'a> {
    sensors: &'a [Sensor],
    tree: Option<Bvh2>,
}

impl<'a> Sensors<'a> {
    pub fn new(sensors: &'a [Sensor]) -> Self {
        // The builder merges one pair of equal boxes in each pass, so each is widened in its own way.
        let widened = |(sensor, index): (&Sensor, u64)| {
            let mut random = Key(index).stream();
            let most = 0.01 * (sensor.radius + 0.01 * sensor.centre.abs().max_element()) + 1e-9;
            let mut reach =
                || sensor.radius + most * Vec3A::from([(); 3].map(|()| random.unit() as f32));
            Aabb::new(sensor.centre - reach(), sensor.centre + reach())
        };
        let boxes: Vec<Aabb> = sensors.iter().zip(0..).map(widened).collect();
        let build = || {
            build_bvh2(
                &boxes,
                BvhBuildParams::fast_build(),
                &mut Default::default(),
            )
        };
        Sensors {
            sensors,
            tree: (!sensors.is_empty()).then(build),
        }
    }

    /// Calls `visit` with the index and the response of each sensor that a stretch of ray passes.
    #[inline]
    pub fn pass(&self, ray: &Ray, mut visit: impl FnMut(u32, f32)) {
        let Some(tree) = &self.tree else {
            return;
        };
        let probe = obvhs::ray::Ray::new(ray.origin.into(), ray.direction.into(), 0.0, ray.reach);
        tree.ray_traverse(probe, &mut RayHit::none(), |_, leaf| {
            let index = tree.primitive_indices[leaf];
            let response = self.sensors[index as usize].response(ray);
            if response > 0.0 {
                visit(index, response);
            }
            // No hit, so that the ray goes on to the others.
            f32::INFINITY
        });
    }
}
