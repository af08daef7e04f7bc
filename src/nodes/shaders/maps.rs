//! Channel maps: the colours and image textures that a `Phong` is made of.

use glam::{Affine2, Mat2, Vec2, Vec3};
use image::{Rgba, RgbaImage};
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{
    Declared, Float, Plain, Text, fields_of, finite, finite_vector, typed,
};
use crate::nodes::framework::texture;
use crate::nodes::{Stage, built_in};
use crate::scene::{Material, Srgb};
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

typed!(MapField = "ChannelMap");
typed!(ImageField = "ImageRef");

built_in! {
    /// The base of the colours and images of a `Phong`.
    ChannelMap: Plain {}
}

built_in! {
    /// One colour all over.
    RgbColor as "RGBColor": ChannelMap {
        /// Red, from 0 to 1.
        x: Float = 0.0;
        /// Green, from 0 to 1.
        y: Float = 0.0;
        /// Blue, from 0 to 1.
        z: Float = 0.0;
    }
    constructors: [(x, y, z)],
}

built_in! {
    /// One grey all over.
    Graytone: ChannelMap {
        /// From 0 for black to 1 for white.
        value: Float = 0.0;
    }
    constructors: [(value)],
}

built_in! {
    /// An image that is laid over a surface.
    ImageMap: ChannelMap {
        /// The image, as from `image("leaf.png")`.
        image: ImageField;
        /// An `AffineUVTransformation` that turns, repeats or shifts it.
        input: MapField;
    }
    constructors: [(image)],
    methods: &[BuiltInMethod {
        signature: "void setImageAdapter(ImageRef)",
        help: "Sets `image`.",
        run: super::set::<{ ImageMap::index("image") }>,
    }],
}

built_in! {
    /// An image file.
    ImageRef: Plain {
        /// Its path, from the scene's folder.
        name: Text;
    }
    constructors: [(name)],
}

built_in! {
    /// Changes the texture coordinates with which an `ImageMap` is looked up.
    UvTransformation as "AffineUVTransformation": ChannelMap {
        /// How far the image is turned anticlockwise.
        angle: Float = 0.0, unit "radians";
        /// How often it repeats along u.
        scale_u: Float = 1.0;
        /// How often it repeats along v.
        scale_v: Float = 1.0;
        /// Where it starts along u.
        offset_u: Float = 0.0;
        /// Where it starts along v.
        offset_v: Float = 0.0;
    }
}

/// An image file, with the transform from a surface's UV coordinates to the image's.
#[derive(Debug)]
pub(super) struct MappedImage {
    file: String,
    uv_transform: Affine2,
}

impl MappedImage {
    /// The image that `map` shows, if it is an `ImageMap`.
    pub fn of(map: &Value) -> Result<Option<MappedImage>> {
        let Some(fields) = fields_of(map, ImageMap::DECLARATION) else {
            return Ok(None);
        };
        let map = ImageMap::of(&fields);
        let image = fields_of(map.image(), ImageRef::DECLARATION);
        let Some(file) = image
            .as_ref()
            .and_then(|fields| ImageRef::of(fields).name())
        else {
            return Err(Error::new("this ImageMap has no image")
                .hint("write new ImageMap(image(\"leaf.png\"))"));
        };
        let mut uv_transform = Affine2::IDENTITY;
        if let Some(fields) = fields_of(map.input(), UvTransformation::DECLARATION) {
            let uv = UvTransformation::of(&fields);
            let scale = Vec2::new(uv.scale_u() as f32, uv.scale_v() as f32);
            let offset = Vec2::new(uv.offset_u() as f32, uv.offset_v() as f32);
            finite(
                (scale + offset).element_sum().into(),
                "AffineUVTransformation",
            )?;
            let rotation = Mat2::from_angle(-finite(uv.angle(), "angle")? as f32);
            uv_transform = Affine2::from_mat2(Mat2::from_diagonal(scale) * rotation)
                * Affine2::from_translation(-offset);
        }
        Ok(Some(MappedImage {
            file: file.to_owned(),
            uv_transform,
        }))
    }

    /// The repeat counts along u and v, if the UV transform is a pure scale.
    fn tiling(&self) -> Option<Vec2> {
        let tiling = Vec2::new(self.uv_transform.x_axis.x, self.uv_transform.y_axis.y);
        (self.uv_transform == Affine2::from_scale(tiling)).then_some(tiling)
    }

    /// Sets the texture of `material` from `layers`: a colour image, and a mask that cuts the
    /// surface out where it is white.
    pub fn set_texture(
        material: &mut Material,
        layers: [Option<MappedImage>; 2],
        stage: &mut dyn Stage,
    ) -> Result<()> {
        if let [Some(image), None] = &layers
            && let Some(tiling) = image.tiling()
        {
            material.texture = Some(texture::load(&image.file, stage)?);
            material.tiling = tiling;
        } else if layers.iter().any(Option::is_some) {
            let names = layers.iter().map(|layer| match layer {
                Some(MappedImage { file, uv_transform }) => format!("{file} {uv_transform}"),
                None => "-".into(),
            });
            let name = names.collect::<Vec<_>>().join(" ");
            material.texture = Some(texture::get_or_create(&name, stage, |stage| {
                bake(&layers, stage)
            })?);
        }
        Ok(())
    }
}

/// Bakes a colour image and a mask into one RGBA image over the unit UV square.
fn bake(layers: &[Option<MappedImage>; 2], stage: &mut dyn Stage) -> Result<RgbaImage> {
    const MAX_SIZE: u32 = 4096;
    let mut images = [None, None];
    for (image, layer) in images.iter_mut().zip(layers) {
        if let Some(MappedImage { file, uv_transform }) = layer {
            *image = Some((texture::decode(file, stage)?.into_rgba8(), *uv_transform));
        }
    }
    let sizes = images
        .iter()
        .flatten()
        .map(|(image, _)| image.width().max(image.height()));
    let size = sizes.max().unwrap_or(1).min(MAX_SIZE);
    Ok(RgbaImage::from_fn(size, size, |column, row| {
        let uv = (Vec2::new(column as f32, (size - 1 - row) as f32) + 0.5) / size as f32;
        let [color, mask] = images.each_ref().map(|layer| {
            let (image, uv_transform) = layer.as_ref()?;
            let at = uv_transform.transform_point2(uv).fract_gl();
            let column = ((at.x * image.width() as f32) as u32).min(image.width() - 1);
            let row = (((1.0 - at.y) * image.height() as f32) as u32).min(image.height() - 1);
            Some(image.get_pixel(column, row).0)
        });
        let [red, green, blue, alpha] = color.unwrap_or([255; 4]);
        Rgba([
            red,
            green,
            blue,
            alpha.min(255 - mask.map_or(0, |mask| mask[1])),
        ])
    }))
}

/// Cache of the mean linear colour of each image file.
#[derive(Default)]
struct MeanColors(FxHashMap<String, Vec3>);

/// The mean linear colour of a map; `None` if the map is null.
pub(super) fn mean_color(map: &Value, stage: &mut dyn Stage) -> Result<Option<Vec3>> {
    let color = if let Some(fields) = fields_of(map, RgbColor::DECLARATION) {
        let color = RgbColor::of(&fields);
        [color.x(), color.y(), color.z()]
    } else if let Some(fields) = fields_of(map, Graytone::DECLARATION) {
        [Graytone::of(&fields).value(); 3]
    } else if let Some(MappedImage { file, .. }) = MappedImage::of(map)? {
        return mean_of_image(file, stage).map(Some);
    } else if matches!(map, Value::Null) {
        return Ok(None);
    } else {
        return Err(Error::new("this Phong holds a map that gives no colour")
            .hint("use RGBColor, Graytone or ImageMap"));
    };
    Ok(Some(
        finite_vector(color, "color")?.as_vec3().max(Vec3::ZERO),
    ))
}

fn mean_of_image(file: String, stage: &mut dyn Stage) -> Result<Vec3> {
    if let Some(mean) = stage.cache().of::<MeanColors>().0.get(&file) {
        return Ok(*mean);
    }
    let image = texture::decode(&file, stage)?.into_rgba8();
    let (mut sum, mut weight) = (glam::DVec3::ZERO, 0.0);
    for &Rgba([red, green, blue, alpha]) in image.pixels() {
        sum += Srgb([red, green, blue]).linear().as_dvec3() * f64::from(alpha);
        weight += f64::from(alpha);
    }
    let mean = (sum / weight.max(1.0)).as_vec3();
    stage.cache().of::<MeanColors>().0.insert(file, mean);
    Ok(mean)
}
