//! QR codes, for a page and as a picture.

use std::fmt::Write;

use qrcode::{Color, EcLevel, QrCode};

/// The blank border that a scanner needs, in modules.
const MARGIN: usize = 4;
const PIXELS_PER_MODULE: usize = 24;

/// A QR code as one SVG path of horizontal strokes.
pub struct Qr {
    pub width: usize,
    pub path: String,
    modules: Vec<Color>,
}

impl Qr {
    pub fn of(text: &str) -> Option<Self> {
        Self::with(text, EcLevel::L)
    }

    /// It still scans with a quarter of it stained or torn.
    pub fn for_print(text: &str) -> Option<Self> {
        Self::with(text, EcLevel::Q)
    }

    fn with(text: &str, level: EcLevel) -> Option<Self> {
        let code = QrCode::with_error_correction_level(text, level).ok()?;
        let modules = code.to_colors();
        let mut path = String::new();
        for (y, row) in modules.chunks(code.width()).enumerate() {
            write!(path, "M0 {y}.5").ok()?;
            for run in row.chunk_by(PartialEq::eq) {
                let is_dark = run.contains(&Color::Dark);
                if is_dark {
                    write!(path, "h{}", run.len())
                } else {
                    write!(path, "m{} 0", run.len())
                }
                .ok()?;
            }
        }
        Some(Self { width: code.width(), path, modules })
    }

    pub fn png(&self) -> Option<Vec<u8>> {
        let side = (self.width + 2 * MARGIN) * PIXELS_PER_MODULE;
        let module = |pixel: usize| {
            (pixel / PIXELS_PER_MODULE).checked_sub(MARGIN).filter(|at| *at < self.width)
        };
        // With one bit to a pixel, a module is a whole number of bytes wide.
        let bytes = (0..side).flat_map(|y| {
            (0..side).step_by(8).map(move |x| {
                let color = module(x)
                    .zip(module(y))
                    .and_then(|(x, y)| self.modules.get(y * self.width + x));
                if color == Some(&Color::Dark) { 0 } else { u8::MAX }
            })
        });
        let mut file = Vec::new();
        let mut encoder =
            png::Encoder::new(&mut file, side.try_into().ok()?, side.try_into().ok()?);
        encoder.set_color(png::ColorType::Grayscale);
        encoder.set_depth(png::BitDepth::One);
        let mut writer = encoder.write_header().ok()?;
        writer.write_image_data(&Vec::from_iter(bytes)).ok()?;
        writer.finish().ok()?;
        Some(file)
    }
}
