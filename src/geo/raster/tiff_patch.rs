//! Shows the TIFF decoder a file with a few bytes changed, so that it returns the raw samples of
//! the image or of its mask.
//!
//! `PhotometricInterpretation` becomes BlackIsZero. Otherwise the decoder would reject a palette or
//! a mask, invert WhiteIsZero, and apply a predictor wrongly to RGB with an extra band, such as near
//! infrared.

use std::io::{self, Read, Seek, SeekFrom};

use tiff::tags::Tag;

use crate::base::files::InputFile;

/// Values of the tag `PhotometricInterpretation`.
const WHITE_IS_ZERO: u64 = 0;
const BLACK_IS_ZERO: u64 = 1;
const RGB: u64 = 2;
pub(super) const PALETTE: u64 = 3;
const MASK: u64 = 4;
pub(super) const Y_CB_CR: u64 = 6;

pub(super) struct PatchedTiff {
    input: Box<dyn InputFile>,
    position: u64,
    is_big_endian: bool,
    is_big_tiff: bool,
    /// The image's real photometric interpretation.
    pub photometric: u64,
    /// The file offsets of the changed bytes, with their new values.
    patches: Vec<(u64, u8)>,
}

/// An image file directory.
struct Directory {
    /// The file offset and the value of `PhotometricInterpretation`.
    photometric: Option<(u64, u64)>,
    /// The file offset of the pointer to the next directory.
    end: u64,
}

impl PatchedTiff {
    pub fn first_image(input: Box<dyn InputFile>) -> io::Result<Self> {
        let mut tiff = PatchedTiff::new(input)?;
        let first = tiff.number(tiff.offset_width(), tiff.offset_width())?;
        let directory = tiff.directory(first)?;
        tiff.show(&directory)
    }

    /// The first image that is a transparency mask, if there is one. Those of overviews follow it.
    pub fn mask(input: Box<dyn InputFile>) -> io::Result<Option<Self>> {
        const MAX_IMAGES: usize = 64;
        let mut tiff = PatchedTiff::new(input)?;
        let width = tiff.offset_width();
        // The header's pointer to the first directory follows as many bytes as it has.
        let mut pointer = width;
        for _ in 0..MAX_IMAGES {
            // What lies beyond the first image need not be sound.
            let Ok(offset @ 1..) = tiff.number(pointer, width) else {
                break;
            };
            let Ok(directory) = tiff.directory(offset) else {
                break;
            };
            if matches!(directory.photometric, Some((_, MASK))) {
                tiff.patch(width, width, offset);
                return tiff.show(&directory).map(Some);
            }
            pointer = directory.end;
        }
        Ok(None)
    }

    fn new(mut input: Box<dyn InputFile>) -> io::Result<Self> {
        let mut header = [0; 4];
        input.read_exact(&mut header)?;
        Ok(PatchedTiff {
            input,
            position: 0,
            is_big_endian: header[0] == b'M',
            is_big_tiff: header.contains(&43),
            photometric: BLACK_IS_ZERO,
            patches: Vec::new(),
        })
    }

    /// In bytes.
    fn offset_width(&self) -> u64 {
        if self.is_big_tiff { 8 } else { 4 }
    }

    /// The unsigned number of `width` bytes at `offset`.
    fn number(&mut self, offset: u64, width: u64) -> io::Result<u64> {
        let bytes = &mut [0; 8][..width as usize];
        self.input.seek(SeekFrom::Start(offset))?;
        self.input.read_exact(bytes)?;
        if !self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes
            .iter()
            .fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn patch(&mut self, offset: u64, width: u64, number: u64) {
        let place = |byte: u64| {
            if self.is_big_endian {
                width - 1 - byte
            } else {
                byte
            }
        };
        self.patches
            .extend((0..width).map(|byte| (offset + place(byte), (number >> (8 * byte)) as u8)));
    }

    fn directory(&mut self, offset: u64) -> io::Result<Directory> {
        /// Tags are sorted, and few come before `PhotometricInterpretation`.
        const MAX_ENTRIES: u64 = 1024;
        let (count_width, entry_width) = (
            if self.is_big_tiff { 8 } else { 2 },
            4 + 2 * self.offset_width(),
        );
        let count = self.number(offset, count_width)?.min(MAX_ENTRIES);
        let entry = |index: u64| offset + count_width + index * entry_width;
        let mut photometric = None;
        for index in 0..count {
            if self.number(entry(index), 2)? == u64::from(Tag::PhotometricInterpretation.to_u16()) {
                let value = entry(index) + 4 + self.offset_width();
                photometric = Some((value, self.number(value, 2)?));
                break;
            }
        }
        Ok(Directory {
            photometric,
            end: entry(count),
        })
    }

    fn show(mut self, directory: &Directory) -> io::Result<Self> {
        if let Some((offset, photometric)) = directory.photometric {
            self.photometric = photometric;
            if matches!(photometric, WHITE_IS_ZERO | RGB | PALETTE | MASK) {
                self.patch(offset, 2, BLACK_IS_ZERO);
            }
        }
        self.input.rewind()?;
        Ok(self)
    }
}

impl Read for PatchedTiff {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        for &(offset, value) in &self.patches {
            let index = offset.checked_sub(self.position);
            if let Some(byte) = index.and_then(|index| buffer[..length].get_mut(index as usize)) {
                *byte = value;
            }
        }
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for PatchedTiff {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = self.input.seek(target)?;
        Ok(self.position)
    }
}
