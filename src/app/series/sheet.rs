//! The contact sheet: for each viewpoint a heading, and under it a small picture of each case.

use std::path::Path;

use glam::{DVec2, UVec2};
use image::imageops::{self, FilterType};
use image::{Rgba, RgbaImage};

use super::Station;
use super::record::{azimuth, field_of_view, title};
use crate::app::shot::Shot;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::base::output;
use crate::render::lettering::Pen;
use crate::scene::Projection;

const MOST_COLUMNS: u32 = 4;
// All of these are in pixels.
const LONGEST_SIDE: f64 = 640.0;
const NARROWEST_CELL: u32 = 240;
const NARROWEST_SHEET: u32 = 720;
const MARGIN: u32 = 32;
const GAP: u32 = 16;
const TITLE_HEIGHT: u32 = 48;
const HEADING_HEIGHT: u32 = 58;
const CAPTION_HEIGHT: u32 = 62;

const PAPER: [u8; 3] = [255; 3];
const TITLE: Pen = Pen {
    size: 30,
    color: [20; 3],
};
const HEADING: Pen = Pen { size: 24, ..TITLE };
const CAPTION: Pen = Pen { size: 20, ..TITLE };
const DETAIL: Pen = Pen {
    size: 17,
    color: [90; 3],
};

pub(super) struct Sheet {
    image: RgbaImage,
    thumbnail: UVec2,
    /// From one picture to the next.
    cell: UVec2,
    columns: u32,
    /// Of one viewpoint's heading and pictures.
    block_height: u32,
}

impl Sheet {
    pub fn new(shot: &Shot, stations: &[Station], cases: usize, job: &Job) -> Result<Sheet> {
        let size = DVec2::new(shot.picture.width.into(), shot.picture.height.into());
        let scale = (LONGEST_SIDE / size.max_element()).min(1.0);
        let thumbnail = (size * scale).round().as_uvec2().max(UVec2::ONE);
        let cell = thumbnail.max(UVec2::X * NARROWEST_CELL) + UVec2::new(GAP, CAPTION_HEIGHT);
        let rows = (cases as u32).div_ceil(MOST_COLUMNS);
        let columns = (cases as u32).div_ceil(rows);
        let block_height = HEADING_HEIGHT + rows * cell.y;
        let width = (2 * MARGIN + columns * cell.x - GAP).max(NARROWEST_SHEET);
        let blocks = stations.len() as u64 * u64::from(block_height);
        let height = u64::from(MARGIN + TITLE_HEIGHT + GAP) + blocks;
        job.limits.check(Limit::Pixels, u64::from(width) * height)?;
        let [r, g, b] = PAPER;
        let mut sheet = Sheet {
            image: RgbaImage::from_pixel(width, height as u32, Rgba([r, g, b, 255])),
            thumbnail,
            cell,
            columns,
            block_height,
        };
        let room = width - 2 * MARGIN;
        sheet.write(TITLE, UVec2::splat(MARGIN), room, &title(&shot.source));
        for (index, station) in stations.iter().enumerate() {
            let corner = sheet.block(index);
            sheet.write(HEADING, corner, room, &station.camera.name);
            let details = describe(station, shot.picture.aspect());
            sheet.write(
                DETAIL,
                corner + UVec2::Y * (HEADING.size + 4),
                room,
                &details,
            );
        }
        Ok(sheet)
    }

    /// Adds the picture of one case from one viewpoint, each given by its number.
    pub fn paste(
        &mut self,
        station: usize,
        case: usize,
        picture: &RgbaImage,
        caption: &[String; 2],
    ) {
        let place = UVec2::new(case as u32 % self.columns, case as u32 / self.columns);
        let corner = self.block(station) + UVec2::Y * HEADING_HEIGHT + place * self.cell;
        // On the paper first, or the colour of clear pixels would bleed into the outlines.
        let paper = *self.image.get_pixel(0, 0);
        let mut opaque = RgbaImage::from_pixel(picture.width(), picture.height(), paper);
        imageops::overlay(&mut opaque, picture, 0, 0);
        let [width, height] = self.thumbnail.into();
        let small = imageops::resize(&opaque, width, height, FilterType::CatmullRom);
        imageops::replace(&mut self.image, &small, corner.x.into(), corner.y.into());
        let mut below = corner + UVec2::Y * (height + 6);
        let lines = [CAPTION, DETAIL].into_iter().zip(caption);
        for (pen, line) in lines.filter(|(_, line)| !line.is_empty()) {
            self.write(pen, below, self.cell.x - GAP, line);
            below.y += pen.size + 2;
        }
    }

    pub fn save(self, path: &Path) -> Result<()> {
        let opaque = image::DynamicImage::from(self.image).into_rgb8();
        output::write_png(path, &opaque.into())
    }

    /// The top left of a viewpoint's heading.
    fn block(&self, station: usize) -> UVec2 {
        UVec2::new(
            MARGIN,
            MARGIN + TITLE_HEIGHT + station as u32 * self.block_height,
        )
    }

    fn write(&mut self, pen: Pen, corner: UVec2, room: u32, text: &str) {
        pen.write(&mut self.image, corner.as_ivec2(), &pen.fit(text, room));
    }
}

fn describe(station: &Station, aspect: f64) -> String {
    let camera = &station.camera;
    let DVec2 { x, y } = field_of_view(camera, aspect);
    let optics = match camera.projection {
        Projection::Perspective => format!("{} mm lens, {x:.1}° × {y:.1}°", camera.lens),
        Projection::Panorama => "panorama".into(),
        Projection::Plan { width } => {
            let width = width.unwrap_or_default();
            return format!("plan, {width:.1} m across, north at the top");
        }
    };
    let eye = (station.eye_height).map(|height| format!(", {height:.1} m above the ground"));
    let facing = azimuth(camera).round() % 360.0;
    format!("{optics}, facing {facing}°{}", eye.unwrap_or_default())
}
