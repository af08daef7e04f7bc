//! GroIMP's predefined colours and leaves, and the lookup of a project's assets by name.

use super::prelude::*;
use super::vectors;
use crate::base::error::Error;
use crate::xl::declare::Declaration;

const SHADER: Declaration = named("Shader");

macro_rules! colours {
    ($($name:ident = $rgb:literal,)*) => {
        &[$(pure(concat!("static RGBAShader ", stringify!($name)), |run, _| colour(run, $rgb))),*]
    };
}

const COLOURS: &[Native] = colours! {
    BLACK = 0x000000, WHITE = 0xffffff, RED = 0xff0000, GREEN = 0x00ff00, BLUE = 0x0000ff,
    CYAN = 0x00ffff, MAGENTA = 0xff00ff, YELLOW = 0xffff00, ORANGE = 0xffc800, PINK = 0xffafaf,
    GRAY = 0x808080, DARK_GRAY = 0x404040, LIGHT_GRAY = 0xc0c0c0,
    EGA_0 = 0x000000, EGA_1 = 0x0000aa, EGA_2 = 0x00aa00, EGA_3 = 0x00aaaa,
    EGA_4 = 0xaa0000, EGA_5 = 0xaa00aa, EGA_6 = 0xaa5500, EGA_7 = 0xaaaaaa,
    EGA_8 = 0x555555, EGA_9 = 0x5555ff, EGA_10 = 0x55ff55, EGA_11 = 0x55ffff,
    EGA_12 = 0xff5555, EGA_13 = 0xff55ff, EGA_14 = 0xffff55, EGA_15 = 0xffffff,
};

pub(super) const CLASSES: &[NativeClass] = &[
    functions(COLOURS),
    class(&named("RGBAShader"), Usage::Plain, COLOURS),
    // Models colour a light with `getColor().set(…)`.
    class(
        &named("Light"),
        Usage::Plain,
        &[mutating("Color3f getColor()", light_colour)],
    ),
    class(
        &named("Color3f"),
        Usage::Plain,
        &[mutating("void set(RGBColor)", |_, a| {
            vectors::write(&a[0], &a[1].numbers().unwrap_or_default())
        })],
    ),
    functions(&[
        pure("static Parallelogram leaf(float, float)", |run, a| {
            let green = colour(run, 0x00ff00)?;
            let (length, width) = (a[0].clone(), a[1].clone());
            let fields = [("length", length), ("width", width), ("shader", green)];
            node(run, "Parallelogram", &fields)
        }),
        pure("static Leaf3D leaf3d(int)", |run, a| {
            node(run, "Leaf3D", &[("kind", a[0].clone())])
        }),
        // A GroIMP project shadows `image`, `shader` and `ShaderRef` with its own definitions.
        pure("static ImageRef image(String)", |run, a| {
            run.make("ImageRef", a)
        }),
        pure("static ShaderRef shader(String)", shader_needs_project),
        pure("static BSplineSurface surface(String)", unsupported_asset),
        pure("static BSplineCurve curve(String)", unsupported_asset),
        pure("static Object function(String)", unsupported_asset),
        pure("static Object reference(String)", unsupported_asset),
    ]),
    class(
        &extending("ShaderRef", &SHADER),
        Usage::Plain,
        &[mutating("ShaderRef(String)", shader_needs_project)],
    ),
];

/// A light's colour (its first field), as a `Color3f` that can be changed in place.
fn light_colour(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let current = get(&arguments[0], 0);
    if library_name(&current) == "Color3f" {
        return Ok(current);
    }
    let colour = run.make("Color3f", &[])?;
    vectors::write(&colour, &current.numbers().unwrap_or_else(|| vec![1.0; 3]))?;
    set(&arguments[0], 0, colour.clone())?;
    Ok(colour)
}

/// A built-in node with some of its attributes set.
fn node(run: &mut Run<'_, '_>, class: &str, attributes: &[(&str, Value)]) -> Result<Value> {
    let instance = run.make(class, &[])?;
    let node = run.node_argument(&instance)?;
    let names = &run.program().class(run.graph().class(node)).field_names;
    for (name, field) in names.iter().zip(run.fields_mut(node)) {
        if let Some((_, value)) = attributes.iter().find(|(given, _)| given == name) {
            *field = value.clone();
        }
    }
    Ok(instance)
}

fn shader_needs_project(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let name = arguments.iter().find_map(Value::text).unwrap_or_default();
    let message = format!("the shader \"{name}\" is saved in a GroIMP project, not in this file");
    Err(Error::new(message).hint("open the .gsz or project.gs, or use Material or Phong"))
}

fn unsupported_asset(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let name = arguments[0].text().unwrap_or_default();
    let message = format!(
        "cannot use \"{name}\": a project's saved surfaces, curves, functions and objects are not supported"
    );
    Err(Error::new(message).hint("build it in XL, or load a mesh with Model(\"file.obj\")"))
}

fn colour(run: &mut Run<'_, '_>, rgb: u32) -> Result<Value> {
    let [_, red, green, blue] = rgb.to_be_bytes();
    let channels = [red, green, blue, u8::MAX];
    let fields = channels.map(|channel| Value::Float(f32::from(channel) / 255.0));
    run.make("RGBAShader", &fields)
}
