//! Fits the textures of an imported model to the renderer, whose textures repeat, and cut a surface
//! out where their alpha is under a half.

use glam::{Vec2, Vec3};
use image::{RgbaImage, imageops};

use crate::scene::Mesh;

/// What a texture shows beyond 0 to 1, along one axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Wrap {
    #[default]
    Repeat,
    Clamp,
    Mirror,
}

/// Rescales alpha so that `cutoff`, from 0 to 1, falls on the renderer's half.
pub(super) fn cut_at(image: &mut RgbaImage, cutoff: f32) {
    if cutoff == 0.5 {
        return;
    }
    let levels: [u8; 256] = std::array::from_fn(|level| match level as f32 / 255.0 {
        alpha if alpha < cutoff => (127.0 * alpha / cutoff) as u8,
        alpha => 255 - (127.0 * (1.0 - alpha) / (1.0 - cutoff).max(1e-6)) as u8,
    });
    image
        .pixels_mut()
        .for_each(|pixel| pixel[3] = levels[usize::from(pixel[3])]);
}

/// How a blended texture is drawn: with one opacity for all that is not cut out.
#[derive(Clone, Copy)]
pub(super) struct Blend {
    pub opacity: f32,
    /// Whether that one opacity is far from that of many texels.
    pub is_rough: bool,
}

/// Turns a blended texture into a cut-out. Leaves and fences, which are solid but for soft edges,
/// are cut at a half. Anything else keeps all that is not clear, at its mean opacity.
pub(super) fn blend_to_cutout(image: &mut RgbaImage) -> Blend {
    const CLEAR: u8 = 8;
    const SOLID: u8 = 230;
    let alphas = image
        .pixels()
        .map(|pixel| pixel[3])
        .filter(|&alpha| alpha >= CLEAR);
    let count = alphas.clone().count();
    let has_clear = count < image.pixels().len();
    let solid = alphas.clone().filter(|&alpha| alpha >= SOLID).count();
    if count == 0 || (has_clear && 2 * solid >= count) {
        return Blend {
            opacity: 1.0,
            is_rough: false,
        };
    }
    let mean = |of: &dyn Fn(f64) -> f64| {
        alphas
            .clone()
            .map(|alpha| of(f64::from(alpha) / 255.0))
            .sum::<f64>()
            / count as f64
    };
    let opacity = mean(&|alpha| alpha);
    let is_rough = mean(&|alpha| (alpha - opacity).abs()) > 0.1;
    image
        .pixels_mut()
        .for_each(|pixel| pixel[3] = if pixel[3] < CLEAR { 0 } else { u8::MAX });
    Blend {
        opacity: opacity as f32,
        is_rough,
    }
}

/// Adds the mirror image along each axis that is mirrored. `wrap` is for u, then for v.
pub(super) fn with_mirrors(mut image: RgbaImage, wrap: [Wrap; 2]) -> RgbaImage {
    if wrap[0] == Wrap::Mirror {
        let mut doubled = RgbaImage::new(2 * image.width(), image.height());
        imageops::replace(&mut doubled, &image, 0, 0);
        imageops::replace(
            &mut doubled,
            &imageops::flip_horizontal(&image),
            image.width().into(),
            0,
        );
        image = doubled;
    }
    if wrap[1] == Wrap::Mirror {
        // v runs up from the bottom row.
        let mut doubled = RgbaImage::new(image.width(), 2 * image.height());
        imageops::replace(&mut doubled, &imageops::flip_vertical(&image), 0, 0);
        imageops::replace(&mut doubled, &image, 0, image.height().into());
        image = doubled;
    }
    image
}

/// Changes a mesh's texture coordinates so that a repeating texture of `size` texels, made by
/// [`with_mirrors`], shows what `wrap` asks for.
pub(super) fn apply_wrap(mesh: &mut Mesh, wrap: [Wrap; 2], size: Vec2) {
    /// Coordinates this little out of range are rounding errors.
    const TOLERANCE: f32 = 1e-3;
    for axis in 0..2 {
        let is_beyond = |uv: &Vec2| !(-TOLERANCE..=1.0 + TOLERANCE).contains(&uv[axis]);
        match wrap[axis] {
            Wrap::Mirror => mesh.uvs.iter_mut().for_each(|uv| uv[axis] /= 2.0),
            Wrap::Clamp if mesh.uvs.iter().any(is_beyond) => {
                // At the centres of the outermost texels, so that filtering does not wrap round.
                let limits = [0.5 / size[axis], 1.0 - 0.5 / size[axis]];
                limits
                    .into_iter()
                    .for_each(|limit| split_along(mesh, axis, limit));
                mesh.uvs
                    .iter_mut()
                    .for_each(|uv| uv[axis] = uv[axis].max(limits[0]).min(limits[1]));
            }
            _ => {}
        }
    }
}

/// Splits each triangle in three where its texture coordinate `axis` crosses `limit`.
fn split_along(mesh: &mut Mesh, axis: usize, limit: f32) {
    for triangle in std::mem::take(&mut mesh.triangles) {
        let is_below = triangle.map(|index| mesh.uvs[index as usize][axis] < limit);
        let Some(lone) = (0..3).find(|&corner| {
            is_below[corner] != is_below[(corner + 1) % 3]
                && is_below[corner] != is_below[(corner + 2) % 3]
        }) else {
            mesh.triangles.push(triangle);
            continue;
        };
        let [a, b, c] = [0, 1, 2].map(|step| triangle[(lone + step) % 3]);
        let [ab, ac] = [b, c].map(|end| {
            let (from, to) = (a as usize, end as usize);
            let share =
                (limit - mesh.uvs[from][axis]) / (mesh.uvs[to][axis] - mesh.uvs[from][axis]);
            mesh.positions
                .push(mesh.positions[from].lerp(mesh.positions[to], share));
            mesh.normals.push(
                mesh.normals[from]
                    .lerp(mesh.normals[to], share)
                    .normalize_or(Vec3::Y),
            );
            mesh.uvs.push(mesh.uvs[from].lerp(mesh.uvs[to], share));
            mesh.positions.len() as u32 - 1
        });
        mesh.triangles
            .extend([[a, ab, ac], [ab, b, c], [ab, c, ac]]);
    }
}
