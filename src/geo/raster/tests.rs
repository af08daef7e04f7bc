//! Tests of each raster format, on small generated files.

use std::io::Cursor;

use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use super::*;
use crate::base::files::Files;
use crate::geo::{Dem, DemSettings, HeightEncoding, Warnings};

const GRID: &str = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n1 2 3\n4 -1 6.5\n";

/// Reads the first of these files.
fn try_read(files: &[(&str, &[u8])]) -> Result<Raster> {
    let mut packed = Files::in_folder("no such folder");
    for &(name, bytes) in files {
        packed.add_in_memory(name, bytes);
    }
    Raster::read(
        files[0].0,
        &RasterSettings::default(),
        (&packed, &Job::default()),
        &mut Warnings::new(),
    )
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Raster {
    try_read(&[(name, bytes.as_ref())]).unwrap()
}

fn error_text(name: &str, bytes: impl AsRef<[u8]>) -> String {
    try_read(&[(name, bytes.as_ref())]).unwrap_err().to_string()
}

fn values(raster: &Raster) -> Vec<Option<f64>> {
    (0..raster.cell_count())
        .map(|cell| raster.value(cell))
        .collect()
}

fn png(width: u32, format: (png::ColorType, png::BitDepth), palette: &[u8], row: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, 1);
    encoder.set_color(format.0);
    encoder.set_depth(format.1);
    encoder.set_source_gamma(png::ScaledFloat::new(0.25));
    if !palette.is_empty() {
        encoder.set_palette(palette);
    }
    encoder
        .write_header()
        .unwrap()
        .write_image_data(row)
        .unwrap();
    bytes
}

/// A GeoTIFF of two 2 m cells in UTM zone 32. The first cell's centre is at (1000, 2000).
fn geotiff(photometric: u16, compression: u16) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    let mut image = encoder.new_image::<colortype::Gray8>(2, 1).unwrap();
    let tags = image.encoder();
    tags.write_tag(Tag::PhotometricInterpretation, photometric)
        .unwrap();
    tags.write_tag(Tag::Compression, compression).unwrap();
    tags.write_tag(Tag::ColorMap, &[0xff00_u16; 768][..])
        .unwrap();
    tags.write_tag(Tag::ModelPixelScaleTag, &[2.0, 2.0, 0.0][..])
        .unwrap();
    tags.write_tag(
        Tag::ModelTiepointTag,
        &[0.0, 0.0, 0.0, 1000.0, 2000.0, 0.0][..],
    )
    .unwrap();
    tags.write_tag(
        Tag::GeoKeyDirectoryTag,
        &[1_u16, 1, 0, 2, 1025, 0, 1, 2, 3072, 0, 1, 25832][..],
    )
    .unwrap();
    tags.write_tag(Tag::GdalNodata, "9").unwrap();
    image.write_data(&[7, 9]).unwrap();
    bytes.into_inner()
}

fn dem(raster: Raster, settings: &DemSettings) -> (Result<Dem>, String) {
    let mut warnings = Warnings::new();
    let dem = Dem::new("file", raster, settings, &Job::default(), &mut warnings);
    (dem, format!("{warnings:?}"))
}

#[test]
fn an_ascii_grid_reads_the_same_in_every_spelling() {
    let utf16: Vec<u8> = GRID.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let centred = GRID
        .replace("xllcorner 100", "XLLCENTER 105")
        .replace("cellsize 10", "dx 10\r\nDY 10");
    let marked = format!("\u{feff}{}", GRID.replace('.', ","));
    for bytes in [
        GRID.as_bytes(),
        &utf16,
        centred.as_bytes(),
        marked.as_bytes(),
    ] {
        let raster = read("a.asc", bytes);
        assert_eq!(
            values(&raster),
            [Some(1.0), Some(2.0), Some(3.0), Some(4.0), None, Some(6.5)]
        );
        assert_eq!(
            raster.geotransform,
            Some(north_up(DVec2::new(100.0, 220.0), DVec2::splat(10.0)))
        );
    }
}

#[test]
fn a_list_of_cell_centres_is_a_grid() {
    const LIST: &str = "105 205 4\n125 205 6.5\n105 215 1\n115 215 2\n125 215 3\n";
    let grid = read("a.asc", GRID);
    for text in [
        LIST.into(),
        format!("Heights as x y z\n\nx [m] y [m] z [m]\n{LIST}\u{1a}"),
        format!("{LIST}115 205 NA")
            .replace(' ', " \t")
            .replace('.', ","),
        format!("x y z\n{LIST}  \n115 205 ").replace(' ', ","),
        LIST.replace(' ', ", ").replace('\n', "\r"),
        LIST.replace(' ', ";").replace('.', ","),
        LIST.replace(' ', ",").replace("6.5", "\"6,5\""),
        "Z,North,East\n4,205,105\n6.5,205,125\n1,215,105\n2,215,115\n3,215,125".into(),
    ] {
        let raster = read("a.xyz", &text);
        let found = (values(&raster), raster.geotransform);
        assert_eq!(found, (values(&grid), grid.geotransform), "{text}");
    }
    assert!(error_text("a.xyz", LIST.replace(" 4", " four")).contains("line 1"));
    assert!(error_text("a.xyz", "x y z\n").contains("no line"));
    assert!(error_text("a.xyz", "0 0 1\n1 1 1\n2.6 2 1\n").contains("regular grid"));
}

#[test]
fn a_png_keeps_all_bits_and_its_palette_indices() {
    let deep = png(
        2,
        (png::ColorType::Grayscale, png::BitDepth::Sixteen),
        &[],
        &[0x12, 0x34, 0xff, 0xfe],
    );
    assert_eq!(values(&read("a.png", deep)), [Some(4660.0), Some(65534.0)]);
    let indexed = png(
        2,
        (png::ColorType::Indexed, png::BitDepth::Two),
        &[0, 0, 0, 255, 0, 51],
        &[0b0100_0000],
    );
    let raster = read("a.png", indexed);
    assert_eq!(
        (raster.value(0), raster.color(0)),
        (Some(1.0), Some([1.0, 0.0, 0.2, 1.0]))
    );
}

#[test]
fn a_geotiff_gives_stored_values_and_the_corner_of_its_first_cell() {
    for photometric in [0, 1, 3] {
        let raster = read("a.tif", geotiff(photometric, 1));
        assert_eq!(values(&raster), [Some(7.0), None]);
        assert_eq!(raster.palette.is_some(), photometric == 3);
        assert_eq!(
            raster.geotransform.unwrap().translation,
            DVec2::new(999.0, 2001.0)
        );
        assert_eq!(raster.crs, Some(Crs::from_epsg(25832)));
    }
    let message = error_text("a.tif", geotiff(1, 34887));
    assert!(
        ["a.tif", "LERC", "gdal_translate"]
            .iter()
            .all(|part| message.contains(part))
    );
}

#[test]
fn a_world_file_names_the_centre_of_the_first_cell() {
    let image = png(
        1,
        (png::ColorType::Grayscale, png::BitDepth::Eight),
        &[],
        &[5],
    );
    let raster = try_read(&[
        ("a.png", &image),
        ("a.PGW", b"2\n0\n0\n-2\n11\n19\n"),
        ("a.prj", b"EPSG:2056"),
    ])
    .unwrap();
    assert_eq!(
        raster.geotransform,
        Some(north_up(DVec2::new(10.0, 20.0), DVec2::splat(2.0)))
    );
    assert_eq!(raster.crs, Some(Crs::from_epsg(2056)));
}

#[test]
fn a_damaged_sidecar_is_reported() {
    let scaled = "<PAMDataset><Scale>2</Scale></PAMDataset>";
    for (text, value, warning_count) in [(scaled, 2.0, 0), (&scaled[..30], 1.0, 1)] {
        let (mut files, mut warnings) = (Files::in_folder("no such folder"), Warnings::new());
        files.add_in_memory("a.asc", GRID.as_bytes());
        files.add_in_memory("a.asc.aux.xml", text.as_bytes());
        let context = (&files, &Job::default());
        let raster = Raster::read("a.asc", &RasterSettings::default(), context, &mut warnings);
        assert_eq!(
            (raster.unwrap().value(0), warnings.len()),
            (Some(value), warning_count)
        );
    }
}

#[test]
fn headerless_files_are_sized_and_placed_by_their_names() {
    let bytes = [0, 1, 0, 2, 0xff, 0xfe, 0x80, 0];
    let tile = read("maps/S34W071.hgt", bytes);
    assert_eq!(values(&tile), [Some(1.0), Some(2.0), Some(-2.0), None]);
    assert_eq!(
        tile.geotransform
            .unwrap()
            .transform_point2(DVec2::splat(0.5)),
        DVec2::new(-71.0, -33.0)
    );
    assert_eq!(read("a.r16", bytes).value(1), Some(512.0));
    assert_eq!(read("a_4x1.raw", bytes).columns, 4);
    assert!(error_text("a.r16", &bytes[..6]).contains("`columns`"));
    assert!(error_text("tile.hgt", bytes).contains("N51E009"));
}

#[test]
fn untagged_nodata_is_a_hole() {
    let raster = read(
        "a.asc",
        GRID.replace("1 2 3\n4", "-9999 -32768 nan\n-3.4e38"),
    );
    assert_eq!(
        values(&raster).into_iter().flatten().collect::<Vec<_>>(),
        [6.5]
    );
}

#[test]
fn truncated_files_and_oversized_headers_are_refused() {
    let image = png(
        2,
        (png::ColorType::Grayscale, png::BitDepth::Eight),
        &[],
        &[5, 6],
    );
    for (name, bytes) in [
        ("a.png", &image[..image.len() - 16]),
        ("a.asc", &GRID.as_bytes()[..GRID.len() - 4]),
    ] {
        for length in 0..bytes.len() {
            assert!(error_text(name, &bytes[..length]).contains(name));
        }
    }
    let tiff = geotiff(1, 1);
    assert!(
        (0..tiff.len() - 4)
            .step_by(7)
            .all(|length| try_read(&[("a.tif", &tiff[..length])]).is_err())
    );
    assert!(error_text("a.asc", GRID.replace("ncols 3", "ncols 9e18")).contains("--limit pixels"));
    assert!(error_text("a.asc", GRID.replace("6.5", "six")).contains("line 8"));
}

#[test]
fn colours_need_an_encoding() {
    let tile = || {
        read(
            "a.png",
            png(
                1,
                (png::ColorType::Rgb, png::BitDepth::Eight),
                &[],
                &[134, 80, 128],
            ),
        )
    };
    let height = |encoding| {
        dem(
            tile(),
            &DemSettings {
                encoding,
                ..Default::default()
            },
        )
        .0
        .map(|ground| ground.heights[0])
    };
    assert_eq!(height(HeightEncoding::Terrarium).unwrap(), 1616.5);
    assert_eq!(height(HeightEncoding::TerrainRgb).unwrap(), 870_243.2);
    assert!(
        height(HeightEncoding::Unstated)
            .unwrap_err()
            .to_string()
            .contains("`encoding`")
    );
}

#[test]
fn a_grid_in_degrees_becomes_metres_with_a_warning() {
    let degrees = GRID
        .replace("100", "10")
        .replace("200", "60")
        .replace("cellsize 10", "cellsize 0.001");
    let (ground, warnings) = dem(read("a.asc", degrees), &DemSettings::default());
    assert!(
        ground
            .unwrap()
            .cell_size
            .abs_diff_eq(DVec2::new(55.8, 111.4), 0.05)
    );
    assert!(warnings.contains("crs = "));
}

#[test]
fn a_grid_that_is_upside_down_is_turned_north_up() {
    let mut raster = read("a.asc", GRID);
    raster.geotransform = Some(DAffine2::from_scale(DVec2::splat(10.0)));
    let heights = dem(raster, &DemSettings::default()).0.unwrap().heights;
    assert_eq!(format!("{heights:?}"), "[4.0, NaN, 6.5, 1.0, 2.0, 3.0]");
}

#[test]
fn terraces_are_smoothed_only_on_request() {
    let steps = || {
        read(
            "a.png",
            png(
                6,
                (png::ColorType::Grayscale, png::BitDepth::Eight),
                &[],
                &[0, 0, 0, 4, 4, 4],
            ),
        )
    };
    let row = |smooth| {
        dem(
            steps(),
            &DemSettings {
                smooth,
                ..Default::default()
            },
        )
        .0
        .unwrap()
        .heights[..6]
            .to_vec()
    };
    assert_eq!(row(0), [0.0, 0.0, 0.0, 4.0, 4.0, 4.0]);
    assert_eq!(row(1), [0.0, 0.0, 1.0, 3.0, 4.0, 4.0]);
}

#[test]
fn a_sidecars_nodata_value_matches_single_precision() {
    let grid = GRID.replace("NODATA_value -1\n1 ", "-999.9 ");
    let sidecar = b"<PAMDataset><NoDataValue>-999.9</NoDataValue></PAMDataset>";
    let raster = try_read(&[("a.asc", grid.as_bytes()), ("a.asc.aux.xml", sidecar)]).unwrap();
    assert_eq!(values(&raster)[..2], [None, Some(2.0)]);
}
