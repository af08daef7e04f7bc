//! Turns a hit into [`Optics`], by looking up its material's textures and patterns.

use glam::{Vec2, Vec3, Vec3A};
use image::RgbaImage;
use rayon::prelude::*;

use super::bsdf::Optics;
use super::mipmap::Mipmap;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Finish, Landcover, Material, Scene, Srgb, TextureId};
use crate::shading::ground::{Canopy, Patch};
use crate::shading::noise::{plane, smoothstep, solid};
use crate::trace::Hit;

pub(crate) struct Surfaces<'a> {
    scene: &'a Scene,
    /// By texture, for those that are used so.
    colors: Vec<Option<Mipmap<[u8; 4]>>>,
    slopes: Vec<Option<Mipmap<Vec2>>>,
    canopy: Canopy,
}

impl<'a> Surfaces<'a> {
    pub fn new(scene: &'a Scene, job: &Job) -> Result<Surfaces<'a>> {
        let picture = |material: &Material| match &material.finish {
            Finish::Ground(landcover) => landcover.image,
            _ => material.texture,
        };
        let has_ground = |material: &Material| matches!(material.finish, Finish::Ground(_));
        let needs_canopy = scene.has_terrain() || scene.materials.iter().any(has_ground);
        Ok(Surfaces {
            canopy: if needs_canopy {
                Canopy::new(scene)
            } else {
                Canopy::default()
            },
            scene,
            colors: prepare(scene, picture, Mipmap::colors, job)?,
            slopes: prepare(scene, |material| material.bump, Mipmap::slopes, job)?,
        })
    }

    /// The material on the side of a hit that `outgoing` points to.
    #[inline]
    pub fn material(&self, hit: &Hit, outgoing: Vec3A) -> &'a Material {
        let front = self.scene.material(hit.surface.material);
        match front.back {
            Some(back) if outgoing.dot(hit.normal.into()) < 0.0 => self.scene.material(back),
            _ => front,
        }
    }

    /// The surface as seen from `outgoing`, averaged over a patch `footprint` metres across.
    #[inline]
    pub fn optics(&self, hit: &Hit, outgoing: Vec3A, footprint: f32) -> Optics {
        if let Some(landcover) = self.scene.landcover(hit.shape, hit.surface) {
            return self.ground(landcover, hit, outgoing, footprint);
        }
        let material = self.material(hit, outgoing);
        let mut color = Vec3A::from(hit.surface.color.map_or(material.color, Srgb::linear));
        let mut normal = Vec3A::from(hit.shading_normal);
        let mut roughness = material.roughness;
        if material.texture.is_some() || material.bump.is_some() {
            let uv = hit.uv * material.tiling;
            let metres = Vec2::new(hit.dp_du.length(), hit.dp_dv.length());
            let extent = material.tiling.abs() * footprint / metres;
            if let Some(colors) = prepared(&self.colors, material.texture) {
                color *= colors.at(uv, extent);
            }
            if let Some(slopes) = prepared(&self.slopes, material.bump) {
                let slope = slopes.at(uv, extent).truncate() * material.bump_height;
                let slope = slope * material.tiling.signum() / metres;
                let downhill = Vec3A::from(hit.dp_du * slope.x + hit.dp_dv * slope.y);
                normal = (normal - downhill).normalize_or(normal);
            }
        }
        if material.variation > 0.0 {
            color *= mottle(hit.position, material.variation, footprint);
        }
        if material.finish == Finish::Water {
            let (slope, unseen) = ripples(hit.position.truncate(), footprint);
            normal = (normal - Vec3A::new(slope.x, slope.y, 0.0)).normalize();
            roughness = (roughness.powi(4) + 2.0 * unseen).sqrt().sqrt();
        }
        let side = 1.0_f32.copysign(outgoing.dot(hit.normal.into()));
        Optics {
            color: color.clamp(Vec3A::ZERO, Vec3A::ONE),
            translucency: material.translucency.into(),
            transparency: material.transparency.into(),
            emission: material.emission.into(),
            roughness,
            specular: material.specular,
            face: Vec3A::from(hit.normal) * side,
            normal: normal * side,
        }
    }

    fn ground(&self, landcover: &Landcover, hit: &Hit, outgoing: Vec3A, footprint: f32) -> Optics {
        let patch = Patch {
            position: hit.position,
            uv: hit.uv,
            levelness: hit.shading_normal.z.abs(),
            footprint,
        };
        let photograph = prepared(&self.colors, landcover.image).map(|colors| {
            colors.at(
                hit.uv,
                footprint / Vec2::new(hit.dp_du.length(), hit.dp_dv.length()),
            )
        });
        let look = landcover.look(&patch, &self.canopy, photograph);
        let side = 1.0_f32.copysign(outgoing.dot(hit.normal.into()));
        let face = Vec3A::from(hit.normal) * side;
        let tilted = Vec3A::from(hit.shading_normal * side + look.tilt.extend(0.0));
        Optics {
            normal: tilted.normalize_or(face),
            ..Optics::matte(look.albedo(), face)
        }
    }
}

/// A mipmap for each texture that a material uses in that `role`.
fn prepare<T: Send>(
    scene: &Scene,
    role: fn(&Material) -> Option<TextureId>,
    make: fn(&RgbaImage) -> Mipmap<T>,
    job: &Job,
) -> Result<Vec<Option<Mipmap<T>>>> {
    let mut images = vec![None; scene.textures.len()];
    for id in scene.materials.iter().filter_map(role) {
        images[id.0 as usize] = Some(&scene.texture(id).image);
    }
    // The coarser levels add a third, and making the finest takes up to a half more.
    let texels: usize = images.iter().flatten().map(|it| it.pixels().len()).sum();
    job.reserve((2 * texels * size_of::<T>()) as u64)?;
    let mipmaps = images.into_par_iter().map(|image| {
        job.checkpoint()?;
        Ok(image.map(make))
    });
    mipmaps.collect()
}

#[inline]
fn prepared<T>(by_texture: &[Option<T>], id: Option<TextureId>) -> Option<&T> {
    by_texture[id?.0 as usize].as_ref()
}

/// A tint that wanders from plant to plant and from leaf to leaf, between dark and bluish and
/// light and yellowish.
#[inline]
fn mottle(position: Vec3, variation: f32, footprint: f32) -> Vec3A {
    let among_plants = plane((position.truncate() + position.z * 0.3) / 7.0);
    let mut tone = among_plants * 0.8;
    if footprint < 0.3 {
        tone += solid(position * 6.0) * 0.9;
    }
    (1.0 + Vec3A::new(1.0, 0.6, 0.25) * (tone * variation)).max(Vec3A::splat(0.1))
}

/// The slope of a light breeze's ripples, and the variance of those too small to be made out.
fn ripples(position: Vec2, footprint: f32) -> (Vec2, f32) {
    // Gusts leave some stretches glassy and ruffle others.
    let gust = 0.35 + smoothstep(-0.2, 0.7, plane(position / Vec2::new(70.0, 23.0)));
    let (mut slope, mut unseen) = (Vec2::ZERO, 0.0);
    for (wavelength, steepness, turn) in [(2.3, 0.012, 0.3), (0.7, 0.02, -0.4), (0.21, 0.02, 0.9)] {
        let steepness: f32 = steepness * gust;
        if footprint > wavelength {
            unseen += steepness * steepness * 0.15;
            continue;
        }
        let place = Vec2::from_angle(turn).rotate(position) / wavelength * Vec2::new(0.5, 1.0);
        slope += Vec2::new(plane(place), plane(place + 31.7)) * steepness;
    }
    (slope, unseen)
}
