//! Files that are written here byte by byte. `tests/e2e/images` has those of other programs.

use image::{GrayImage, ImageFormat};

use super::*;

const BITS: u16 = 258;
const PHOTOMETRIC: u16 = 262;
const ORIENTATION: u16 = 274;
const COLOUR_MAP: u16 = 320;
const SAMPLE_FORMAT: u16 = 339;

struct Directory<'a> {
    size_px: [u32; 2],
    tags: &'a [(u16, &'a [u32])],
    strip: &'a [u8],
}

fn tiff(description: &str, directories: &[Directory]) -> Vec<u8> {
    let (mut file, mut link_at) = (b"II*\0\0\0\0\0".to_vec(), 4);
    for directory in directories {
        let longs = |values: &[u32]| Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()));
        let [width, height] = directory.size_px;
        let (start, length) = (file.len() as u32, directory.strip.len() as u32);
        let mut tags = std::collections::BTreeMap::from_iter(
            [
                (256, width),
                (257, height),
                (BITS, 8),
                (PHOTOMETRIC, 1),
                (273, start),
                (279, length),
            ]
            .map(|(tag, value)| (tag, (4u16, 1, longs(&[value])))),
        );
        let text = format!("{description:4}\0");
        tags.insert(270, (2, text.len(), text.into()));
        tags.extend((directory.tags.iter()).map(|(tag, all)| (*tag, (4, all.len(), longs(all)))));
        file.extend(directory.strip);
        let mut entries = (tags.len() as u16).to_le_bytes().to_vec();
        for (tag, (kind, count, mut value)) in tags {
            if value.len() > 4 {
                let offset = longs(&[file.len() as u32]);
                file.extend(std::mem::replace(&mut value, offset));
            }
            entries.extend([tag, kind].map(u16::to_le_bytes).as_flattened());
            entries.extend([longs(&[count as u32]), value].concat());
        }
        let offset = longs(&[file.len() as u32]);
        file.splice(link_at..link_at + 4, offset);
        file.extend(entries);
        link_at = file.len();
        file.extend([0; 4]);
    }
    file
}

fn row(width: u32, tags: &[(u16, &[u32])], strip: &[u8]) -> Vec<u8> {
    let size_px = [width, 1];
    tiff(
        "",
        &[Directory {
            size_px,
            tags,
            strip,
        }],
    )
}

fn floats(values: &[f32]) -> Vec<u8> {
    let strip = Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()));
    row(
        values.len() as u32,
        &[(BITS, &[32]), (SAMPLE_FORMAT, &[3])],
        &strip,
    )
}

fn pictures(file: &[u8]) -> Result<Vec<Picture>> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("image"), file)?;
    let pages = pages(&folder.path().join("image"))?;
    pages.iter().map(Page::read).collect()
}

fn frames(file: &[u8]) -> Vec<Vec<u16>> {
    let pictures = pictures(file).unwrap().into_iter();
    (pictures.map(|it| it.into_frame(&mut None).samples.into_raw())).collect()
}

fn encoded(image: impl Into<image::DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    image.into().write_to(&mut file, format).unwrap();
    file.into_inner()
}

/// Which of some upright stripes, each 4 px wide, are solid.
fn solid<P: image::Pixel>(stripes: &[P], usage: MaskUse) -> String
where
    image::DynamicImage: From<image::ImageBuffer<P, Vec<P::Subpixel>>>,
{
    let width = 4 * stripes.len() as u32;
    let image = image::ImageBuffer::from_fn(width, 9, |x, _| stripes[x as usize / 4]);
    let row = mask_row(&encoded(image, ImageFormat::Png), usage);
    row.chars().step_by(4).collect()
}

fn mask_row(file: &[u8], usage: MaskUse) -> String {
    let mask = pictures(file).unwrap().remove(0).into_mask(usage);
    let symbol = |x| mask.at(x, 0).map_or('.', |()| '#');
    (0..mask.width()).map(symbol).collect()
}

#[test]
fn samples_of_every_kind_keep_their_values() {
    let packed = row(3, &[(BITS, &[12])], &[0x12, 0x3f, 0xff, 0x00, 0x10]);
    assert_eq!(frames(&packed), [[0x123, 0xfff, 1]]);
    assert_eq!(frames(&row(2, &[(BITS, &[1])], &[0x40])), [[0, 255]]);
    let signed = row(
        2,
        &[(BITS, &[16]), (SAMPLE_FORMAT, &[2])],
        &[0xff, 0xff, 1, 0],
    );
    assert_eq!(frames(&signed), [[32_767, 32_769]]);
    assert_eq!(frames(&floats(&[1231.0, 0.0])), [[1231, 0]]);
    assert_eq!(
        frames(&row(2, &[(PHOTOMETRIC, &[0])], &[0, 5])),
        [[255, 250]]
    );
    assert_eq!(
        frames(&row(3, &[(ORIENTATION, &[2])], &[1, 2, 3])),
        [[3, 2, 1]]
    );
    let map = [[9 * 257, 4 * 257]; 3].concat();
    let tags = [(BITS, &[1][..]), (PHOTOMETRIC, &[3]), (COLOUR_MAP, &map)];
    assert_eq!(frames(&row(2, &tags, &[0x80])), [[4, 9]]);
}

#[test]
fn fractions_share_one_scale_while_it_fits_and_a_nan_is_not_received() {
    let mut scale = None;
    let mut frame = |values| {
        pictures(&floats(values))
            .unwrap()
            .remove(0)
            .into_frame(&mut scale)
    };
    let powder = frame(&[-2e-9, -1e-9, f32::NAN]);
    let melted = frame(&[-2e-9, 7e-9, -1e-9]);
    assert_eq!(powder.received.area_px(), 2);
    let [powder, melted] = [powder, melted].map(|frame| frame.samples.into_raw());
    assert_eq!([powder[0], powder[1]], [melted[0], melted[2]]);
    assert!(melted[0] + 1000 < melted[2] && melted[1] < u16::MAX);
    let other = frame(&[0.5, 1.5, 2.5]).samples.into_raw();
    assert!(other.is_sorted_by(|a, b| a + 1000 < *b));
}

#[test]
fn pages_are_neither_thumbnails_nor_channels() {
    let strips = [[10; 4], [20; 4], [30; 4], [50; 4]];
    let page = |strip| Directory {
        size_px: [4, 1],
        tags: &[],
        strip,
    };
    let stack = |description| tiff(description, &strips.each_ref().map(|strip| page(strip)));
    assert_eq!(frames(&stack("")).len(), 4);
    assert_eq!(
        frames(&stack("ImageJ=1\nchannels=4\nmode=grayscale")).len(),
        4
    );
    assert_eq!(
        frames(&stack("ImageJ=1\nchannels=2\nslices=2")),
        [[15; 4], [40; 4]]
    );

    let marked = Directory {
        tags: &[(254, &[1])],
        ..page(&strips[0])
    };
    let unmarked = Directory {
        size_px: [1, 1],
        ..page(&strips[0])
    };
    assert_eq!(
        frames(&tiff("", &[marked, page(&strips[1]), unmarked])),
        [[20; 4]]
    );

    let one_directory = |description| tiff(description, &[page(strips.as_flattened())]);
    assert_eq!(frames(&one_directory("ImageJ=1\nimages=4"))[3], [50; 4]);
    assert!(pictures(&one_directory("ImageJ=1\nimages=400")).is_err());
    let truncated = one_directory(r#"{"shape": [4, 1, 4], "truncated": true}"#);
    assert_eq!(frames(&truncated)[3], [50; 4]);
}

#[test]
fn a_file_that_is_cut_short_is_refused_and_a_damaged_one_never_panics() {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise = GrayImage::from_fn(16, 16, |_, _| [rng.u8(..)].into());
    let formats = [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Bmp];
    let mut files = Vec::from(formats.map(|format| encoded(noise.clone(), format)));
    let mut stripped = std::io::Cursor::new(Vec::new());
    (::tiff::encoder::TiffEncoder::new(&mut stripped).unwrap())
        .write_image::<::tiff::encoder::colortype::Gray8>(16, 16, &noise)
        .unwrap();
    files.extend([stripped.into_inner(), floats(&[0.5, 1.5])]);
    for file in files {
        for length in (0..file.len() - 20).step_by(7) {
            assert!(pictures(&file[..length]).is_err(), "{length} of {file:?}");
        }
        for _ in 0..300 {
            let mut damaged = file.clone();
            damaged[rng.usize(..file.len())] = rng.choice([0, 1, 3, 12, 32, 255]).unwrap();
            for picture in pictures(&damaged).unwrap_or_default() {
                assert!(picture.into_frame(&mut None).coverage() <= 1.0);
            }
        }
    }
}

#[test]
fn labels_are_solid_and_soft_edges_are_cut_half_way() {
    let greys = |levels: &[u8], usage| {
        solid(
            &Vec::from_iter(levels.iter().map(|&it| image::Luma([it]))),
            usage,
        )
    };
    for usage in [MaskUse::Alone, MaskUse::InStack] {
        assert_eq!(greys(&[0, 1, 2], usage), ".##");
        assert_eq!(greys(&[0, 40, 255], usage), ".##");
        assert_eq!(greys(&[12, 200], usage), ".#");
        assert_eq!(greys(&[0, SUPPORT_GREY, 255], usage), "..#");
        assert_eq!(
            [0, 1, 255].map(|level| greys(&[level], usage)),
            [".", "#", "#"]
        );
    }
    assert_eq!(greys(&[0, SUPPORT_GREY], MaskUse::Alone), ".#");
    assert_eq!(greys(&[0, SUPPORT_GREY], MaskUse::InStack), "..");
    assert_eq!(greys(&[12], MaskUse::InStack), ".");
    let ramp = GrayImage::from_fn(5, 9, |x, _| [[0, 30, 100, 200, 255][x as usize]].into());
    assert_eq!(
        mask_row(&encoded(ramp, ImageFormat::Png), MaskUse::Alone),
        "...##"
    );
    assert_eq!(
        mask_row(&floats(&[0.0, 0.3, 0.7, 1.0]), MaskUse::Alone),
        "..##"
    );
}

#[test]
fn what_is_transparent_is_empty_whatever_its_colour() {
    let cut_out = |pixels: &[[u8; 2]]| {
        solid(
            &Vec::from_iter(pixels.iter().map(|&it| image::LumaA(it))),
            MaskUse::InStack,
        )
    };
    assert_eq!(cut_out(&[[255, 0], [255, 255]]), ".#");
    assert_eq!(cut_out(&[[0, 0], [0, 255], [0, 100]]), ".#.");
    assert_eq!(cut_out(&[[255, 0], [0, 255], [255, 255]]), "..#");
    assert_eq!(cut_out(&[[0, 0], [200, 255], [255, 255]]), ".##");
    assert_eq!(cut_out(&[[255, 0]]), ".");
}

#[test]
fn an_inverting_table_leaves_the_objects_solid() {
    let inverted = |description, strip| {
        let (size_px, tags) = ([3, 3], &[(PHOTOMETRIC, &[0][..])]);
        let file = tiff(
            description,
            &[Directory {
                size_px,
                tags,
                strip,
            }],
        );
        let picture = pictures(&file).unwrap().remove(0);
        assert!(picture.mask_warning().unwrap().contains("invert"));
        picture.into_mask(MaskUse::Alone).area_px()
    };
    let dot = [0, 0, 0, 0, 255, 0, 0, 0, 0];
    let ring = dot.map(|value| 255 - value);
    assert_eq!(
        [inverted("ImageJ=1", &dot), inverted("ImageJ=1", &ring)],
        [1, 8]
    );
    assert_eq!([inverted("", &dot), inverted("", &ring)], [1, 1]);
}
