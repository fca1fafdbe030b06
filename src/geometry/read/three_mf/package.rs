//! The ZIP archive round a 3MF file's documents, or round another model file.

use std::collections::HashMap;
use std::io::{BufRead, Read, Seek, Take};

use anyhow::{Context, Result, ensure};
use zip::ZipArchive;

use super::xml::{self, Tag};
use crate::geometry::{limits, memory};
use crate::text;

const RELATIONSHIPS: &str = "_rels/.rels";
const USUAL_ROOT: &str = "3d/3dmodel.model";
/// Up to this much may be unpacked however well it packs.
const ALLOWANCE_BYTES: u64 = 32 << 20;

pub struct Package<R> {
    archive: ZipArchive<R>,
    index_of: HashMap<String, usize>,
    size_bytes: u64,
    unpacked_bytes: u64,
}

impl<R: Read + Seek> Package<R> {
    pub fn open(mut file: R) -> Result<Self> {
        let size_bytes = file.seek(std::io::SeekFrom::End(0))?;
        let archive = ZipArchive::new(file).context("its ZIP archive is damaged or cut short")?;
        let names = archive.file_names_raw().map(String::from_utf8_lossy);
        Ok(Self {
            index_of: names.map(|name| normal_path(&name)).zip(0..).collect(),
            archive,
            size_bytes,
            unpacked_bytes: 0,
        })
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.index_of.keys().map(String::as_str)
    }

    pub fn has(&self, path: &str) -> bool {
        self.index_of.contains_key(path)
    }

    pub fn is_3mf(&mut self) -> Result<bool> {
        let root = self.root_model()?;
        Ok(self.has(&root) || self.has(RELATIONSHIPS))
    }

    /// The path of the document that has the build.
    pub fn root_model(&mut self) -> Result<String> {
        let mut root = USUAL_ROOT.to_owned();
        if self.has(RELATIONSHIPS) {
            xml::walk(self.entry(RELATIONSHIPS)?, |tag| {
                if let Tag::Open(element) = tag
                    && let [Some(kind), Some(target)] = element.attributes(["Type", "Target"])?
                    && kind.text().ends_with("/3dmodel")
                {
                    root = normal_path(&target.text());
                }
                Ok(())
            })
            .context(RELATIONSHIPS)?;
        }
        Ok(root)
    }

    /// The text of a document.
    pub fn entry<'a>(&'a mut self, path: &str) -> Result<impl BufRead + use<'a, R>> {
        Ok(text::stream(self.unpack(path)?)?)
    }

    pub fn bytes(&mut self, path: &str) -> Result<Vec<u8>> {
        let (mut entry, mut bytes) = (self.unpack(path)?, Vec::new());
        memory::reserve(&mut bytes, entry.limit() as usize)?;
        entry.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// An entry, once it is known to be within the limits.
    fn unpack<'a>(&'a mut self, path: &str) -> Result<Take<impl Read + use<'a, R>>> {
        let index = self.index_of.get(path);
        let index = index.with_context(|| format!("it is no whole 3MF file: it lacks {path}"))?;
        let entry = self.archive.by_index(*index).context(path.to_owned())?;
        let size = entry.size();
        self.unpacked_bytes = self.unpacked_bytes.saturating_add(size);
        limits::require_at_most(self.unpacked_bytes, limits::FILE_BYTES, "unpacked bytes")?;
        ensure!(
            self.unpacked_bytes <= ALLOWANCE_BYTES.max(self.size_bytes * limits::EXPANSION),
            "its {} bytes unpack to {}; the limit is {} times as many",
            self.size_bytes,
            self.unpacked_bytes,
            limits::EXPANSION
        );
        // One byte more lets the reader reach the end, where it checks the CRC.
        Ok(entry.take(size + 1))
    }
}

/// Paths in a package ignore letter case, and writers differ in what they percent-encode.
pub fn normal_path(path: &str) -> String {
    let path = path.replace('\\', "/");
    let mut pieces = path.trim_start_matches(['.', '/']).split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).map(|hex| u8::from_str_radix(hex, 16)) {
            Some(Ok(byte)) => bytes.extend([&[byte], &piece.as_bytes()[2..]].concat()),
            _ => bytes.extend([b"%", piece.as_bytes()].concat()),
        }
    }
    String::from_utf8_lossy(&bytes).to_lowercase()
}
