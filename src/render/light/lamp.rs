//! The light that XL's lamps send to a point.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3A};

use super::lights::Arriving;
use crate::scene::{Lamp, SpotLamp};

/// The light from a point of `lamp` that `square` picks.
pub(super) fn arriving(lamp: &Lamp, point: Vec3A, square: Vec2) -> Option<Arriving> {
    let towards = |position: glam::DVec3| {
        let offset = (position - point.as_dvec3()).as_vec3a();
        let distance = offset.length();
        (distance > 0.0).then(|| (offset / distance, distance))
    };
    let from_point = |(direction, distance): (Vec3A, f32), intensity: Vec3A| Arriving {
        direction,
        distance,
        weight: intensity / (distance * distance),
        density: f32::INFINITY,
    };
    Some(match *lamp {
        Lamp::Point { position, power } => {
            from_point(towards(position)?, Vec3A::from(power) / (4.0 * PI))
        }
        Lamp::Spot(spot) => {
            let sight = towards(spot.position)?;
            let cos = -sight.0.dot(spot.axis.normalize_or_zero().as_vec3a());
            from_point(sight, Vec3A::from(spot.power) * spot.profile(cos))
        }
        Lamp::Directional {
            direction,
            irradiance,
        } => Arriving {
            direction: -direction.try_normalize()?.as_vec3a(),
            distance: f32::INFINITY,
            weight: irradiance.into(),
            density: f32::INFINITY,
        },
        Lamp::Area { corner, edges, .. } => {
            let spot = corner + edges[0] * f64::from(square.x) + edges[1] * f64::from(square.y);
            let (direction, distance) = towards(spot)?;
            let (radiance, density) = panel(lamp, direction, distance)?;
            Arriving {
                direction,
                // Short of the parallelogram that is drawn in the same place.
                distance: distance * (1.0 - SLACK),
                weight: radiance / density,
                density,
            }
        }
    })
}

/// The share of a distance within which a surface counts as the lamp's own.
const SLACK: f32 = 1e-3;

/// The radiance of an area lamp that a ray meets between two distances, and the density with which
/// [`arriving`] gives that direction.
pub(crate) fn met(
    lamp: &Lamp,
    origin: Vec3A,
    direction: Vec3A,
    span: [f32; 2],
) -> Option<(Vec3A, f32)> {
    let Lamp::Area { corner, edges, .. } = *lamp else {
        return None;
    };
    let frame = glam::DMat3::from_cols(edges[0], edges[1], -direction.as_dvec3());
    let found = frame.try_inverse()? * (origin.as_dvec3() - corner);
    let inside = (0.0..=1.0).contains(&found.x) && (0.0..=1.0).contains(&found.y);
    let distance = found.z as f32;
    if !inside || !(span[0]..span[1]).contains(&(distance * (1.0 - SLACK))) {
        return None;
    }
    panel(lamp, direction, distance)
}

/// An area lamp's radiance against `direction`, and the density there of its uniform points.
fn panel(lamp: &Lamp, direction: Vec3A, distance: f32) -> Option<(Vec3A, f32)> {
    let Lamp::Area {
        edges,
        power,
        exponent,
        ..
    } = *lamp
    else {
        return None;
    };
    let normal = edges[0].cross(edges[1]).as_vec3a();
    let area = normal.length();
    let cos = -direction.dot(normal) / area;
    (cos > 0.0).then(|| {
        let profile = (exponent + 2.0) / (TAU * area) * cos.powf(exponent);
        (
            Vec3A::from(power) * profile,
            distance * distance / (area * cos),
        )
    })
}

/// About how much irradiance a lamp gives `point`. It is 0 only if the lamp is off.
pub(super) fn strength(lamp: &Lamp, point: Vec3A) -> f32 {
    let (centre, size, power) = match *lamp {
        Lamp::Directional { irradiance, .. } => return irradiance.element_sum(),
        Lamp::Point { position, power }
        | Lamp::Spot(SpotLamp {
            position, power, ..
        }) => (position, 1e-6, power),
        Lamp::Area {
            corner,
            edges: [a, b],
            power,
            ..
        } => (corner + (a + b) / 2.0, a.cross(b).length(), power),
    };
    let spread = centre.distance_squared(point.as_dvec3()) + size.max(1e-12);
    power.element_sum() / (4.0 * PI * spread as f32)
}

#[cfg(test)]
mod tests {
    use glam::{DVec3, Vec3};

    use super::*;
    use crate::base::random::Key;
    use crate::base::sampler::{Sampler, cone};

    #[test]
    fn each_lamp_sends_its_power_through_a_sphere_around_it() {
        const SAMPLES: u32 = 1 << 13;
        let (position, power) = (DVec3::ZERO, Vec3::splat(100.0));
        let lamps = [
            Lamp::Point { position, power },
            Lamp::Spot(SpotLamp {
                position,
                axis: DVec3::X,
                power,
                inner_angle: 0.4,
                outer_angle: 0.9,
            }),
            Lamp::Area {
                corner: position,
                edges: [DVec3::X, DVec3::new(0.5, 2.0, 0.0)],
                power,
                exponent: 4.0,
            },
        ];
        for lamp in lamps {
            let irradiances = (0..SAMPLES).filter_map(|index| {
                let [on_sphere, on_lamp] = Sampler::new(Key(3), index).squares();
                let outward = cone(Vec3A::Z, 2.0, on_sphere);
                let light = arriving(&lamp, outward * 5.0, on_lamp)?;
                Some(light.weight.x * -light.direction.dot(outward))
            });
            let total = irradiances.sum::<f32>() / SAMPLES as f32 * 4.0 * PI * 25.0;
            assert!((total - 100.0).abs() < 1.0, "{lamp:?}: {total}");
        }
    }
}
