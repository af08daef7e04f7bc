//! The scene as the integrator uses it: the acceleration structure, materials, lights, aerial
//! perspective, and the neutral floor under a bare scene (one without terrain, cameras or lights).

use glam::{Vec3, Vec3A};

use crate::base::error::Result;
use crate::base::job::Job;
use crate::render::RenderSettings;
use crate::render::film::FilmSample;
use crate::render::light::sampling::Lights;
use crate::render::material::bsdf::ShadingPoint;
use crate::render::material::evaluator::MaterialEvaluator;
use crate::scene::luminance;
use crate::scene::{MeshKind, Scene, Shape};
use crate::trace::{Hit, Ray, Scratch, Tracer};

/// The maximum number of transparent surfaces that a path or a shadow ray passes through.
pub(super) const MAX_TRANSPARENT_LAYERS: u32 = 256;
const FLOOR_COLOR: Vec3A = Vec3A::splat(0.38);

pub(crate) struct RenderScene<'a> {
    pub tracer: Tracer<'a>,
    material_evaluator: MaterialEvaluator<'a>,
    pub lights: Lights,
    /// The height of the neutral floor, if there is one.
    floor_height: Option<f32>,
    aerial_perspective: AerialPerspective,
    has_transparency: bool,
    has_emission: bool,
}

/// The medium between the camera and the first hit.
#[derive(Clone, Copy)]
enum AerialPerspective {
    Clear,
    /// The sky's haze, which is densest at `ground_height`.
    Hazy {
        ground_height: f32,
    },
    /// The floor fades into the sky at a few times the scene's `size` from `centre`, so that no
    /// horizon shows.
    Studio {
        centre: Vec3,
        size: f32,
    },
}

/// A surface interaction: a ray's hit on the scene or on the neutral floor.
pub(crate) enum Interaction<'a> {
    Scene(&'a Hit),
    Floor { distance: f32, position: Vec3A },
}

impl<'a> RenderScene<'a> {
    pub fn new(scene: &'a Scene, settings: &RenderSettings, job: &Job) -> Result<RenderScene<'a>> {
        let bounds = scene.bounds();
        let ground_height = bounds.map_or(0.0, |bounds| bounds.min.z as f32);
        let is_bare = !scene.has_terrain() && scene.cameras.is_empty() && scene.lighting.is_empty();
        let is_infinite_plane = |shape: &Shape| matches!(shape, Shape::Mesh(mesh) if mesh.kind == MeshKind::InfinitePlane);
        let has_floor =
            is_bare && !settings.transparent && !scene.shapes.iter().any(is_infinite_plane);
        // The floor lies this far below the scene, so that no flat geometry coincides with it.
        let gap = bounds.map_or(0.0, |bounds| 1e-4 * bounds.size().length() as f32);
        let aerial_perspective = match bounds {
            _ if !is_bare => AerialPerspective::Hazy { ground_height },
            Some(bounds) if has_floor => AerialPerspective::Studio {
                centre: bounds.centre().as_vec3(),
                size: (bounds.size().length() as f32).max(f32::MIN_POSITIVE),
            },
            _ => AerialPerspective::Clear,
        };
        let materials = || scene.materials.iter();
        Ok(RenderScene {
            tracer: Tracer::new(scene, settings.backend, job)?,
            material_evaluator: MaterialEvaluator::new(scene, job)?,
            lights: Lights::new(&scene.effective_lighting()),
            floor_height: has_floor.then_some(ground_height - gap),
            aerial_perspective,
            has_transparency: materials().any(|material| material.transparency != Vec3::ZERO),
            has_emission: materials().any(|material| material.emission != Vec3::ZERO),
        })
    }

    /// Whether the scene has no transparency, emissive material or area lamp. If so, a ray that
    /// hits a surface can gain radiance only by scattering there.
    #[inline]
    pub fn is_opaque_and_non_emissive(&self) -> bool {
        !(self.has_transparency || self.has_emission || self.lights.has_area_lamps())
    }

    /// The ray's interaction: its `hit` in the scene, or else the floor, which lies below all
    /// geometry.
    #[inline]
    pub fn interaction<'h>(&self, ray: &Ray, hit: Option<&'h Hit>) -> Option<Interaction<'h>> {
        hit.map(Interaction::Scene)
            .or_else(|| self.intersect_floor(ray))
    }

    #[inline]
    pub fn hits_floor(&self, ray: &Ray) -> bool {
        self.intersect_floor(ray).is_some()
    }

    #[inline]
    fn intersect_floor(&self, ray: &Ray) -> Option<Interaction<'static>> {
        let height = self.floor_height?;
        let distance = (height - ray.origin.z) / ray.direction.z;
        (ray.direction.z < 0.0 && distance > 0.0 && distance < ray.t_max).then(|| {
            Interaction::Floor {
                distance,
                position: (ray.origin + ray.direction * distance)
                    .with_z(height)
                    .into(),
            }
        })
    }

    /// Applies haze to a camera ray's sample: attenuates its radiance and adds in-scattered light.
    #[inline]
    pub fn add_aerial_perspective(&self, ray: &Ray, sample: &mut FilmSample) {
        if sample.depth == 0.0 {
            return;
        }
        let (sky, direction) = (&self.lights.sky, Vec3A::from(ray.direction));
        let (transmittance, in_scattered) = match self.aerial_perspective {
            AerialPerspective::Clear => return,
            AerialPerspective::Hazy { ground_height } => {
                sky.aerial_perspective(ray.origin.z - ground_height, direction, sample.depth)
            }
            AerialPerspective::Studio { centre, size } => {
                let hit_position = ray.origin + ray.direction * sample.depth;
                let remoteness = (hit_position.distance(centre) / size - 1.0).max(0.0) / 5.0;
                let transmittance = 1.0 / (1.0 + remoteness * remoteness);
                let horizon = sky.radiance(direction.with_z(0.0).normalize_or(Vec3A::X));
                (Vec3A::splat(transmittance), horizon * (1.0 - transmittance))
            }
        };
        sample.sharp = sample.sharp * transmittance + in_scattered;
        sample.soft *= transmittance;
        sample.albedo *= transmittance;
        sample.sky_fraction = 1.0 - luminance(transmittance);
    }

    /// The transmittance through transparent surfaces along a shadow ray that is known to be
    /// occluded.
    #[inline]
    pub fn shadow_transmittance(&self, mut ray: Ray, scratch: &mut Scratch) -> Vec3A {
        if !self.has_transparency {
            return Vec3A::ZERO;
        }
        let mut transmittance = Vec3A::ONE;
        for _ in 0..MAX_TRANSPARENT_LAYERS {
            let Some(hit) = self.tracer.intersect(&ray, scratch) else {
                return transmittance;
            };
            let material = self
                .material_evaluator
                .material(&hit, (-ray.direction).into());
            transmittance *= Vec3A::from(material.transparency);
            if transmittance == Vec3A::ZERO {
                break;
            }
            let t_max = ray.t_max - hit.distance;
            ray = Ray {
                t_max,
                ..hit.spawn_ray(ray.direction)
            };
        }
        Vec3A::ZERO
    }

    #[inline]
    pub fn shading_point(
        &self,
        interaction: &Interaction,
        wo: Vec3A,
        footprint: f32,
    ) -> ShadingPoint {
        match interaction {
            Interaction::Scene(hit) => self.material_evaluator.evaluate(hit, wo, footprint),
            Interaction::Floor { .. } => ShadingPoint::lambertian(FLOOR_COLOR, Vec3A::Z),
        }
    }
}

impl Interaction<'_> {
    #[inline]
    pub fn distance(&self) -> f32 {
        match self {
            Interaction::Scene(hit) => hit.distance,
            Interaction::Floor { distance, .. } => *distance,
        }
    }

    #[inline]
    pub fn position(&self) -> Vec3A {
        match self {
            Interaction::Scene(hit) => hit.position.into(),
            Interaction::Floor { position, .. } => *position,
        }
    }

    #[inline]
    pub fn spawn_ray(&self, direction: Vec3A) -> Ray {
        match self {
            Interaction::Scene(hit) => hit.spawn_ray(direction.into()),
            Interaction::Floor { position, .. } => Ray::new((*position).into(), direction.into()),
        }
    }
}
