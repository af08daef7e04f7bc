//! Sampling and evaluation of XL's lamps: point, spot, directional and area lights.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3A};

use super::sampling::LightSample;
use crate::scene::{Lamp, SpotLamp};

/// Samples the incident radiance at `point` from `lamp`. `u` picks the position on an area lamp.
pub(super) fn sample_li(lamp: &Lamp, point: Vec3A, u: Vec2) -> Option<LightSample> {
    let towards = |position: glam::DVec3| {
        let offset = (position - point.as_dvec3()).as_vec3a();
        let distance = offset.length();
        (distance > 0.0).then(|| (offset / distance, distance))
    };
    let from_point = |(direction, distance): (Vec3A, f32), intensity: Vec3A| LightSample {
        wi: direction,
        distance,
        weight: intensity / (distance * distance),
        pdf: f32::INFINITY,
    };
    Some(match *lamp {
        Lamp::Point { position, power } => {
            from_point(towards(position)?, Vec3A::from(power) / (4.0 * PI))
        }
        Lamp::Spot(spot) => {
            let to_lamp = towards(spot.position)?;
            let cos = -to_lamp.0.dot(spot.axis.normalize_or_zero().as_vec3a());
            from_point(
                to_lamp,
                Vec3A::from(spot.power) * spot.intensity_per_watt(cos),
            )
        }
        Lamp::Directional {
            direction,
            irradiance,
        } => LightSample {
            wi: -direction.try_normalize()?.as_vec3a(),
            distance: f32::INFINITY,
            weight: irradiance.into(),
            pdf: f32::INFINITY,
        },
        Lamp::Area { corner, edges, .. } => {
            let point_on_lamp = corner + edges[0] * f64::from(u.x) + edges[1] * f64::from(u.y);
            let (direction, distance) = towards(point_on_lamp)?;
            let (radiance, pdf) = area_radiance_pdf(lamp, direction, distance)?;
            LightSample {
                wi: direction,
                // Stop the shadow ray short of the lamp's own geometry.
                distance: distance * (1.0 - SHADOW_EPSILON),
                weight: radiance / pdf,
                pdf,
            }
        }
    })
}

/// A surface within this fraction of the distance to a lamp counts as the lamp's own geometry.
const SHADOW_EPSILON: f32 = 1e-3;

/// If the ray hits an area lamp within `t_range`: the emitted radiance, and the solid-angle pdf
/// with which [`sample_li`] returns the ray's direction.
pub(crate) fn intersect_area_lamp(
    lamp: &Lamp,
    origin: Vec3A,
    direction: Vec3A,
    t_range: [f32; 2],
) -> Option<(Vec3A, f32)> {
    let Lamp::Area { corner, edges, .. } = *lamp else {
        return None;
    };
    let frame = glam::DMat3::from_cols(edges[0], edges[1], -direction.as_dvec3());
    let uvt = frame.try_inverse()? * (origin.as_dvec3() - corner);
    let inside = (0.0..=1.0).contains(&uvt.x) && (0.0..=1.0).contains(&uvt.y);
    let distance = uvt.z as f32;
    if !inside || !(t_range[0]..t_range[1]).contains(&(distance * (1.0 - SHADOW_EPSILON))) {
        return None;
    }
    area_radiance_pdf(lamp, direction, distance)
}

/// The radiance that an area lamp emits back along `direction`, and the pdf of uniform area
/// sampling, converted to solid angle.
fn area_radiance_pdf(lamp: &Lamp, direction: Vec3A, distance: f32) -> Option<(Vec3A, f32)> {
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

/// An estimate of the lamp's irradiance at `point`, for choosing among lamps. It is 0 only if the
/// lamp is off.
pub(super) fn importance(lamp: &Lamp, point: Vec3A) -> f32 {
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
    let distance_squared = centre.distance_squared(point.as_dvec3()) + size.max(1e-12);
    power.element_sum() / (4.0 * PI * distance_squared as f32)
}

#[cfg(test)]
mod tests {
    use glam::{DVec3, Vec3};

    use super::*;
    use crate::base::random::Key;
    use crate::base::sampler::{Sampler, sample_uniform_cone};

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
                let [u_sphere, u_lamp] = Sampler::new(Key(3), index).next_2d_pair();
                let outward = sample_uniform_cone(Vec3A::Z, 2.0, u_sphere);
                let light = sample_li(&lamp, outward * 5.0, u_lamp)?;
                Some(light.weight.x * -light.wi.dot(outward))
            });
            let total = irradiances.sum::<f32>() / SAMPLES as f32 * 4.0 * PI * 25.0;
            assert!((total - 100.0).abs() < 1.0, "{lamp:?}: {total}");
        }
    }
}
