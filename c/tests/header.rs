//! The header is what cbindgen makes of the source. `POLARCUT_WRITE_HEADER=1` writes it anew.

use std::path::Path;

#[test]
fn the_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs")).generate();
    let (path, mut text) = (root.join("include/polarcut.h"), Vec::new());
    bindings.unwrap().write(&mut text);
    if std::env::var_os("POLARCUT_WRITE_HEADER").is_some() {
        std::fs::write(&path, &text).unwrap();
    }
    assert!(std::fs::read(path).unwrap() == text, "run this test with POLARCUT_WRITE_HEADER=1");
}
