//! XL's shaders, and their conversion to materials. Their colours are linear reflectances.

mod maps;
pub(super) mod material;
mod phong;

use glam::Vec3;

use super::framework::declaration::{
    Declared, Float, Plain, fields_of, finite, finite_vector, typed,
};
use super::{BuiltIn, Stage, built_in};
use crate::base::error::{Error, Result};
use crate::scene::{Material, MaterialId};
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;
use phong::Phong;

pub(super) const SHADERS: &[&BuiltIn] = &[
    Shader::BUILT_IN,
    RgbaShader::BUILT_IN,
    Phong::BUILT_IN,
    AlgorithmSwitchShader::BUILT_IN,
    SideSwitchShader::BUILT_IN,
    maps::ChannelMap::BUILT_IN,
    maps::RgbColor::BUILT_IN,
    maps::Graytone::BUILT_IN,
    maps::ImageMap::BUILT_IN,
    maps::ImageRef::BUILT_IN,
    maps::UvTransformation::BUILT_IN,
];

/// The maximum nesting of switch shaders. Deeper nesting is taken to be a cycle.
const MAX_SWITCH_DEPTH: usize = 8;

/// The purpose for which the scene is built, which selects the branch of an
/// `AlgorithmSwitchShader`. Kept in the cache.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ShaderUse {
    #[default]
    Picture,
    /// The light model.
    Radiation,
}

// Besides a shader, this field may hold a setter's raw arguments: 0xRRGGBB, or an array of several
// arguments.
typed!(ShaderField = "Shader");

built_in! {
    /// The base of the shaders, which `setShader` and `P` take.
    Shader: Plain {}
}

built_in! {
    /// A matt colour, given as the shares of red, green and blue light that it reflects.
    RgbaShader as "RGBAShader": Shader {
        /// Red, from 0 to 1.
        x: Float = 0.5;
        /// Green, from 0 to 1.
        y: Float = 0.5;
        /// Blue, from 0 to 1.
        z: Float = 0.5;
        /// Opacity, from 0 to 1.
        w: Float = 1.0;
    }
    example: "Sphere.(setShader(new RGBAShader(0.1, 0.5, 0.3)))",
    constructors: [(x, y, z), (x, y, z, w)],
    methods: &[BuiltInMethod { signature: "RGBAShader(int)", help: "From 0xAARRGGBB.", run: from_argb }],
}

built_in! {
    /// One shader for pictures and another for the light model.
    AlgorithmSwitchShader: Shader {
        /// For pictures and exports.
        gui_shader: ShaderField;
        /// For pictures and exports, in place of `guiShader`.
        raytracer_shader: ShaderField;
        /// For the light model.
        radiation_shader: ShaderField;
    }
    constructors: [(gui_shader, radiation_shader), (gui_shader, raytracer_shader, radiation_shader)],
}

built_in! {
    /// One shader for the front of a surface and another for its back.
    SideSwitchShader: Shader {
        /// For the front.
        front_shader: ShaderField;
        /// For the back.
        back_shader: ShaderField;
    }
    constructors: [(front_shader, back_shader)],
}

/// A setter for the field `INDEX`. It stores a single argument as it is, and several as an array.
pub(crate) fn set<const INDEX: usize>(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    fields[INDEX] = match arguments {
        [only] => only.clone(),
        several => Value::array(several.to_vec()),
    };
    Ok(Value::Null)
}

/// The additional setters of a node whose shader is the field `INDEX`.
pub(crate) const fn setters<const INDEX: usize>() -> [BuiltInMethod; 4] {
    let run = set::<INDEX>;
    [
        BuiltInMethod {
            signature: "void setMaterial(Shader)",
            help: "Sets `shader`.",
            run,
        },
        BuiltInMethod {
            signature: "void setShaders(Shader, Shader)",
            help: "One shader for the front and one for the back.",
            run,
        },
        BuiltInMethod {
            signature: "void setColor(int)",
            help: "An `RGBAShader` from 0xRRGGBB.",
            run,
        },
        BuiltInMethod {
            signature: "void setColor(float, float, float)",
            help: "An `RGBAShader` from red, green and blue.",
            run,
        },
    ]
}

/// Red, green, blue and alpha from 0xAARRGGBB.
fn channels(argb: i32) -> [f32; 4] {
    [16, 8, 0, 24].map(|shift| f32::from((argb >> shift) as u8) / 255.0)
}

fn from_argb(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    let argb = arguments[0].number().unwrap_or_default() as i32;
    fields[..4].clone_from_slice(&channels(argb).map(Value::Float));
    Ok(Value::Null)
}

/// A colour as a reflectance, clamped to the range 0 to 1.
fn reflectance(color: [f64; 3]) -> Result<Vec3> {
    Ok(finite_vector(color, "color")?
        .as_vec3()
        .clamp(Vec3::ZERO, Vec3::ONE))
}

/// The material for the value of a shader field; `None` if the field is null.
#[inline]
pub(crate) fn material(shader: &Value, stage: &mut dyn Stage) -> Result<Option<MaterialId>> {
    if matches!(shader, Value::Null) {
        return Ok(None);
    }
    let material = resolve(shader, 0, stage)?;
    Ok(Some(stage.scene().material(material)))
}

fn resolve(shader: &Value, depth: usize, stage: &mut dyn Stage) -> Result<Material> {
    let matt = |color| Material {
        color,
        ..Material::default()
    };
    if depth > MAX_SWITCH_DEPTH {
        return Err(
            Error::new("this shader contains itself").hint("give each switch other shaders")
        );
    }
    if let Some(fields) = fields_of(shader, RgbaShader::DECLARATION) {
        let rgba = RgbaShader::of(&fields);
        let opacity = finite(rgba.w(), "w")?.clamp(0.0, 1.0) as f32;
        let color = reflectance([rgba.x(), rgba.y(), rgba.z()])?;
        return Ok(Material {
            transparency: Vec3::splat(1.0 - opacity),
            ..matt(color)
        });
    }
    if let Some(fields) = fields_of(shader, Phong::DECLARATION) {
        return Phong::of(&fields).material(stage);
    }
    if let Some(fields) = fields_of(shader, SideSwitchShader::DECLARATION) {
        let sides = SideSwitchShader::of(&fields);
        return two_sided([sides.front_shader(), sides.back_shader()], depth, stage);
    }
    if let Some(fields) = fields_of(shader, AlgorithmSwitchShader::DECLARATION) {
        let switch = AlgorithmSwitchShader::of(&fields);
        let preferred = match stage.cache().of::<ShaderUse>() {
            ShaderUse::Picture => switch.raytracer_shader(),
            ShaderUse::Radiation => switch.radiation_shader(),
        };
        let is_given = !matches!(preferred, Value::Null);
        return resolve(
            if is_given {
                preferred
            } else {
                switch.gui_shader()
            },
            depth + 1,
            stage,
        );
    }
    match (shader, shader.numbers().as_deref()) {
        (Value::Null, _) => Ok(Material::default()),
        (Value::Int(rgb), _) => Ok(matt(Vec3::from_slice(&channels(*rgb)))),
        (Value::Array(_), Some(&[red, green, blue])) => Ok(matt(reflectance([red, green, blue])?)),
        (Value::Array(sides), None) => {
            let sides = sides.borrow();
            two_sided([&sides[0], &sides[sides.len() - 1]], depth, stage)
        }
        _ => Err(Error::new("this kind of shader cannot be drawn").hint("use RGBAShader or Phong")),
    }
}

fn two_sided([front, back]: [&Value; 2], depth: usize, stage: &mut dyn Stage) -> Result<Material> {
    let back = resolve(back, depth + 1, stage)?;
    Ok(Material {
        back: Some(stage.scene().material(back)),
        ..resolve(front, depth + 1, stage)?
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nodes::tests::harness::{assert_near, error_message, flatten_scene, scene};

    fn material_of(setter: &str) -> Material {
        let scene = scene(&format!("Sphere.({setter})"));
        scene
            .material(flatten_scene(&scene)[0].surface.material)
            .clone()
    }

    #[test]
    fn colours_are_linear_reflectances() {
        for setter in [
            "setShader(new RGBAShader(0.2, 0.4, 1))",
            "setShader(new RGBAShader(0xff3366ff))",
            "setColor(0x3366ff)",
            "setColor(0.2, 0.4, 7)",
            "setMaterial(new Phong().(setDiffuse(new RGBColor(0.2, 0.4, 1))))",
            "setShader(new AlgorithmSwitchShader(new RGBAShader(0.2, 0.4, 1), new Phong()))",
            "setShaders(new RGBAShader(0.2, 0.4, 1), new Phong())",
        ] {
            let material = material_of(setter);
            assert_near(material.color.as_dvec3(), [0.2, 0.4, 1.0]);
            assert_eq!(material.transparency, Vec3::ZERO);
            assert_eq!(material.back.is_some(), setter.starts_with("setShaders"));
        }
        assert_eq!(
            material_of("setShader(new RGBAShader(1, 1, 1, 0.75))")
                .transparency
                .x,
            0.25
        );
    }

    #[test]
    fn phong_reflects_and_transmits_its_fractions() {
        let maps = "setDiffuse(new Graytone(0.1)), setDiffuseTransparency(new Graytone(0.2))";
        let material = material_of(&format!("setShader(new Phong().({maps}))"));
        assert_near(material.color.as_dvec3(), [0.3; 3]);
        assert_near(
            (material.color * material.translucency).as_dvec3(),
            [0.2; 3],
        );
    }

    #[test]
    fn a_switch_that_holds_itself_is_an_error() {
        let cycle = "{ SideSwitchShader s = new SideSwitchShader(); s.setBackShader(s); }";
        assert!(error_message(&format!("{cycle} Sphere.(setShader(s))")).contains("itself"));
    }
}
