//! Digests of a scene and a camera, by which `merge` tells parts of different pictures apart.
//!
//! Each field that can change a picture is hashed by value, and each variant by a number given
//! here, so no name in the code enters a digest. Structs are taken apart without `..`, so that a new
//! field does not compile until it is hashed or named as ignored.

use glam::{DVec3, Vec2, Vec3};

use crate::base::random::Key;
use crate::scene::{
    Camera, Cover, CoverMap, Finish, HeightField, Instance, Lamp, Landcover, Lighting, Material,
    MaterialBinding, Mesh, MeshKind, Paint, Projection, Prototype, Role, Scene, Shape, Sky,
    SpotLamp, Srgb, Sun, Surface, Target, Texture,
};

/// The version of the hashing scheme, which prefixes each digest. Increase it whenever the same
/// scene would get a different digest. Digests of scheme 1 have no prefix.
const SCHEME: u32 = 2;

/// The digest of a scene or a camera, as a part's label holds it.
pub(crate) fn of(value: &impl Digestible) -> String {
    let mut digest = Digest::default();
    digest.add(value);
    format!("{SCHEME}:{:016x}", digest.0.0)
}

/// Whether two digests were made in the same way. If not, they differ even for one scene.
pub(crate) fn are_comparable(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|digest| Some(digest.split_once(':')?.0));
    one == other
}

#[derive(Default)]
pub(crate) struct Digest(Key);

impl Digest {
    fn add(&mut self, value: impl Digestible) -> &mut Self {
        value.add_to(self);
        self
    }

    /// Adds a whole number: a count, an index, or the number of a variant.
    fn word(&mut self, word: u64) -> &mut Self {
        self.0 = self.0.child(word);
        self
    }

    /// Adds a long array of plain numbers, eight bytes at a time.
    fn array(&mut self, values: &[impl bytemuck::NoUninit]) -> &mut Self {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        self.word(bytes.len() as u64);
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.word(u64::from_le_bytes(word));
        }
        self
    }
}

pub(crate) trait Digestible {
    fn add_to(&self, digest: &mut Digest);
}

/// Implements [`Digestible`] for each type, by the expression after it.
macro_rules! digestible {
    ($($type:ty: |$value:pat_param, $digest:ident| $body:expr;)*) => {$(
        impl Digestible for $type {
            fn add_to(&self, $digest: &mut Digest) {
                let $value = self;
                $body;
            }
        }
    )*};
}

digestible! {
    u32: |&number, digest| digest.word(number.into());
    usize: |&number, digest| digest.word(number as u64);
    f32: |number, digest| digest.add(number.to_bits());
    f64: |number, digest| digest.word(number.to_bits());
    Vec2: |vector, digest| digest.array(&vector.to_array());
    Vec3: |vector, digest| digest.array(&vector.to_array());
    DVec3: |vector, digest| digest.array(&vector.to_array());
    Srgb: |Srgb(levels), digest| digest.array(levels);
}

impl<T: Digestible> Digestible for &T {
    fn add_to(&self, digest: &mut Digest) {
        T::add_to(self, digest);
    }
}

impl<T: Digestible> Digestible for Option<T> {
    fn add_to(&self, digest: &mut Digest) {
        match self {
            None => digest.word(0),
            Some(value) => digest.word(1).add(value),
        };
    }
}

impl<T: Digestible> Digestible for Vec<T> {
    fn add_to(&self, digest: &mut Digest) {
        digest.add(self.len());
        self.iter().for_each(|item| item.add_to(digest));
    }
}

impl Digestible for Scene {
    fn add_to(&self, digest: &mut Digest) {
        let Scene {
            prototypes,
            shapes,
            materials,
            textures,
            paints,
            lighting,
            cameras,
            map_origin: _,
            counts: _,
            rows: _,
            derived: _,
        } = self;
        digest.add(prototypes).add(shapes);
        digest.add(materials).add(textures).add(paints);
        // Only a scene without cameras can get the studio floor.
        digest.add(lighting).word(cameras.is_empty().into());
    }
}

impl Digestible for Prototype {
    fn add_to(&self, digest: &mut Digest) {
        let Prototype {
            name: _,
            role,
            instances,
        } = self;
        // Of the roles only `Stand` changes a picture: its plants change the ground's texture.
        digest.word(u64::from(*role == Role::Stand)).add(instances);
    }
}

impl Digestible for Instance {
    fn add_to(&self, digest: &mut Digest) {
        let target = match self.target() {
            Target::Shape(shape) => [0, shape.0, self.paint.0],
            Target::Prototype(prototype) => [1, prototype.0, self.paint.0],
        };
        digest
            .array(&target)
            .array(&self.transform().to_cols_array());
    }
}

impl Digestible for Shape {
    fn add_to(&self, digest: &mut Digest) {
        match self {
            Shape::Mesh(Mesh {
                name: _,
                positions,
                normals,
                uvs,
                triangles,
                kind,
            }) => {
                digest.word(0).add(kind).array(triangles);
                digest.array(positions).array(normals).array(uvs);
            }
            Shape::Ground(HeightField {
                columns,
                rows,
                cell,
                heights,
            }) => {
                digest.word(1).add(columns).add(rows);
                digest.add(cell.x).add(cell.y).array(heights);
            }
        }
    }
}

impl Digestible for MeshKind {
    fn add_to(&self, digest: &mut Digest) {
        match self {
            MeshKind::General => digest.word(0),
            MeshKind::Sphere => digest.word(1),
            MeshKind::Tube { rings, sides } => digest.word(2).add(rings).add(sides),
            MeshKind::Sheet => digest.word(3),
            MeshKind::InfinitePlane => digest.word(4),
            MeshKind::Rim => digest.word(5),
            MeshKind::Scenery => digest.word(6),
        };
    }
}

impl Digestible for Material {
    fn add_to(&self, digest: &mut Digest) {
        let Material {
            name: _,
            color,
            texture,
            tiling,
            variation,
            roughness,
            specular,
            translucency,
            transparency,
            emission,
            bump,
            bump_height,
            back,
            finish,
        } = self;
        digest.add(color).add(texture.map(|id| id.0)).add(tiling);
        digest.add(variation).add(roughness).add(specular);
        digest.add(translucency).add(transparency).add(emission);
        digest.add(bump.map(|id| id.0)).add(bump_height);
        digest.add(back.map(|id| id.0));
        match finish {
            Finish::Plain => digest.word(0),
            Finish::Ground(landcover) => digest.word(1).add(&**landcover),
            Finish::Water => digest.word(2),
            Finish::Glass => digest.word(3),
        };
    }
}

impl Digestible for Landcover {
    fn add_to(&self, digest: &mut Digest) {
        let Landcover {
            cover,
            image,
            season,
        } = self;
        digest
            .add(cover)
            .add(image.map(|id| id.0))
            .add(u32::from(*season));
    }
}

impl Digestible for CoverMap {
    fn add_to(&self, digest: &mut Digest) {
        let CoverMap {
            columns,
            rows,
            cells,
        } = self;
        digest.add(columns).add(rows).add(cells);
    }
}

impl Digestible for Cover {
    fn add_to(&self, digest: &mut Digest) {
        digest.word(match self {
            Cover::Natural => 0,
            Cover::Grass => 1,
            Cover::Forest => 2,
            Cover::Scrub => 3,
            Cover::Crops => 4,
            Cover::Soil => 5,
            Cover::Rock => 6,
            Cover::Sand => 7,
            Cover::Water => 8,
            Cover::Paved => 9,
            Cover::Snow => 10,
        });
    }
}

impl Digestible for Texture {
    fn add_to(&self, digest: &mut Digest) {
        let Texture { name: _, image } = self;
        digest
            .add(image.width())
            .add(image.height())
            .array(image.as_raw());
    }
}

impl Digestible for Paint {
    fn add_to(&self, digest: &mut Digest) {
        let Paint { shapes, turtle } = self;
        for binding in [shapes, turtle] {
            match binding {
                MaterialBinding::FromShapes(color) => digest.word(0).add(color),
                MaterialBinding::FromTurtle(color) => digest.word(1).add(color),
                MaterialBinding::Explicit(Surface { material, color }) => {
                    digest.word(2).add(material.0).add(color)
                }
            };
        }
    }
}

impl Digestible for Lighting {
    fn add_to(&self, digest: &mut Digest) {
        let Lighting {
            sun,
            sky,
            lamps,
            haze,
            clouds,
        } = self;
        digest.add(sun).add(sky).add(lamps).add(haze).add(clouds);
    }
}

impl Digestible for Sun {
    fn add_to(&self, digest: &mut Digest) {
        let Sun {
            azimuth,
            elevation,
            irradiance,
            time: _,
        } = self;
        digest.add(azimuth).add(elevation).add(irradiance);
    }
}

impl Digestible for Sky {
    fn add_to(&self, digest: &mut Digest) {
        match self {
            Sky::Daylight => digest.word(0),
            Sky::Uniform(radiance) => digest.word(1).add(radiance),
            Sky::Image(image) => {
                digest.word(2).add(image.width()).add(image.height());
                digest.array(image.as_raw())
            }
        };
    }
}

impl Digestible for Lamp {
    fn add_to(&self, digest: &mut Digest) {
        match self {
            Lamp::Point { position, power } => digest.word(0).add(position).add(power),
            Lamp::Spot(SpotLamp {
                position,
                axis,
                power,
                inner_angle,
                outer_angle,
            }) => {
                digest.word(1).add(position).add(axis).add(power);
                digest.add(inner_angle).add(outer_angle)
            }
            Lamp::Directional {
                direction,
                irradiance,
            } => digest.word(2).add(direction).add(irradiance),
            Lamp::Area {
                corner,
                edges,
                power,
                exponent,
            } => {
                digest.word(3).add(corner).array(edges);
                digest.add(power).add(exponent)
            }
        };
    }
}

impl Digestible for Camera {
    fn add_to(&self, digest: &mut Digest) {
        let Camera {
            name: _,
            at,
            look_at,
            lens,
            projection,
            f_stop,
            focus,
            exposure,
        } = self;
        digest.add(at).add(look_at).add(lens);
        digest.add(f_stop).add(focus).add(exposure);
        match projection {
            Projection::Perspective => digest.word(0),
            Projection::Plan { width } => digest.word(1).add(width),
            Projection::Panorama => digest.word(2),
        };
    }
}
