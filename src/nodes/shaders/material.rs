//! The `Material` node, which sets the material of the nodes after it.

use glam::{Vec2, Vec3};

use crate::base::error::{Error, Result, nearest};
use crate::nodes::framework::color::{check_color, check_radiance, color, radiance};
use crate::nodes::framework::declaration::{Any, Floats, Optional, Text, warn_if_given, within};
use crate::nodes::framework::texture;
use crate::nodes::{Node, Numeric, Stage, Variable, built_in};
use crate::scene::{self, Cover, Landcover, Paint};
use crate::shading::pattern::{PROCEDURAL_TEXTURES, ProceduralTexture, Resolution};
use crate::xl::value::Value;

built_in! {
    /// Sets the surface of all that follows.
    ///
    /// `texture` is an image file, or one of these, which bring fitting values for every attribute
    /// that is not given:
    ///
    /// - `"bark:furrowed"`, `"bark:smooth"`, `"bark:birch"`, `"bark:plated"`, `"bark:scaly"`,
    ///   `"bark:banded"`, `"bark:mottled"`, `"bark:fibrous"`, `"bark:ringed"`;
    /// - `"leaf:pinnate"`, `"leaf:palmate"`, `"leaf:parallel"`, `"petal:veined"`;
    /// - `"ground:natural"`, `"ground:grass"`, `"ground:forest"`, `"ground:soil"`, `"ground:rock"`,
    ///   `"ground:sand"`, `"ground:paved"`, `"ground:snow"` and `"water:still"`, which depend on the
    ///   place in the scene and so suit a shape of any size.
    Material: Node {
        /// `"#rrggbb"` in sRGB, or linear `{r, g, b}`: all the light that is scattered, on both
        /// sides together. It multiplies an image, and is the mean colour of bark or a leaf.
        color: Any, check check_color;
        /// A second colour, for `blend`.
        color2: Any, check check_color;
        /// How far the colour lies towards `color2`, such as `"rnd"` or `"n1"`.
        blend: Numeric = 0.5;
        /// An image file, whose alpha cuts the surface out, or a name from the list above.
        texture: Text, check check_texture;
        /// How often the texture repeats along u and v.
        tiling: Floats;
        /// Of the gloss, from 0 (a mirror) to 1; 0.6 if not given.
        roughness: Optional, check check_fraction;
        /// The gloss: 0 is pure Lambertian, and 0.5 like glass; 0.2 if not given.
        specular: Optional, check check_fraction;
        /// The share of the scattered light that leaves on the far side, as a number or
        /// `{r, g, b}`; about 0.45 for a leaf.
        translucency: Any, check check_color;
        /// The share of light that passes straight through, as a number or `{r, g, b}`.
        transparency: Any, check check_color;
        /// Radiance given off, as a number or `{r, g, b}`. Sunlit paper has about 300.
        emission: Any, check check_radiance;
        /// An image file whose grey levels are heights.
        bump: Text;
        /// The height of white in the bump image, as a share of its width; 0.01 if not given.
        bump_height: Optional, check check_fraction;
        /// How much the colour wanders from plant to plant and leaf to leaf, from 0 to 1. Only
        /// pictures show it.
        variation: Optional, check check_fraction;
        /// Its name in exports.
        label: Text;
    }
    role: Appearance,
    example: "Material(texture = \"bark:furrowed\") Horn(length = 1.5, radius = 0.3)",
    constructors: [(color)],
    enter: enter,
}

const GROUND_TEXTURES: [(&str, Cover); 8] = [
    ("ground:natural", Cover::Natural),
    ("ground:grass", Cover::Grass),
    ("ground:forest", Cover::Forest),
    ("ground:soil", Cover::Soil),
    ("ground:rock", Cover::Rock),
    ("ground:sand", Cover::Sand),
    ("ground:paved", Cover::Paved),
    ("ground:snow", Cover::Snow),
];
const WATER: &str = "water:still";
/// A blend is quantised to this many steps, which limits the number of materials that it makes.
const BLEND_STEPS: f32 = 16.0;

/// What the attribute `texture` names.
enum TextureSource<'a> {
    None,
    File(&'a str),
    Pattern(&'static ProceduralTexture),
    Ground(Cover),
    Water,
}

impl<'a> TextureSource<'a> {
    fn of(name: Option<&'a str>) -> Result<TextureSource<'a>> {
        let Some(name) = name else {
            return Ok(TextureSource::None);
        };
        if let Some(pattern) = PROCEDURAL_TEXTURES
            .iter()
            .find(|pattern| pattern.name == name)
        {
            return Ok(TextureSource::Pattern(pattern));
        }
        if let Some((_, cover)) = GROUND_TEXTURES.iter().find(|ground| ground.0 == name) {
            return Ok(TextureSource::Ground(*cover));
        }
        if name == WATER {
            return Ok(TextureSource::Water);
        }
        let patterns = PROCEDURAL_TEXTURES.iter().map(|pattern| pattern.name);
        let names: Vec<&str> = patterns
            .chain(GROUND_TEXTURES.map(|ground| ground.0))
            .chain([WATER])
            .collect();
        let is_family = |known: &&str| known.split(':').next() == name.split(':').next();
        if name.contains('.') || !(name.contains(':') || names.iter().any(is_family)) {
            return Ok(TextureSource::File(name));
        }
        let hint = match nearest(name, names.iter().copied()) {
            Some(similar) => format!("did you mean \"{similar}\"?"),
            None => format!("name an image file, or one of {}", names.join(", ")),
        };
        Err(Error::new(format!("there is no texture called \"{name}\"")).hint(hint))
    }

    /// The default material for this texture, before the node's attributes are applied.
    fn defaults(&self, stage: &mut dyn Stage) -> scene::Material {
        let plain = scene::Material {
            specular: 0.2,
            bump_height: 0.01,
            ..scene::Material::default()
        };
        match *self {
            TextureSource::None => plain,
            TextureSource::File(_) => scene::Material {
                color: Vec3::ONE,
                ..plain
            },
            TextureSource::Pattern(pattern) => pattern.material(),
            TextureSource::Water => scene::Material::water(None),
            TextureSource::Ground(cover) => {
                let season = stage.get(Variable::Season) as u8;
                let GroundMaterials(known) = stage.cache().of();
                let ground = known.entry((cover as u8, season));
                ground
                    .or_insert_with(|| scene::Material::ground(Landcover::all(cover, season)))
                    .clone()
            }
        }
    }
}

/// Ground materials by cover class and season. They are cached because two ground materials compare
/// equal only if they share one land-cover object.
#[derive(Default)]
struct GroundMaterials(rustc_hash::FxHashMap<(u8, u8), scene::Material>);

fn enter(node: Material, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let source = TextureSource::of(node.texture())?;
    let mut material = source.defaults(stage);
    set_attributes(node, &mut material)?;
    if let Some(second) = color(node.color2())? {
        let blend = node.blend().value(stage)?.clamp(0.0, 1.0) as f32;
        material.color = material
            .color
            .lerp(second, (blend * BLEND_STEPS).round() / BLEND_STEPS);
    } else {
        warn_if_given(node, "blend", "`color2`", stage);
    }
    match source {
        TextureSource::File(name) => material.texture = Some(texture::load(name, stage)?),
        TextureSource::Pattern(pattern) => {
            add_images(pattern, Resolution::Full, &mut material, stage)?
        }
        TextureSource::None | TextureSource::Ground(_) | TextureSource::Water => {}
    }
    if let Some(name) = node.bump() {
        material.bump = Some(texture::load(name, stage)?);
    }
    let id = stage.scene().material(material);
    stage.paint(Paint::material(id));
    Ok(())
}

/// The material with this mean `color`, and with the procedural `texture` of this name, if any.
pub(in crate::nodes) fn patterned(
    texture: Option<&str>,
    color: Vec3,
    resolution: Resolution,
    stage: &mut dyn Stage,
) -> Result<scene::Material> {
    let source = TextureSource::of(texture)?;
    let mut material = scene::Material {
        color,
        ..source.defaults(stage)
    };
    if let TextureSource::Pattern(pattern) = source {
        add_images(pattern, resolution, &mut material, stage)?;
    }
    Ok(material)
}

/// Gives `material` the images of `pattern`, and keeps its mean colour.
fn add_images(
    pattern: &ProceduralTexture,
    resolution: Resolution,
    material: &mut scene::Material,
    stage: &mut dyn Stage,
) -> Result<()> {
    let baked = pattern.baked(resolution);
    let name = match resolution {
        Resolution::Full => pattern.name.to_owned(),
        Resolution::Half => format!("{} small", pattern.name),
    };
    let bump_name = format!("{name} relief");
    material.texture = Some(texture::get_or_create(&name, stage, |_| {
        Ok(baked.colors.clone())
    })?);
    material.bump = Some(texture::get_or_create(&bump_name, stage, |_| {
        Ok(baked.heights.clone())
    })?);
    material.color /= baked.mean;
    material.color /= material.color.max_element().max(1.0);
    Ok(())
}

fn set_attributes(node: Material, material: &mut scene::Material) -> Result<()> {
    let colors = [
        (&mut material.color, color(node.color())?),
        (&mut material.translucency, color(node.translucency())?),
        (&mut material.transparency, color(node.transparency())?),
        (&mut material.emission, radiance(node.emission())?),
    ];
    for (field, given) in colors {
        *field = given.unwrap_or(*field);
    }
    let fractions = [
        ("roughness", &mut material.roughness, node.roughness()),
        ("specular", &mut material.specular, node.specular()),
        ("bumpHeight", &mut material.bump_height, node.bump_height()),
        ("variation", &mut material.variation, node.variation()),
    ];
    for (name, field, given) in fractions {
        if let Some(given) = given {
            *field = within(given, 0.0..=1.0, name)? as f32;
        }
    }
    material.tiling = match node.tiling().as_deref() {
        None => material.tiling,
        Some(&[u, v]) if Vec2::new(u as f32, v as f32).is_finite() => Vec2::new(u as f32, v as f32),
        Some(_) => {
            return Err(
                Error::new("`tiling` must be two finite numbers").hint("write tiling = {2, 1}")
            );
        }
    };
    if let Some(label) = node.label() {
        material.name = label.into();
    }
    Ok(())
}

/// Rejects a fraction outside 0 to 1.
fn check_fraction(value: &Value) -> Result<()> {
    match value.number() {
        Some(number) if !(0.0..=1.0).contains(&number) => {
            Err(Error::new(format!("{} is out of range", number as f32))
                .hint("give a number from 0 to 1"))
        }
        _ => Ok(()),
    }
}

fn check_texture(value: &Value) -> Result<()> {
    TextureSource::of(value.text()).map(drop)
}
