//! Image files as rasters: PNG with its full bit depth and palette indices, JPEG, GIF and
//! OpenEXR.

use image::{ImageDecoder, ImageReader};
use png::ColorType;

use super::{Raster, Samples, check_size, damaged, unpack};
use crate::base::error::Result;
use crate::base::files::InputFile;
use crate::base::job::Job;

pub(super) fn png(input: Box<dyn InputFile>, job: &Job) -> Result<Raster> {
    let mut decoder = png::Decoder::new(input);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    let size = (header.width as usize, header.height as usize);
    let (bands, bits) = (header.color_type.samples(), header.bit_depth as usize);
    check_size(size, header.bytes_per_pixel(), job)?;
    let mut reader = decoder.read_info().map_err(damaged)?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    let size = (frame.width as usize, frame.height as usize);
    let (sample_type, samples) = match bits {
        16 => {
            job.reserve(bytes.len() as u64)?;
            let words = bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes);
            ("UInt16", Samples::U16(words.collect()))
        }
        8 => ("Byte", Samples::U8(bytes)),
        _ => {
            let rows = bytes.chunks(frame.line_size);
            let levels =
                rows.flat_map(|row| (0..size.0).map(move |index| unpack(row, index, bits)));
            ("Byte", Samples::U8(levels.collect()))
        }
    };
    let mut raster = Raster::new(size, bands, sample_type, samples);
    raster.type_max = Some(f64::from((1_u32 << bits) - 1));
    raster.has_alpha = bands.is_multiple_of(2);
    read_transparency(reader.info(), &mut raster);
    Ok(raster)
}

/// Reads the palette, and takes a single transparent colour as nodata, as GDAL does.
fn read_transparency(info: &png::Info<'_>, raster: &mut Raster) {
    let transparent = info.trns.as_deref().unwrap_or_default();
    if info.color_type == ColorType::Indexed {
        let colors = info.palette.as_deref().unwrap_or_default().as_chunks().0;
        let opacities = transparent.iter().copied().chain(std::iter::repeat(255));
        let entries = colors.iter().zip(opacities);
        raster.palette = Some(entries.map(|(&[r, g, b], a)| [r, g, b, a]).collect());
        let clear: Vec<usize> = (0..transparent.len())
            .filter(|&index| transparent[index] == 0)
            .collect();
        if let [index] = clear[..] {
            raster.nodata[0] = Some(index as f64);
        }
        return;
    }
    let sample_bytes = if info.bit_depth == png::BitDepth::Sixteen {
        2
    } else {
        1
    };
    for (nodata, bytes) in raster
        .nodata
        .iter_mut()
        .zip(transparent.chunks(sample_bytes))
    {
        *nodata = Some(
            bytes
                .iter()
                .fold(0.0, |level, &byte| level * 256.0 + f64::from(byte)),
        );
    }
}

pub(super) fn jpeg_or_gif(input: Box<dyn InputFile>, job: &Job) -> Result<Raster> {
    let mut reader = ImageReader::new(input)
        .with_guessed_format()
        .map_err(damaged)?;
    reader.no_limits();
    let decoder = reader.into_decoder().map_err(damaged)?;
    let (width, height) = decoder.dimensions();
    let size = (width as usize, height as usize);
    let bands = usize::from(decoder.color_type().channel_count());
    check_size(size, bands, job)?;
    let mut bytes = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut bytes).map_err(damaged)?;
    let mut raster = Raster::new(size, bands, "Byte", Samples::U8(bytes));
    raster.has_alpha = bands.is_multiple_of(2);
    Ok(raster)
}

/// Reads the first layer's Y or its one channel, or else its red, green and blue.
pub(super) fn exr(mut input: Box<dyn InputFile>, job: &Job) -> Result<Raster> {
    use exr::prelude::{MetaData, ReadChannels, ReadLayers, read};
    let headers = MetaData::read_from_buffered(&mut input, false)
        .map_err(damaged)?
        .headers;
    for header in &headers {
        check_size(
            header.layer_size.into(),
            8 * header.channels.list.len(),
            job,
        )?;
    }
    input.rewind().map_err(damaged)?;
    let reader = read()
        .no_deep_data()
        .largest_resolution_level()
        .all_channels()
        .first_valid_layer()
        .all_attributes();
    let layer = reader
        .non_parallel()
        .from_buffered(input)
        .map_err(damaged)?
        .layer_data;
    let channels = &layer.channel_data.list;
    let named = |name: &str| {
        channels
            .iter()
            .find(|channel| channel.name.to_string().rsplit('.').next() == Some(name))
    };
    let bands = match ["R", "G", "B"].map(named) {
        [Some(red), Some(green), Some(blue)] => vec![red, green, blue],
        _ => Vec::from_iter(named("Y").or(named("R")).or(named("Z")).or(channels.last())),
    };
    let count = layer.size.area();
    if bands.is_empty() || bands.iter().any(|band| band.sample_data.len() != count) {
        return Err(damaged("it has no channel with a value for each pixel"));
    }
    let mut samples = Samples::F32(vec![0.0; count * bands.len()]);
    for (index, band) in bands.iter().enumerate() {
        samples.store(
            (index, bands.len()),
            band.sample_data.values_as_f32().map(f64::from),
        );
    }
    Ok(Raster::new(
        layer.size.into(),
        bands.len(),
        "Float32",
        samples,
    ))
}
