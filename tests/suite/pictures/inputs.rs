//! The files that the scenes read.

use image::{Rgba, RgbaImage};

use crate::common::Folder;

/// A scratch folder that holds them all.
pub fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("studio.rgg", include_str!("studio.rgg"));
    let colors = RgbaImage::from_fn(32, 32, |x, y| {
        let colors = [[200, 60, 40], [60, 120, 200], [220, 200, 80], [70, 150, 70]];
        let [red, green, blue] = colors[usize::from(quarter(x, y))];
        Rgba([red, green, blue, 255])
    });
    colors.save(folder.path("quarters.png")).unwrap();
    let holes = RgbaImage::from_fn(32, 32, |x, y| {
        Rgba([200, 120, 40, if dome(x, y) > 0.5 { 0 } else { 255 }])
    });
    holes.save(folder.path("holes.png")).unwrap();
    let save_grey = |name: &str, level: fn(u32, u32) -> u8| {
        let image = image::GrayImage::from_fn(32, 32, |x, y| [level(x, y)].into());
        image.save(folder.path(name)).unwrap();
    };
    save_grey("classes.png", |x, y| quarter(x, y) + 1);
    save_grey("studs.png", |x, y| (255.0 * dome(x, y)) as u8);
    save_grey("hill.png", |x, y| (255.0 * dome(x, y).powi(3)) as u8);
    folder
}

/// From 0 at the top left to 3 at the bottom right.
fn quarter(x: u32, y: u32) -> u8 {
    (x / 16 + 2 * (y / 16)) as u8
}

/// From 1 in the middle to 0 at the edges.
fn dome(x: u32, y: u32) -> f64 {
    let [x, y] = [x, y].map(|place| (f64::from(place) - 15.5) / 16.0);
    (1.0 - x * x - y * y).max(0.0)
}
