//! `SensorNode`, the light model's irradiance sensor.

use super::ShadedNull;
use crate::base::error::{Error, Result};
use crate::nodes::built_in;
use crate::nodes::framework::declaration::{Bool, Declared, Float, finite};
use crate::xl::value::Value;

built_in! {
    /// Measures the light at the turtle for a `LightModel`, and casts no shade.
    ///
    /// `getSensedIrradiance` gives the light that passes through a sphere, in watts for each square
    /// metre of its cross-section. It is never drawn.
    SensorNode: ShadedNull {
        /// Of the sphere. A larger one meets more rays, and so is less noisy.
        radius: Float = 1.0, unit "m";
        /// Light counts by the cosine of its angle with the head, to this power: 1 measures as a
        /// flat surface would, and 0 alike from all directions.
        exponent: Float = 1.0;
        /// Whether light from behind counts too.
        two_sided: Bool = true;
    }
    role: Sensor,
    constructors: [(radius)],
}

/// A sensor's attributes, validated.
pub(crate) struct SensorSettings {
    pub radius: f64,
    pub exponent: f64,
    pub two_sided: bool,
}

/// The settings of the `SensorNode` that has these fields.
pub(crate) fn sensor_settings(fields: &[Value]) -> Result<SensorSettings> {
    let sensor = SensorNode::of(fields);
    let (radius, exponent) = (
        finite(sensor.radius(), "radius")?,
        finite(sensor.exponent(), "exponent")?,
    );
    if radius <= 0.0 || exponent < 0.0 {
        return Err(
            Error::new("a sensor needs a radius above 0 and an exponent of at least 0")
                .hint("try SensorNode(0.1)"),
        );
    }
    Ok(SensorSettings {
        radius,
        exponent,
        two_sided: sensor.two_sided(),
    })
}
