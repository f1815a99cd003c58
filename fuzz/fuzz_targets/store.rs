//! The store's reader. The input edits a real store, whose checksums are then mended so that the
//! damage reaches the decoders.
#![no_main]

use cn_ooc::internal::input::Inputs;
use cn_ooc::internal::store::StoredGraph;
use cn_ooc::internal::{build, count};
use cn_ooc_fuzz::{CONTEXT, FOLDER, options};
use serde_json::Value;
use std::sync::LazyLock;

const ENTRY_BYTES: usize = 24;

#[derive(Clone)]
struct Image {
    manifest: Value,
    /// Each file under its key in the manifest.
    files: Vec<(String, Vec<u8>)>,
}

/// A plain graph, a weighted one with text labels, and a hypergraph.
static IMAGES: LazyLock<[Image; 3]> = LazyLock::new(|| [(0, ""), (1, "n"), (3, "")].map(image));

fn image((choice, prefix): (usize, &str)) -> Image {
    let context = cn_ooc::internal::context::Context::new(256 << 20, 1, FOLDER.path()).unwrap();
    let pairs = (1..40).flat_map(|u| (0..u).map(move |v| (u, v))).filter(|(u, v)| u * v % 7 < 2);
    let text: String = pairs.map(|(u, v)| format!("{prefix}{u} {prefix}{v} {}\n", u + v)).collect();
    let (input, path) =
        (FOLDER.path().join("graph"), FOLDER.path().join(format!("{choice}.store")));
    std::fs::write(&input, text).unwrap();
    let options = build::BuildSettings { input: options(choice), ..Default::default() };
    build::build(
        &context,
        &path,
        (&Inputs::resolve(&[input]).unwrap()).into(),
        &options,
        cn_ooc::internal::durable::Audience::Anyone,
    )
    .unwrap();
    count::count(&context, &path, Default::default()).unwrap();

    let text = std::fs::read_to_string(path.join("manifest")).unwrap();
    let manifest: Value = serde_json::from_str(text.split_once('\n').unwrap().1).unwrap();
    let files = manifest["files"].as_object().unwrap().iter().filter_map(|(key, file)| {
        Some((key.clone(), std::fs::read(path.join(file["name"].as_str()?)).unwrap()))
    });
    Image { files: files.collect(), manifest }
}

impl Image {
    /// Sets one byte of a file, or one number of the manifest.
    fn edit(&mut self, [target, low, high, value]: [u8; 4]) {
        let place = usize::from(u16::from_le_bytes([low, high]));
        if let Some((_, bytes)) = self.files.get_mut(usize::from(target % 6)) {
            let place = place % bytes.len();
            bytes[place] = value;
        } else {
            let section = self.manifest[["graph", "counts"][place % 2]].as_object_mut().unwrap();
            let mut numbers: Vec<_> = section.values_mut().filter(|value| value.is_u64()).collect();
            let place = usize::from(low / 2) % numbers.len();
            *numbers[place] = (u64::from(value) << (high % 57)).into();
        }
    }

    fn write_mended(mut self, folder: &std::path::Path) {
        for (key, bytes) in &mut self.files {
            let file = &mut self.manifest["files"][&*key];
            let start = bytes.len() - ENTRY_BYTES * file["blocks"].as_u64().unwrap() as usize;
            let (data, index) = bytes.split_at_mut(start);
            for entry in index.chunks_exact_mut(ENTRY_BYTES) {
                let offset = u64::from_le_bytes(entry[..8].try_into().unwrap()) as usize;
                let len = u32::from_le_bytes(entry[8..12].try_into().unwrap()) as usize;
                let block = data.get(offset..offset.saturating_add(len)).unwrap_or(&[]);
                entry[12..16].copy_from_slice(&crc32fast::hash(block).to_le_bytes());
            }
            file["index_crc32"] = crc32fast::hash(index).into();
            std::fs::write(folder.join(file["name"].as_str().unwrap()), bytes).unwrap();
        }
        let body = self.manifest.to_string();
        let head = format!("cn-ooc-store 1 {:08x}", crc32fast::hash(body.as_bytes()));
        std::fs::write(folder.join("manifest"), format!("{head}\n{body}")).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((choice, edits)) = bytes.split_first() else { return };
    let (mut image, edits) = (IMAGES[usize::from(choice % 3)].clone(), edits.as_chunks().0);
    edits.iter().for_each(|&edit| image.edit(edit));
    image.write_mended(FOLDER.path());
    let outcome = StoredGraph::open(FOLDER.path()).and_then(|store| store.check(&CONTEXT));
    assert!(outcome.is_ok() || !edits.is_empty(), "the mending is out of date: {outcome:?}");
});
