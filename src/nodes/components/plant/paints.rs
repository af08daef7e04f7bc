//! The materials of a taxon's leaves, bark, flowers and fruit.

use glam::Vec3;

use crate::base::error::Result;
use crate::botany::taxon::{Bark, Color, Veins};
use crate::nodes::Stage;
use crate::nodes::framework::look::Look;
use crate::nodes::shaders::material::patterned;
use crate::scene::{Material, Paint, Srgb};
use crate::shading::pattern::Resolution;

/// The shades of a taxon's leaves on any one day.
pub(super) const LEAF_SHADES: usize = 5;
/// The steps from the bark of a twig to that of young wood, and from there to old bark.
const BARK_STEPS: f64 = 4.0;
const DEAD_WOOD: u32 = 0x6e675c;
const WITHERED: u32 = 0x9a8058;
const PURPLE: u32 = 0x452630;

fn linear(color: Color) -> Vec3 {
    Srgb::from_hex(color.0).linear()
}

fn paint(material: Material, stage: &mut dyn Stage) -> Paint {
    Paint::material(stage.scene().material(material))
}

/// The paint of one of the shades of a look's leaves, or with `None` of a dead leaf.
pub(super) fn leaf(look: &Look, shade: Option<usize>, stage: &mut dyn Stage) -> Result<Paint> {
    let (leaf, phase) = (&look.taxon.leaf, look.phase);
    let offset = shade.map_or(0.0, |shade| shade as f32 / (LEAF_SHADES - 1) as f32 - 0.5);
    let summer = linear(if look.is_purple {
        Color(PURPLE)
    } else {
        leaf.color
    });
    let spring = leaf
        .spring
        .filter(|_| !look.is_purple)
        .map_or(summer * Vec3::new(2.0, 1.85, 1.2), linear);
    let green =
        summer.lerp(spring, phase.freshness as f32) * (1.0 + offset * Vec3::new(0.4, 0.28, 0.1));
    let [early, late] = leaf.autumn.map_or([summer; 2], |colors| colors.map(linear));
    // Some leaves turn before others.
    let turning = match shade {
        None => 2.0,
        Some(_) => phase.turning as f32 * (1.0 + offset * (1.0 - phase.turning as f32 / 2.0) * 1.6),
    };
    let color = green
        .lerp(early, (turning / 0.7).min(1.0))
        .lerp(late, ((turning - 0.7) / 0.6).clamp(0.0, 1.0))
        .lerp(
            linear(Color(WITHERED)),
            ((turning - 1.4) / 0.6).clamp(0.0, 0.8),
        );

    let own = Vec3::from_array(leaf.translucency.map(|share| share.0 as f32));
    let translucency = if look.is_purple {
        Vec3::new(0.5, 0.2, 0.15)
    } else {
        own
    };
    let (transmitted, reflected) = (color * translucency, color * (1.0 - translucency));
    let is_in_summer_color = turning < 0.5 && !look.is_purple;
    let below = leaf
        .underside
        .filter(|_| is_in_summer_color)
        .map_or(reflected * 1.25 + 0.006, linear);
    let texture = match leaf.veins {
        Veins::Pinnate => Some("leaf:pinnate"),
        Veins::Palmate => Some("leaf:palmate"),
        Veins::Parallel => Some("leaf:parallel"),
        Veins::None => None,
    };
    let mut side = |reflected: Vec3, specular, roughness| -> Result<Material> {
        let color = (reflected + transmitted).clamp(Vec3::splat(1e-4), Vec3::ONE);
        Ok(Material {
            name: format!("{} leaf", look.taxon.names.latin),
            translucency: (transmitted / color).min(Vec3::ONE),
            specular,
            roughness,
            variation: 0.2,
            bump_height: 0.0025,
            ..patterned(texture, color, Resolution::Full, stage)?
        })
    };
    let (back, front) = (
        side(below, 0.1, 0.7)?,
        side(reflected, 0.26, leaf.roughness as f32)?,
    );
    let back = Some(stage.scene().material(back));
    Ok(paint(Material { back, ..front }, stage))
}

/// The stage of bark on wood of this radius: 0 on a twig, and at most twice [`BARK_STEPS`].
pub(super) fn bark_step(bark: &Bark, radius: f64) -> u8 {
    // Each change begins at half the radius at which it is complete.
    let progress = |full: f64| ((2.0 * radius / full).log2().clamp(0.0, 1.0) * BARK_STEPS).round();
    (progress(bark.young.radius) + progress(bark.old.radius)) as u8
}

/// The paint of a [`bark_step`], or with `None` of dead wood.
pub(super) fn bark(look: &Look, step: Option<u8>, stage: &mut dyn Stage) -> Result<Paint> {
    let Bark { twig, young, old } = &look.taxon.bark;
    let age = step.map_or(1.0, |step| f32::from(step) / BARK_STEPS as f32);
    let color = linear(*twig)
        .lerp(linear(young.color), age.min(1.0))
        .lerp(linear(old.color), (age - 1.0).max(0.0));
    let texture = match (step, age) {
        (None, _) | (_, ..0.5) => None,
        (_, ..1.5) => Some(format!("bark:{}", young.texture)),
        _ => Some(format!("bark:{}", old.texture)),
    };
    let color = if step.is_some() {
        color
    } else {
        linear(Color(DEAD_WOOD))
    };
    // Young bark is on thin wood, and old bark is finer than a `Material` of its own would be.
    let (resolution, repeats) = if age < 1.5 {
        (Resolution::Half, 1.0)
    } else {
        (Resolution::Full, 1.5)
    };
    let material = patterned(texture.as_deref(), color, resolution, stage)?;
    let material = Material {
        name: format!("{} bark", look.taxon.names.latin),
        tiling: material.tiling * repeats,
        ..material
    };
    Ok(paint(material, stage))
}

pub(super) fn petal(color: Color, stage: &mut dyn Stage) -> Paint {
    let material = Material {
        name: "petal".into(),
        color: linear(color),
        translucency: Vec3::splat(0.35),
        ..Material::default()
    };
    paint(material, stage)
}

pub(super) fn fruit(color: Color, stage: &mut dyn Stage) -> Paint {
    let material = Material {
        name: "fruit".into(),
        color: linear(color),
        specular: 0.25,
        roughness: 0.5,
        ..Material::default()
    };
    paint(material, stage)
}
