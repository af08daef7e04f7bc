//! The path integrator: the work at one vertex of a camera path. It adds emission, samples the
//! lights (next-event estimation), samples the BSDF and plays Russian roulette. Light and BSDF
//! samples are combined by multiple importance sampling (MIS), with the power heuristic.

use glam::{Vec2, Vec3A};

use super::render_scene::{Interaction, MAX_TRANSPARENT_LAYERS, RenderScene};
use crate::base::sampler::{Sampler, power_heuristic};
use crate::render::RenderSettings;
use crate::render::camera::RayCone;
use crate::render::film::FilmSample;
use crate::render::material::bsdf::{Bsdf, Lobe, ShadingPoint};
use crate::trace::Ray;

/// A glossy lobe smoother than this counts as specular: it mirrors its surroundings, which the
/// denoiser must keep sharp.
const SPECULAR_ROUGHNESS: f32 = 0.25;
/// The ray cone's spread angle after a non-specular bounce, in radians. Blurring the textures that
/// such a ray sees loses little.
const DIFFUSE_SPREAD: f32 = 0.25;

/// The state of one camera path between two vertices.
pub(crate) struct PathState {
    pub ray: Ray,
    /// The index of the path's [`FilmSample`] in its wavefront.
    pub slot: usize,
    sampler: Sampler,
    cone: RayCone,
    throughput: Vec3A,
    /// This field and the next two are for MIS weights: the position of the last bounce, the
    /// distance travelled since, and the pdf of the BSDF sample there. Passing through a
    /// transparent surface is not a bounce.
    prev_position: Vec3A,
    travelled: f32,
    prev_bsdf_pdf: f32,
    bounces: u32,
    /// Whether every bounce so far was specular. If so, radiance goes to the film's `sharp` layer.
    is_specular_chain: bool,
    /// How many transparent surfaces the path has passed through.
    transparent_layers: u32,
}

/// A next-event sample: its radiance is added if the shadow ray is not blocked.
pub(crate) struct ShadowRay {
    pub radiance: Vec3A,
    pub slot: usize,
    pub is_sharp: bool,
}

/// The shadow rays that wait to be traced, and the contribution of each, in the same order.
#[derive(Default)]
pub(crate) struct ShadowQueue {
    pub rays: Vec<Ray>,
    pub contributions: Vec<ShadowRay>,
}

/// The inputs and outputs for shading one path vertex.
pub(crate) struct IntegratorContext<'a> {
    pub scene: &'a RenderScene<'a>,
    pub settings: &'a RenderSettings,
    pub sample: &'a mut FilmSample,
    pub shadow_queue: &'a mut ShadowQueue,
}

impl PathState {
    #[inline]
    pub fn new(ray: Ray, cone: RayCone, sampler: Sampler, slot: usize) -> PathState {
        PathState {
            ray,
            slot,
            sampler,
            cone,
            throughput: Vec3A::ONE,
            prev_position: ray.origin.into(),
            travelled: 0.0,
            prev_bsdf_pdf: f32::INFINITY,
            bounces: 0,
            is_specular_chain: true,
            transparent_layers: 0,
        }
    }

    /// Shades the ray's hit or miss, and sets up the next ray. Returns `None` if the path ends.
    #[inline]
    pub fn shade(
        &mut self,
        interaction: Option<Interaction>,
        context: &mut IntegratorContext,
    ) -> Option<()> {
        let (lights, direction) = (&context.scene.lights, Vec3A::from(self.ray.direction));
        let distance = interaction
            .as_ref()
            .map_or(f32::INFINITY, Interaction::distance);
        if lights.has_area_lamps() {
            let t_range = [self.travelled, self.travelled + distance];
            self.add_radiance(
                context.sample,
                lights.area_lamp_radiance(
                    self.prev_position,
                    direction,
                    t_range,
                    self.prev_bsdf_pdf,
                ),
            );
        }
        let Some(interaction) = interaction else {
            self.handle_miss(context);
            return None;
        };
        self.travelled += distance;
        self.cone.width += self.cone.spread * distance;
        let mut shading = context
            .scene
            .shading_point(&interaction, -direction, self.cone.width);
        self.add_radiance(context.sample, shading.emission);
        if !self.is_specular_chain {
            // Path regularisation: the sun in a mirror, seen after a diffuse bounce, would only
            // show as fireflies.
            shading.roughness = shading.roughness.max(SPECULAR_ROUGHNESS);
        }
        self.scatter(&interaction, &shading, context)
    }

    /// Samples the lights and the BSDF at a hit. Returns `None` if the path ends.
    #[inline]
    fn scatter(
        &mut self,
        interaction: &Interaction,
        shading: &ShadingPoint,
        context: &mut IntegratorContext,
    ) -> Option<()> {
        let bsdf = Bsdf::new(shading, -Vec3A::from(self.ray.direction));
        if self.bounces == 0 {
            context
                .sample
                .set_aovs(bsdf.albedo(), shading.shading_normal, self.travelled);
        }
        let [u_bsdf, u_light] = self.sampler.next_2d_pair();
        let may_scatter = self.bounces <= context.settings.bounces;
        if may_scatter {
            self.sample_lights(interaction, &bsdf, u_light, context);
        }
        let bsdf_sample = bsdf.sample(u_bsdf)?;
        self.throughput *= bsdf_sample.weight;
        self.ray = interaction.spawn_ray(bsdf_sample.wi);
        if bsdf_sample.lobe == Lobe::PassThrough {
            self.transparent_layers += 1;
            return (self.transparent_layers < MAX_TRANSPARENT_LAYERS).then_some(());
        }
        self.record_bounce(shading, bsdf_sample.lobe, bsdf_sample.pdf);
        if !(may_scatter && self.survives_russian_roulette()) {
            return None;
        }
        if self.bounces > context.settings.bounces && context.scene.is_opaque_and_non_emissive() {
            // Only the sky can still contribute, so an occlusion test is enough.
            let sky_radiance = self.escaped_radiance(context.scene);
            self.queue_shadow_ray(self.ray, sky_radiance, context.shadow_queue);
            return None;
        }
        Some(())
    }

    /// Next-event estimation: queues a shadow ray for each light sample, scaled by its MIS weight.
    #[inline]
    fn sample_lights(
        &self,
        interaction: &Interaction,
        bsdf: &Bsdf,
        u_light: Vec2,
        context: &mut IntegratorContext,
    ) {
        context
            .scene
            .lights
            .sample_li(interaction.position(), u_light, |light_sample| {
                let (bsdf_value, bsdf_pdf) = bsdf.eval_pdf(light_sample.wi);
                let radiance = bsdf_value * light_sample.weight;
                if radiance.max_element() > 0.0 {
                    let ray = Ray {
                        t_max: light_sample.distance,
                        ..interaction.spawn_ray(light_sample.wi)
                    };
                    self.queue_shadow_ray(
                        ray,
                        radiance * power_heuristic(light_sample.pdf, bsdf_pdf),
                        context.shadow_queue,
                    );
                }
            });
    }

    #[inline]
    fn handle_miss(&mut self, context: &mut IntegratorContext) {
        if self.bounces == 0 {
            context.sample.set_background_aovs();
            if context.settings.transparent {
                // What the transparent surfaces on the way held back.
                context.sample.coverage = 1.0 - self.throughput.element_sum() / 3.0;
                return;
            }
        }
        let sky_radiance = self.escaped_radiance(context.scene);
        self.add_radiance(context.sample, sky_radiance);
    }

    /// The MIS-weighted radiance that the path's ray receives if it leaves the scene.
    #[inline]
    fn escaped_radiance(&mut self, scene: &RenderScene) -> Vec3A {
        let (lights, direction) = (&scene.lights, self.ray.direction.into());
        let sky_radiance = match self.is_specular_chain {
            true => lights
                .sky
                .detailed_radiance(direction, self.sampler.next_1d()),
            false => lights.sky.radiance(direction),
        };
        lights.escaped_radiance(direction, self.prev_bsdf_pdf, sky_radiance)
    }

    #[inline]
    fn add_radiance(&self, sample: &mut FilmSample, radiance: Vec3A) {
        *sample.radiance_mut(self.is_specular_chain) += self.throughput * radiance;
    }

    #[inline]
    fn queue_shadow_ray(&self, ray: Ray, radiance: Vec3A, shadow_queue: &mut ShadowQueue) {
        shadow_queue.rays.push(ray);
        shadow_queue.contributions.push(ShadowRay {
            radiance: self.throughput * radiance,
            slot: self.slot,
            is_sharp: self.is_specular_chain,
        });
    }

    #[inline]
    fn record_bounce(&mut self, shading: &ShadingPoint, lobe: Lobe, bsdf_pdf: f32) {
        let is_specular = lobe == Lobe::GlossyReflection && shading.roughness < SPECULAR_ROUGHNESS;
        if !is_specular {
            self.is_specular_chain = false;
            self.cone.spread = DIFFUSE_SPREAD;
        }
        self.prev_position = self.ray.origin.into();
        self.travelled = 0.0;
        self.prev_bsdf_pdf = bsdf_pdf;
        self.bounces += 1;
    }

    /// Russian roulette; a survivor's throughput is divided by its survival probability. Indirect
    /// light is smooth and is denoised, so rays are better spent on more samples of the first hit
    /// than on long paths.
    #[inline]
    fn survives_russian_roulette(&mut self) -> bool {
        /// A path with less throughput than this is either ended or boosted to this throughput.
        const ROULETTE_THRESHOLD: f32 = 0.25;
        /// The minimum survival probability at the first bounce, however dark the surface: in
        /// shade, that bounce brings all the light.
        const MIN_FIRST_SURVIVAL: f32 = 0.6;
        let max_throughput = self.throughput.max_element();
        let survival_probability = match self.bounces {
            _ if max_throughput == 0.0 => return false,
            1 if self.is_specular_chain => return true,
            1 => (2.0 * max_throughput).max(MIN_FIRST_SURVIVAL),
            _ => max_throughput / ROULETTE_THRESHOLD,
        };
        if survival_probability >= 1.0 {
            return true;
        }
        self.throughput /= survival_probability;
        self.sampler.next_1d() < survival_probability
    }
}
