//! A scene as paths meet it: its surfaces and lights, and the floor that a bare scene stands on.

use glam::{Vec3, Vec3A};

use crate::base::error::Result;
use crate::base::job::Job;
use crate::render::RenderSettings;
use crate::render::film::Sample;
use crate::render::light::lights::Lights;
use crate::render::material::bsdf::Optics;
use crate::render::material::surfaces::Surfaces;
use crate::scene::luminance;
use crate::scene::{Form, Scene, Shape};
use crate::trace::{Hit, Ray, Scratch, Tracer};

/// The most transparent surfaces that one ray passes.
pub(super) const MOST_LAYERS: u32 = 256;
const FLOOR_COLOR: Vec3A = Vec3A::splat(0.38);

pub(crate) struct Setting<'a> {
    pub tracer: Tracer<'a>,
    surfaces: Surfaces<'a>,
    pub lights: Lights,
    /// The height of the neutral floor.
    floor: Option<f32>,
    air: Air,
    has_transparency: bool,
    has_emission: bool,
}

/// What lies between the camera and the surfaces that it sees.
#[derive(Clone, Copy)]
enum Air {
    Clear,
    /// The sky's haze, which is thickest at the height `lowest`.
    Hazy {
        lowest: f32,
    },
    /// The floor fades into the sky at a few times the scene's `size` from it, and leaves no horizon.
    Studio {
        centre: Vec3,
        size: f32,
    },
}

/// Where a ray ends.
pub(crate) enum Contact<'a> {
    Scene(&'a Hit),
    Floor { distance: f32, position: Vec3A },
}

impl<'a> Setting<'a> {
    pub fn new(scene: &'a Scene, settings: &RenderSettings, job: &Job) -> Result<Setting<'a>> {
        let bounds = scene.bounds();
        let lowest = bounds.map_or(0.0, |bounds| bounds.min.z as f32);
        let is_bare = !scene.has_terrain() && scene.cameras.is_empty() && scene.lighting.is_empty();
        let is_endless =
            |shape: &Shape| matches!(shape, Shape::Mesh(mesh) if mesh.form == Form::Endless);
        let has_floor = is_bare && !settings.transparent && !scene.shapes.iter().any(is_endless);
        // Just under whatever lies flat on it.
        let gap = bounds.map_or(0.0, |bounds| 1e-4 * bounds.size().length() as f32);
        let air = match bounds {
            _ if !is_bare => Air::Hazy { lowest },
            Some(bounds) if has_floor => Air::Studio {
                centre: bounds.centre().as_vec3(),
                size: (bounds.size().length() as f32).max(f32::MIN_POSITIVE),
            },
            _ => Air::Clear,
        };
        let materials = || scene.materials.iter();
        Ok(Setting {
            tracer: Tracer::new(scene, settings.backend, job)?,
            surfaces: Surfaces::new(scene, job)?,
            lights: Lights::new(&scene.daylight()),
            floor: has_floor.then_some(lowest - gap),
            air,
            has_transparency: materials().any(|material| material.transparency != Vec3::ZERO),
            has_emission: materials().any(|material| material.emission != Vec3::ZERO),
        })
    }

    /// Whether a ray that meets any surface can bring no light without scattering.
    #[inline]
    pub fn is_plain(&self) -> bool {
        !(self.has_transparency || self.has_emission || self.lights.has_panels())
    }

    /// Where a ray ends, given what it hit in the scene. The floor is under all of that.
    #[inline]
    pub fn contact<'h>(&self, ray: &Ray, hit: Option<&'h Hit>) -> Option<Contact<'h>> {
        hit.map(Contact::Scene).or_else(|| self.floor_contact(ray))
    }

    #[inline]
    pub fn meets_floor(&self, ray: &Ray) -> bool {
        self.floor_contact(ray).is_some()
    }

    #[inline]
    fn floor_contact(&self, ray: &Ray) -> Option<Contact<'static>> {
        let height = self.floor?;
        let distance = (height - ray.origin.z) / ray.direction.z;
        (ray.direction.z < 0.0 && distance > 0.0 && distance < ray.reach).then(|| Contact::Floor {
            distance,
            position: (ray.origin + ray.direction * distance)
                .with_z(height)
                .into(),
        })
    }

    /// Puts the air along a camera's ray in front of what it saw.
    #[inline]
    pub fn add_haze(&self, ray: &Ray, sample: &mut Sample) {
        if sample.coverage == 0.0 {
            return;
        }
        let (sky, direction) = (&self.lights.sky, Vec3A::from(ray.direction));
        let (clear, glow) = match self.air {
            Air::Clear => return,
            Air::Hazy { lowest } => sky.haze(ray.origin.z - lowest, direction, sample.depth),
            Air::Studio { centre, size } => {
                let seen = ray.origin + ray.direction * sample.depth;
                let remoteness = (seen.distance(centre) / size - 1.0).max(0.0) / 5.0;
                let clear = 1.0 / (1.0 + remoteness * remoteness);
                let horizon = sky.radiance(direction.with_z(0.0).normalize_or(Vec3A::X));
                (Vec3A::splat(clear), horizon * (1.0 - clear))
            }
        };
        sample.sharp = sample.sharp * clear + glow;
        sample.soft *= clear;
        sample.albedo *= clear;
        sample.veil = 1.0 - luminance(clear);
    }

    /// The share of light that comes along a ray that has surfaces in its way.
    #[inline]
    pub fn filtered(&self, mut ray: Ray, scratch: &mut Scratch) -> Vec3A {
        if !self.has_transparency {
            return Vec3A::ZERO;
        }
        let mut clear = Vec3A::ONE;
        for _ in 0..MOST_LAYERS {
            let Some(hit) = self.tracer.closest(&ray, scratch) else {
                return clear;
            };
            let material = self.surfaces.material(&hit, (-ray.direction).into());
            clear *= Vec3A::from(material.transparency);
            if clear == Vec3A::ZERO {
                break;
            }
            let reach = ray.reach - hit.distance;
            ray = Ray {
                reach,
                ..hit.spawn(ray.direction)
            };
        }
        Vec3A::ZERO
    }

    #[inline]
    pub fn optics(&self, contact: &Contact, outgoing: Vec3A, footprint: f32) -> Optics {
        match contact {
            Contact::Scene(hit) => self.surfaces.optics(hit, outgoing, footprint),
            Contact::Floor { .. } => Optics::matte(FLOOR_COLOR, Vec3A::Z),
        }
    }
}

impl Contact<'_> {
    #[inline]
    pub fn distance(&self) -> f32 {
        match self {
            Contact::Scene(hit) => hit.distance,
            Contact::Floor { distance, .. } => *distance,
        }
    }

    #[inline]
    pub fn position(&self) -> Vec3A {
        match self {
            Contact::Scene(hit) => hit.position.into(),
            Contact::Floor { position, .. } => *position,
        }
    }

    #[inline]
    pub fn spawn(&self, direction: Vec3A) -> Ray {
        match self {
            Contact::Scene(hit) => hit.spawn(direction.into()),
            Contact::Floor { position, .. } => Ray::new((*position).into(), direction.into()),
        }
    }
}
