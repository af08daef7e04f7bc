//! The contact sheet: for each viewpoint a heading, and under it a thumbnail of each case.

use std::path::Path;

use glam::{DVec2, UVec2};
use image::imageops::{self, FilterType};
use image::{Rgba, RgbaImage};

use super::SeriesView;
use super::record::{azimuth, field_of_view, title};
use crate::app::render_request::RenderRequest;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::base::output;
use crate::render::draw_text::TextStyle;
use crate::scene::Projection;

const MAX_COLUMNS: u32 = 4;
// All of these are in pixels.
const MAX_THUMBNAIL_SIDE: f64 = 640.0;
const MIN_CELL_WIDTH: u32 = 240;
const MIN_SHEET_WIDTH: u32 = 720;
const MARGIN: u32 = 32;
const GAP: u32 = 16;
const TITLE_HEIGHT: u32 = 48;
const HEADING_HEIGHT: u32 = 58;
const CAPTION_HEIGHT: u32 = 62;

const BACKGROUND: [u8; 3] = [255; 3];
const TITLE: TextStyle = TextStyle {
    size: 30,
    color: [20; 3],
};
const HEADING: TextStyle = TextStyle { size: 24, ..TITLE };
const CAPTION: TextStyle = TextStyle { size: 20, ..TITLE };
const DETAIL: TextStyle = TextStyle {
    size: 17,
    color: [90; 3],
};

pub(super) struct ContactSheet {
    image: RgbaImage,
    thumbnail: UVec2,
    /// The offset from one thumbnail to the next, in pixels.
    cell: UVec2,
    columns: u32,
    /// The height of one viewpoint's heading and thumbnails.
    block_height: u32,
}

impl ContactSheet {
    pub fn new(
        request: &RenderRequest,
        views: &[SeriesView],
        cases: usize,
        job: &Job,
    ) -> Result<ContactSheet> {
        let size = DVec2::new(request.render.width.into(), request.render.height.into());
        let scale = (MAX_THUMBNAIL_SIDE / size.max_element()).min(1.0);
        let thumbnail = (size * scale).round().as_uvec2().max(UVec2::ONE);
        let cell = thumbnail.max(UVec2::X * MIN_CELL_WIDTH) + UVec2::new(GAP, CAPTION_HEIGHT);
        let rows = (cases as u32).div_ceil(MAX_COLUMNS);
        let columns = (cases as u32).div_ceil(rows);
        let block_height = HEADING_HEIGHT + rows * cell.y;
        let width = (2 * MARGIN + columns * cell.x - GAP).max(MIN_SHEET_WIDTH);
        let blocks = views.len() as u64 * u64::from(block_height);
        let height = u64::from(MARGIN + TITLE_HEIGHT + GAP) + blocks;
        job.limits.check(Limit::Pixels, u64::from(width) * height)?;
        let [r, g, b] = BACKGROUND;
        let mut sheet = ContactSheet {
            image: RgbaImage::from_pixel(width, height as u32, Rgba([r, g, b, 255])),
            thumbnail,
            cell,
            columns,
            block_height,
        };
        let max_width = width - 2 * MARGIN;
        sheet.draw_text(
            TITLE,
            UVec2::splat(MARGIN),
            max_width,
            &title(&request.source),
        );
        for (index, view) in views.iter().enumerate() {
            let corner = sheet.block(index);
            sheet.draw_text(HEADING, corner, max_width, &view.camera.name);
            let details = describe(view, request.render.aspect());
            sheet.draw_text(
                DETAIL,
                corner + UVec2::Y * (HEADING.size + 4),
                max_width,
                &details,
            );
        }
        Ok(sheet)
    }

    /// Adds the thumbnail and caption for one viewpoint and one case, both given by index.
    pub fn paste(&mut self, view: usize, case: usize, picture: &RgbaImage, caption: &[String; 2]) {
        let grid_position = UVec2::new(case as u32 % self.columns, case as u32 / self.columns);
        let corner = self.block(view) + UVec2::Y * HEADING_HEIGHT + grid_position * self.cell;
        // Composite over the background before resizing, or the colour of transparent pixels would
        // bleed into the edges.
        let background = *self.image.get_pixel(0, 0);
        let mut opaque = RgbaImage::from_pixel(picture.width(), picture.height(), background);
        imageops::overlay(&mut opaque, picture, 0, 0);
        let [width, height] = self.thumbnail.into();
        let small = imageops::resize(&opaque, width, height, FilterType::CatmullRom);
        imageops::replace(&mut self.image, &small, corner.x.into(), corner.y.into());
        let mut below = corner + UVec2::Y * (height + 6);
        let lines = [CAPTION, DETAIL].into_iter().zip(caption);
        for (style, line) in lines.filter(|(_, line)| !line.is_empty()) {
            self.draw_text(style, below, self.cell.x - GAP, line);
            below.y += style.size + 2;
        }
    }

    pub fn save(self, path: &Path) -> Result<()> {
        let opaque = image::DynamicImage::from(self.image).into_rgb8();
        output::write_png(path, &opaque.into())
    }

    /// The top left of a viewpoint's heading.
    fn block(&self, view: usize) -> UVec2 {
        UVec2::new(
            MARGIN,
            MARGIN + TITLE_HEIGHT + view as u32 * self.block_height,
        )
    }

    fn draw_text(&mut self, style: TextStyle, corner: UVec2, max_width: u32, text: &str) {
        style.draw(
            &mut self.image,
            corner.as_ivec2(),
            &style.truncate(text, max_width),
        );
    }
}

fn describe(view: &SeriesView, aspect: f64) -> String {
    let camera = &view.camera;
    let DVec2 { x, y } = field_of_view(camera, aspect);
    let optics = match camera.projection {
        Projection::Perspective => format!("{} mm lens, {x:.1}° × {y:.1}°", camera.lens),
        Projection::Panorama => "panorama".into(),
        Projection::Plan { width } => {
            let width = width.unwrap_or_default();
            return format!("plan, {width:.1} m across, north at the top");
        }
    };
    let eye = (view.eye_height).map(|height| format!(", {height:.1} m above the ground"));
    let facing = azimuth(camera).round() % 360.0;
    format!("{optics}, facing {facing}°{}", eye.unwrap_or_default())
}
