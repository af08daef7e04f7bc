//! Light transport: what happens to one path from the camera at each surface that it meets.

use glam::{Vec2, Vec3A};

use super::setting::{Contact, MOST_LAYERS, Setting};
use crate::base::sampler::{Sampler, share};
use crate::render::RenderSettings;
use crate::render::film::Sample;
use crate::render::lens::Beam;
use crate::render::material::bsdf::{Bsdf, Lobe, Optics};
use crate::trace::Ray;

/// A gloss smoother than this shows a picture of its surroundings, which must stay sharp.
const MIRROR_ROUGHNESS: f32 = 0.25;
/// How fast a beam widens after a diffuse bounce, in radians. Little is lost by blurring what it
/// sees.
const DIFFUSE_SPREAD: f32 = 0.25;

/// A path on its way to its next surface.
pub(crate) struct Path {
    pub ray: Ray,
    /// Which of its wave's samples it brings light to.
    pub slot: usize,
    sampler: Sampler,
    beam: Beam,
    throughput: Vec3A,
    /// Where the last bounce was, how far the ray has come since, and its density there.
    start: Vec3A,
    travelled: f32,
    density: f32,
    bounces: u32,
    /// Whether it has met only mirrors, so that what it finds is part of a sharp picture.
    is_sharp: bool,
    /// How many transparent surfaces it has passed.
    layers: u32,
}

/// Light that counts unless something stands in the way of its ray.
pub(crate) struct Promise {
    pub radiance: Vec3A,
    pub slot: usize,
    pub is_sharp: bool,
}

/// The shadow rays that paths have asked for, and what each would bring.
#[derive(Default)]
pub(crate) struct Shadows {
    pub rays: Vec<Ray>,
    pub promises: Vec<Promise>,
}

/// What a path works with for one step.
pub(crate) struct Step<'a> {
    pub setting: &'a Setting<'a>,
    pub settings: &'a RenderSettings,
    pub sample: &'a mut Sample,
    pub shadows: &'a mut Shadows,
}

impl Path {
    #[inline]
    pub fn new(ray: Ray, beam: Beam, sampler: Sampler, slot: usize) -> Path {
        Path {
            ray,
            slot,
            sampler,
            beam,
            throughput: Vec3A::ONE,
            start: ray.origin.into(),
            travelled: 0.0,
            density: f32::INFINITY,
            bounces: 0,
            is_sharp: true,
            layers: 0,
        }
    }

    /// Takes the path through what its ray met; `None` ends it.
    #[inline]
    pub fn advance(&mut self, contact: Option<Contact>, step: &mut Step) -> Option<()> {
        let (lights, direction) = (&step.setting.lights, Vec3A::from(self.ray.direction));
        let distance = contact.as_ref().map_or(f32::INFINITY, Contact::distance);
        if lights.has_panels() {
            let span = [self.travelled, self.travelled + distance];
            self.add(
                step.sample,
                lights.met(self.start, direction, span, self.density),
            );
        }
        let Some(contact) = contact else {
            self.escape(step);
            return None;
        };
        self.travelled += distance;
        self.beam.width += self.beam.spread * distance;
        let mut optics = step.setting.optics(&contact, -direction, self.beam.width);
        self.add(step.sample, optics.emission);
        if !self.is_sharp {
            // The sun in a mirror, seen after a diffuse bounce, would only be found as rare sparks.
            optics.roughness = optics.roughness.max(MIRROR_ROUGHNESS);
        }
        self.scatter(&contact, &optics, step)
    }

    #[inline]
    fn scatter(&mut self, contact: &Contact, optics: &Optics, step: &mut Step) -> Option<()> {
        let bsdf = Bsdf::new(optics, -Vec3A::from(self.ray.direction));
        if self.bounces == 0 {
            step.sample
                .describe(bsdf.albedo(), optics.normal, self.travelled);
        }
        let [for_bsdf, for_light] = self.sampler.squares();
        let may_scatter = self.bounces <= step.settings.bounces;
        if may_scatter {
            self.aim_at_lights(contact, &bsdf, for_light, step);
        }
        let scattered = bsdf.sample(for_bsdf)?;
        self.throughput *= scattered.weight;
        self.ray = contact.spawn(scattered.direction);
        if scattered.lobe == Lobe::Clear {
            self.layers += 1;
            return (self.layers < MOST_LAYERS).then_some(());
        }
        self.bounce(optics, scattered.lobe, scattered.density);
        if !(may_scatter && self.survives()) {
            return None;
        }
        if self.bounces > step.settings.bounces && step.setting.is_plain() {
            // Only the sky can still add anything, so a shadow ray will do.
            let sky = self.sky(step.setting);
            self.promise(self.ray, sky, step.shadows);
            return None;
        }
        Some(())
    }

    #[inline]
    fn aim_at_lights(&self, contact: &Contact, bsdf: &Bsdf, square: Vec2, step: &mut Step) {
        step.setting
            .lights
            .sample(contact.position(), square, |light| {
                let (value, density) = bsdf.evaluate(light.direction);
                let radiance = value * light.weight;
                if radiance.max_element() > 0.0 {
                    let ray = Ray {
                        reach: light.distance,
                        ..contact.spawn(light.direction)
                    };
                    self.promise(ray, radiance * share(light.density, density), step.shadows);
                }
            });
    }

    #[inline]
    fn escape(&mut self, step: &mut Step) {
        if self.bounces == 0 {
            step.sample.describe_background();
            if step.settings.transparent {
                return;
            }
        }
        let sky = self.sky(step.setting);
        self.add(step.sample, sky);
    }

    /// What its ray gets if it leaves the scene.
    #[inline]
    fn sky(&mut self, setting: &Setting) -> Vec3A {
        let (lights, direction) = (&setting.lights, self.ray.direction.into());
        let sky = match self.is_sharp {
            true => lights.sky.backdrop(direction, self.sampler.unit()),
            false => lights.sky.radiance(direction),
        };
        lights.escaped(direction, self.density, sky)
    }

    #[inline]
    fn add(&self, sample: &mut Sample, radiance: Vec3A) {
        *sample.part(self.is_sharp) += self.throughput * radiance;
    }

    #[inline]
    fn promise(&self, ray: Ray, radiance: Vec3A, shadows: &mut Shadows) {
        shadows.rays.push(ray);
        shadows.promises.push(Promise {
            radiance: self.throughput * radiance,
            slot: self.slot,
            is_sharp: self.is_sharp,
        });
    }

    #[inline]
    fn bounce(&mut self, optics: &Optics, lobe: Lobe, density: f32) {
        let is_mirror = lobe == Lobe::Glossy && optics.roughness < MIRROR_ROUGHNESS;
        if !is_mirror {
            self.is_sharp = false;
            self.beam.spread = DIFFUSE_SPREAD;
        }
        self.start = self.ray.origin.into();
        self.travelled = 0.0;
        self.density = density;
        self.bounces += 1;
    }

    /// Russian roulette. Indirect light is smooth and is denoised, so rays are better spent on more
    /// samples of the first surface than on long paths.
    #[inline]
    fn survives(&mut self) -> bool {
        /// Paths that carry less than this are thinned out until they carry this much.
        const WORTHWHILE: f32 = 0.25;
        /// However dark the first surface: in shade, its bounce brings all the light there is.
        const FIRST_CHANCE: f32 = 0.6;
        let carried = self.throughput.max_element();
        let chance = match self.bounces {
            _ if carried == 0.0 => return false,
            1 if self.is_sharp => return true,
            1 => (2.0 * carried).max(FIRST_CHANCE),
            _ => carried / WORTHWHILE,
        };
        if chance >= 1.0 {
            return true;
        }
        self.throughput /= chance;
        self.sampler.unit() < chance
    }
}
