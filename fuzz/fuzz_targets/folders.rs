//! A folder with a Delta log, a partition and two parts, which the byte 0xff sets apart.
#![no_main]

use cn_ooc_fuzz::{FOLDER, options, read_path};

const FILES: [&str; 3] = ["_delta_log/00000000000000000000.json", "a.csv", "src=%31/b.csv"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let table = FOLDER.path().join("table");
    let contents = bytes.splitn(3, |&byte| byte == 0xff).chain(std::iter::repeat(&[][..]));
    for (name, content) in FILES.iter().zip(contents) {
        let path = table.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    let _ = read_path(&table, &options(bytes.len()));
});
