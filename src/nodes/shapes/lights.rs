//! XL's light sources, and their conversion to the scene's lamps.

use glam::{DVec3, Vec3};

use super::Null;
use crate::base::error::{Diagnostic, Error, Result};
use crate::nodes::framework::declaration::{
    Bool, Declared, Float, Plain, fields_of, finite, finite_vector, typed,
};
use crate::nodes::shaders::set;
use crate::nodes::{BuiltIn, Stage, built_in};
use crate::scene::{Lamp, SpotLamp, Sun};
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

pub(crate) const LIGHTS: &[&BuiltIn] = &[
    LightNode::BUILT_IN,
    Light::BUILT_IN,
    PointLight::BUILT_IN,
    SpotLight::BUILT_IN,
    DirectionalLight::BUILT_IN,
    AreaLight::BUILT_IN,
    SunSkyLight::BUILT_IN,
    super::sensor::SensorNode::BUILT_IN,
];

/// In watts.
const DEFAULT_POWER: f64 = 100.0;

// In a `LightNode`, this field may also hold an array: the colour of the default point light.
typed!(LightField = "Light");
typed!(ColorField = "Object");
typed!(Direction = "Object");

built_in! {
    /// Puts a light at the turtle, shining along its head.
    LightNode: Null {
        /// The light. Without one it is a white `PointLight`.
        light: LightField;
    }
    example: "Plane [M(0.5) Sphere(0.5)] Translate(-1, -1, 2) LightNode(1, 0.7, 0.4)",
    methods: &[
        BuiltInMethod { signature: "LightNode(Light)", help: "Sets `light`.", run: set::<{ LightNode::index("light") }> },
        BuiltInMethod {
            signature: "LightNode(float, float, float)",
            help: "A `PointLight` of this colour.",
            run: set::<{ LightNode::index("light") }>,
        },
    ],
    act: shine,
}

built_in! {
    /// The base of the lights.
    Light: Plain {
        /// Red, green and blue, among which its power is shared; white if not given.
        color: ColorField;
        /// Has no effect: lights are never drawn.
        _visualize: Bool = false;
        /// Has no effect.
        _raylength: Float = 0.5, unit "m";
    }
    methods: &[BuiltInMethod {
        signature: "void setColor(float, float, float)",
        help: "Sets `color`.",
        run: set::<{ Light::index("color") }>,
    }],
}

built_in! {
    /// Shines equally in all directions.
    PointLight: Light {
        /// All that it gives off.
        power: Float = DEFAULT_POWER, unit "W";
    }
}

built_in! {
    /// Shines in a cone.
    SpotLight: PointLight {
        /// The angle from its axis up to which it is at full strength.
        inner_angle: Float = std::f64::consts::FRAC_PI_8, unit "radians";
        /// The angle from its axis at which it ends.
        outer_angle: Float = std::f64::consts::FRAC_PI_6, unit "radians";
    }
}

built_in! {
    /// Shines in parallel rays, everywhere.
    DirectionalLight: Light {
        /// What falls on a surface that faces it.
        power_density: Float = 10.0, unit "W/m²";
    }
}

built_in! {
    /// Shines from the front of a `Parallelogram`.
    AreaLight: Light {
        /// All that it gives off.
        power: Float = DEFAULT_POWER, unit "W";
        /// The power of the cosine by which its radiance falls away from the normal.
        exponent: Float = 4.0;
    }
}

built_in! {
    /// GroIMP's daylight, as a light or as the shader of a `Sky`. It stands for `Sun` and `Sky`.
    SunSkyLight: Light {
        /// The direction towards the sun; straight up if not given.
        sun: Direction;
    }
    methods: &[BuiltInMethod {
        signature: "void setSun(float, float, float)",
        help: "Sets `sun`.",
        run: set::<{ SunSkyLight::index("sun") }>,
    }],
}

/// If `light` is a `SunSkyLight`, sets the scene's sun from it. Returns whether it is one.
pub(crate) fn set_sun_from_light(light: &Value, stage: &mut dyn Stage) -> Result<bool> {
    let Some(fields) = fields_of(light, SunSkyLight::DECLARATION) else {
        return Ok(false);
    };
    let sun = SunSkyLight::of(&fields).sun();
    let towards = match (sun, sun.numbers().as_deref()) {
        (Value::Null, _) => DVec3::Z,
        (_, Some(&[x, y, z])) => finite_vector([x, y, z], "sun")?.normalize_or(DVec3::Z),
        _ => return Err(Error::new("`sun` must be a vector").hint("write setSun(0, -1, 1)")),
    };
    let sun = Sun {
        azimuth: towards.x.atan2(towards.y).to_degrees().rem_euclid(360.0),
        elevation: towards.z.asin().to_degrees(),
        irradiance: None,
        time: None,
    };
    set_sun(sun, stage);
    Ok(true)
}

pub(crate) fn set_sun(new: Sun, stage: &mut dyn Stage) {
    let old = stage.scene().lighting().sun.replace(new.clone());
    if old.is_some_and(|old| old != new) {
        stage.warn(
            Diagnostic::new("the scene has a sun already, which this one replaces")
                .hint("remove one of them"),
        );
    }
}

/// Divides `power` among the three channels in proportion to `color`.
fn power_per_channel(power: f64, color: &Value, stage: &mut dyn Stage) -> Result<Vec3> {
    let color = match (color, color.numbers().as_deref()) {
        (Value::Null, _) => DVec3::ONE,
        (_, Some(&[red, green, blue, ..])) => finite_vector([red, green, blue], "color")?,
        _ => {
            return Err(Error::new("a light's `color` must have three numbers")
                .hint("write setColor(1, 1, 1)"));
        }
    };
    if finite(power, "power")? < 0.0 {
        let warning = Diagnostic::new("this light's power is negative, so it stays dark");
        stage.warn(warning.hint("give 0 or more"));
    }
    let (color, power) = (color.max(DVec3::ZERO), power.max(0.0));
    Ok((power * color / color.element_sum().max(f64::MIN_POSITIVE)).as_vec3())
}

fn shine(node: LightNode, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() || set_sun_from_light(node.light(), stage)? {
        return Ok(());
    }
    let (light, frame) = (node.light(), stage.world());
    let (position, axis) = (frame.translation, frame.z_axis.normalize_or(DVec3::Z));
    let lamp = if let Some(fields) = fields_of(light, SpotLight::DECLARATION) {
        let spot = SpotLight::of(&fields);
        let outer_angle =
            finite(spot.outer_angle(), "outerAngle")?.clamp(1e-3, std::f64::consts::PI);
        let inner_angle = finite(spot.inner_angle(), "innerAngle")?.clamp(0.0, outer_angle);
        Lamp::Spot(SpotLamp {
            position,
            axis,
            power: power_per_channel(spot.power(), spot.color(), stage)?,
            inner_angle: inner_angle as f32,
            outer_angle: outer_angle as f32,
        })
    } else if let Some(fields) = fields_of(light, PointLight::DECLARATION) {
        let point = PointLight::of(&fields);
        Lamp::Point {
            position,
            power: power_per_channel(point.power(), point.color(), stage)?,
        }
    } else if let Some(fields) = fields_of(light, DirectionalLight::DECLARATION) {
        let directional = DirectionalLight::of(&fields);
        Lamp::Directional {
            direction: axis,
            irradiance: power_per_channel(directional.power_density(), directional.color(), stage)?,
        }
    } else if matches!(light, Value::Object(_)) {
        return Err(Error::new("a LightNode cannot hold this light")
            .hint("give it a PointLight, SpotLight or DirectionalLight; an AreaLight goes on a Parallelogram"));
    } else {
        Lamp::Point {
            position,
            power: power_per_channel(DEFAULT_POWER, light, stage)?,
        }
    };
    stage.scene().lighting().lamps.push(lamp);
    Ok(())
}

/// Adds an area lamp on a parallelogram given in the turtle's frame, unless `light` is null.
pub(super) fn add_area_light(
    light: &Value,
    corner: DVec3,
    edges: [DVec3; 2],
    stage: &mut dyn Stage,
) -> Result<()> {
    if matches!(light, Value::Null) || !stage.is_drawing() {
        return Ok(());
    }
    let Some(fields) = fields_of(light, AreaLight::DECLARATION) else {
        return Err(Error::new("a Parallelogram can only hold an AreaLight")
            .hint("put other lights in a LightNode"));
    };
    let (area, frame) = (AreaLight::of(&fields), stage.world());
    let edges = edges.map(|edge| frame.transform_vector3(edge));
    // Offset a little along the normal, so that the parallelogram does not shadow its own lamp.
    let offset = edges[0].cross(edges[1]).normalize_or_zero() * 1e-3 * edges[0].length();
    let lamp = Lamp::Area {
        corner: frame.transform_point3(corner) + offset,
        edges,
        power: power_per_channel(area.power(), area.color(), stage)?,
        exponent: finite(area.exponent(), "exponent")?.max(0.0) as f32,
    };
    stage.scene().lighting().lamps.push(lamp);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nodes::tests::harness::{assert_near, scene};

    #[test]
    fn each_copy_of_a_light_is_a_lamp_with_its_power_shared_among_the_channels() {
        let lamps = scene("M(2) Wreath(2, 3) -multiply-> LightNode(1, 1, 0)")
            .lighting
            .lamps;
        assert_eq!(lamps.len(), 2);
        let Lamp::Point { position, power } = lamps[1] else {
            panic!("{lamps:?}");
        };
        assert_near(position, [-3.0, 0.0, 2.0]);
        assert_near(power.as_dvec3(), [50.0, 50.0, 0.0]);
    }

    #[test]
    fn lights_shine_along_the_head_or_from_the_front() {
        let rays = "LightNode.(setLight(new DirectionalLight().(setPowerDensity(90))))";
        let lamps = scene(&format!(
            "[RL(180) {rays}] Parallelogram(2, 3).(setLight(new AreaLight()))"
        ))
        .lighting
        .lamps;
        let [
            Lamp::Directional {
                direction,
                irradiance,
            },
            Lamp::Area { edges, .. },
        ] = lamps[..]
        else {
            panic!("{lamps:?}");
        };
        assert_near(direction, [0.0, 0.0, -1.0]);
        assert_near(irradiance.as_dvec3(), [30.0; 3]);
        assert_near(edges[0].cross(edges[1]), [0.0, 6.0, 0.0]);
    }
}
