//! Material evaluation: turns a hit into a [`ShadingPoint`], by texture lookup, bump mapping and
//! procedural textures.

use glam::{Vec2, Vec3, Vec3A};
use image::RgbaImage;
use rayon::prelude::*;

use super::bsdf::ShadingPoint;
use super::mipmap::Mipmap;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Finish, Landcover, Material, MeshKind, Scene, Shape, Srgb, TextureId};
use crate::shading::ground::{Canopy, GroundPatch};
use crate::shading::noise::{noise_2d, noise_3d, smoothstep};
use crate::trace::Hit;

pub(crate) struct MaterialEvaluator<'a> {
    scene: &'a Scene,
    /// MIP maps by texture id; `None` for a texture that no material uses in that role.
    color_maps: Vec<Option<Mipmap<[u8; 4]>>>,
    slope_maps: Vec<Option<Mipmap<Vec2>>>,
    canopy: Canopy,
}

impl<'a> MaterialEvaluator<'a> {
    pub fn new(scene: &'a Scene, job: &Job) -> Result<MaterialEvaluator<'a>> {
        let color_texture = |material: &Material| match &material.finish {
            Finish::Ground(landcover) => landcover.image,
            _ => material.texture,
        };
        let has_ground = |material: &Material| matches!(material.finish, Finish::Ground(_));
        let needs_canopy = scene.has_terrain() || scene.materials.iter().any(has_ground);
        Ok(MaterialEvaluator {
            canopy: if needs_canopy {
                Canopy::new(scene)
            } else {
                Canopy::default()
            },
            scene,
            color_maps: build_mipmaps(scene, color_texture, Mipmap::colors, job)?,
            slope_maps: build_mipmaps(scene, |material| material.bump, Mipmap::slopes, job)?,
        })
    }

    /// The material on the side of the surface that `wo` points to.
    #[inline]
    pub fn material(&self, hit: &Hit, wo: Vec3A) -> &'a Material {
        let front = self.scene.material(hit.surface.material);
        match front.back {
            Some(back) if wo.dot(hit.geometric_normal.into()) < 0.0 => self.scene.material(back),
            _ => front,
        }
    }

    /// The shading point as seen from `wo`, with textures filtered over a width of `footprint`
    /// metres.
    #[inline]
    pub fn evaluate(&self, hit: &Hit, wo: Vec3A, footprint: f32) -> ShadingPoint {
        if let Some(landcover) = self.scene.landcover(hit.shape, hit.surface) {
            return self.evaluate_ground(landcover, hit, wo, footprint);
        }
        let material = self.material(hit, wo);
        let mut color = Vec3A::from(hit.surface.color.map_or(material.color, Srgb::linear));
        let mut shading_normal = Vec3A::from(hit.shading_normal);
        let mut roughness = material.roughness;
        if material.texture.is_some() || material.bump.is_some() {
            let uv = hit.uv * material.tiling;
            let metres_per_uv = Vec2::new(hit.dp_du.length(), hit.dp_dv.length());
            let uv_footprint = match metres_per_uv == Vec2::ZERO && self.picks_texels(hit) {
                true => Vec2::ZERO,
                false => material.tiling.abs() * footprint / metres_per_uv,
            };
            if let Some(colors) = mipmap_for(&self.color_maps, material.texture) {
                color *= colors.lookup(uv, uv_footprint);
            }
            if let Some(slopes) = mipmap_for(&self.slope_maps, material.bump) {
                let slope = slopes.lookup(uv, uv_footprint).truncate() * material.bump_height;
                let slope = slope * material.tiling.signum() / metres_per_uv;
                let downhill = Vec3A::from(hit.dp_du * slope.x + hit.dp_dv * slope.y);
                shading_normal = (shading_normal - downhill).normalize_or(shading_normal);
            }
        }
        if material.variation > 0.0 {
            color *= mottle(hit.position, material.variation, footprint);
        }
        if material.finish == Finish::Water {
            let (slope, filtered_variance) = ripples(hit.position.truncate(), footprint);
            shading_normal = (shading_normal - Vec3A::new(slope.x, slope.y, 0.0)).normalize();
            roughness = (roughness.powi(4) + 2.0 * filtered_variance).sqrt().sqrt();
        }
        let (transparency, specular) = match material.finish {
            Finish::Glass => pane(material.transparency.into(), wo.dot(shading_normal).abs()),
            _ => (material.transparency.into(), material.specular),
        };
        let side = 1.0_f32.copysign(wo.dot(hit.geometric_normal.into()));
        ShadingPoint {
            color: color.clamp(Vec3A::ZERO, Vec3A::ONE),
            translucency: material.translucency.into(),
            transparency,
            emission: material.emission.into(),
            roughness,
            specular,
            geometric_normal: Vec3A::from(hit.geometric_normal) * side,
            shading_normal: shading_normal * side,
        }
    }

    /// Whether a face that maps to a point or a line of its texture shows just those texels, as in a
    /// model that is coloured from a palette. Otherwise it shows the texture's mean.
    #[cold]
    fn picks_texels(&self, hit: &Hit) -> bool {
        let shape = self.scene.shape(hit.shape);
        hit.uv != Vec2::ZERO && matches!(shape, Shape::Mesh(mesh) if mesh.kind == MeshKind::Scenery)
    }

    fn evaluate_ground(
        &self,
        landcover: &Landcover,
        hit: &Hit,
        wo: Vec3A,
        footprint: f32,
    ) -> ShadingPoint {
        let patch = GroundPatch {
            position: hit.position,
            uv: hit.uv,
            cos_slope: hit.shading_normal.z.abs(),
            footprint,
        };
        let photograph = mipmap_for(&self.color_maps, landcover.image).map(|colors| {
            colors.lookup(
                hit.uv,
                footprint / Vec2::new(hit.dp_du.length(), hit.dp_dv.length()),
            )
        });
        let ground_shading = landcover.evaluate(&patch, &self.canopy, photograph);
        let side = 1.0_f32.copysign(wo.dot(hit.geometric_normal.into()));
        let geometric_normal = Vec3A::from(hit.geometric_normal) * side;
        let tilted = Vec3A::from(hit.shading_normal * side + ground_shading.tilt.extend(0.0));
        ShadingPoint {
            shading_normal: tilted.normalize_or(geometric_normal),
            ..ShadingPoint::lambertian(ground_shading.albedo(), geometric_normal)
        }
    }
}

/// Builds a MIP map for each texture that `texture_of` returns for some material.
fn build_mipmaps<T: Send>(
    scene: &Scene,
    texture_of: fn(&Material) -> Option<TextureId>,
    build: fn(&RgbaImage) -> Mipmap<T>,
    job: &Job,
) -> Result<Vec<Option<Mipmap<T>>>> {
    let mut images = vec![None; scene.textures.len()];
    for id in scene.materials.iter().filter_map(texture_of) {
        images[id.0 as usize] = Some(&scene.texture(id).image);
    }
    // Reserve twice the finest level: the coarser levels add a third, and building the finest takes
    // up to a half more.
    let texels: usize = images.iter().flatten().map(|it| it.pixels().len()).sum();
    job.reserve((2 * texels * size_of::<T>()) as u64)?;
    let mipmaps = images.into_par_iter().map(|image| {
        job.checkpoint()?;
        Ok(image.map(build))
    });
    mipmaps.collect()
}

/// The transparency and the specular strength of a pane seen at an angle, by Schlick's approximation.
/// The BSDF reflects only from what is not transparent, so the strength is raised to make up for it.
#[cold]
fn pane(head_on: Vec3A, cos_theta: f32) -> (Vec3A, f32) {
    /// The reflectance that a specular strength of 1 stands for.
    const UNIT_REFLECTANCE: f32 = 0.08;
    let face = 0.04 + 0.96 * (1.0 - cos_theta).max(0.0).powi(5);
    let reflectance = 2.0 * face / (1.0 + face);
    let transparency = head_on * (1.0 - reflectance) / (1.0 - Material::PANE_REFLECTANCE);
    let opacity = 1.0 - transparency.element_sum() / 3.0;
    (
        transparency,
        reflectance / opacity.max(reflectance) / UNIT_REFLECTANCE,
    )
}

#[inline]
fn mipmap_for<T>(by_texture: &[Option<T>], id: Option<TextureId>) -> Option<&T> {
    by_texture[id?.0 as usize].as_ref()
}

/// A noise tint that varies from plant to plant and from leaf to leaf, from dark and bluish to
/// light and yellowish.
#[inline]
fn mottle(position: Vec3, variation: f32, footprint: f32) -> Vec3A {
    let among_plants = noise_2d((position.truncate() + position.z * 0.3) / 7.0);
    let mut tone = among_plants * 0.8;
    if footprint < 0.3 {
        tone += noise_3d(position * 6.0) * 0.9;
    }
    (1.0 + Vec3A::new(1.0, 0.6, 0.25) * (tone * variation)).max(Vec3A::splat(0.1))
}

/// The slope of a light breeze's ripples, and the slope variance of the ripples that are smaller
/// than the footprint.
fn ripples(position: Vec2, footprint: f32) -> (Vec2, f32) {
    // Gusts leave some areas glassy and ruffle others.
    let gust = 0.35 + smoothstep(-0.2, 0.7, noise_2d(position / Vec2::new(70.0, 23.0)));
    let (mut slope, mut filtered_variance) = (Vec2::ZERO, 0.0);
    for (wavelength, steepness, angle) in [(2.3, 0.012, 0.3), (0.7, 0.02, -0.4), (0.21, 0.02, 0.9)]
    {
        let steepness: f32 = steepness * gust;
        if footprint > wavelength {
            filtered_variance += steepness * steepness * 0.15;
            continue;
        }
        let noise_position =
            Vec2::from_angle(angle).rotate(position) / wavelength * Vec2::new(0.5, 1.0);
        slope += Vec2::new(noise_2d(noise_position), noise_2d(noise_position + 31.7)) * steepness;
    }
    (slope, filtered_variance)
}
