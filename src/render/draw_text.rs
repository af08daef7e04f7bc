//! Text rasterisation: draws a line of text on an image, for captions and legends.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use glam::IVec2;
use image::RgbaImage;

/// Hack, a monospaced font, under the MIT and Bitstream Vera licences.
static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(epaint_default_fonts::HACK_REGULAR).expect("the font is valid")
});

/// The size and colour of text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TextStyle {
    /// The height of a line in pixels.
    pub size: u32,
    /// sRGB.
    pub color: [u8; 3],
}

impl TextStyle {
    /// The width of `text` in pixels.
    pub fn width(self, text: &str) -> u32 {
        (text.chars().count() as f32 * self.advance()).ceil() as u32
    }

    /// Shortens `text` to fit in `width` pixels, ending it with an ellipsis if anything is cut.
    pub fn truncate(self, text: &str, width: u32) -> String {
        if self.width(text) <= width {
            return text.to_owned();
        }
        let max_chars = (width as f32 / self.advance()) as usize;
        let kept = text.chars().take(max_chars.saturating_sub(1));
        kept.chain(['…']).take(max_chars).collect()
    }

    /// Draws one line with its top left at `corner`, clipped to the image.
    pub fn draw(self, picture: &mut RgbaImage, corner: IVec2, text: &str) {
        let font = FONT.as_scaled(self.size as f32);
        let baseline = corner.y as f32 + font.ascent().round();
        for (index, letter) in text.chars().enumerate() {
            let position = point(corner.x as f32 + index as f32 * self.advance(), baseline);
            let Some(outline) = font.outline_glyph(Glyph {
                position,
                ..font.scaled_glyph(letter)
            }) else {
                continue;
            };
            let start = outline.px_bounds().min;
            outline.draw(|x, y, coverage| {
                // A negative coordinate wraps round to one far outside the image, and is clipped.
                let x = x.wrapping_add_signed(start.x as i32);
                let y = y.wrapping_add_signed(start.y as i32);
                if let Some(pixel) = picture.get_pixel_mut_checked(x, y) {
                    self.blend(&mut pixel.0, coverage.min(1.0));
                }
            });
        }
    }

    /// Composites the text colour over a pixel that has straight (not premultiplied) alpha.
    fn blend(self, pixel: &mut [u8; 4], coverage: f32) {
        let below = f32::from(pixel[3]) / 255.0 * (1.0 - coverage);
        let alpha = coverage + below;
        if alpha > 0.0 {
            for (level, ink) in pixel.iter_mut().zip(self.color) {
                let mixed = f32::from(ink) * coverage + f32::from(*level) * below;
                *level = (mixed / alpha).round() as u8;
            }
            pixel[3] = (alpha * 255.0).round() as u8;
        }
    }

    fn advance(self) -> f32 {
        let font = FONT.as_scaled(self.size as f32);
        font.h_advance(font.glyph_id('0'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STYLE: TextStyle = TextStyle {
        size: 20,
        color: [255, 0, 0],
    };

    fn inked(corner: IVec2, text: &str) -> Vec<(u32, u32)> {
        let mut picture = RgbaImage::new(200, 60);
        STYLE.draw(&mut picture, corner, text);
        let pixels = picture.enumerate_pixels().filter(|pixel| pixel.2[3] > 127);
        pixels.map(|(x, y, _)| (x, y)).collect()
    }

    #[test]
    fn text_stays_in_the_box_that_it_is_measured_to_fill() {
        let (text, ink) = ("Weg 39.6°", inked(IVec2::new(10, 30), "Weg 39.6°"));
        let (across, down) = (10..10 + STYLE.width(text), 30..30 + STYLE.size);
        assert!(
            ink.iter()
                .all(|p| across.contains(&p.0) && down.contains(&p.1))
        );
        assert!(ink.iter().any(|pixel| pixel.0 + 6 > across.end));
    }

    #[test]
    fn text_is_cut_off_at_the_edge() {
        let cut = inked(IVec2::new(-5, -8), "M").len();
        assert!(cut > 0 && cut < inked(IVec2::ZERO, "M").len());
    }

    #[test]
    fn a_long_text_is_shortened() {
        assert_eq!(
            STYLE.truncate("footpath", STYLE.width("footpath")),
            "footpath"
        );
        assert_eq!(STYLE.truncate("footpath", STYLE.width("foot")), "foo…");
        assert_eq!(STYLE.truncate("footpath", 0), "");
    }
}
