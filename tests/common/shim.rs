//! Runs the real binary on a disk or a cluster that misbehaves. `shim.c` lists the settings.

use super::Folder;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let (folder, source) = (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).arg(folder.join("shim.so"));
    assert!(
        compiler.arg(source.join("tests/common/shim.c")).arg("-ldl").status().unwrap().success()
    );
    // Other tests may be using the last one.
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join("shim.so");
    std::fs::rename(folder.join("shim.so"), &library).unwrap();
    library
});

impl Folder {
    /// The binary under the shim. `settings` are such as `AT=3 DO=fail`.
    pub fn shimmed(&self, settings: &str, arguments: &str) -> Command {
        let mut command = self.command(arguments);
        command.env("LD_PRELOAD", &*LIBRARY);
        for (name, value) in settings.split(' ').filter_map(|setting| setting.split_once('=')) {
            command.env(format!("SHIM_{name}"), value);
        }
        command
    }
}
