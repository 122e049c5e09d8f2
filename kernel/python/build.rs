//! Sets `SOURCE_DIGEST`: a checksum of every crate's Rust source, by which a Dask client recognises workers
//! that run the same kernel. Builds of one source agree, whatever their machine, path or compiler.

use std::path::{Path, PathBuf};
use std::{fs, io};

fn collect_sources(directory: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(directory)? {
        let path = entry?.path();
        if path.is_dir() {
            collect_sources(&path, found)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut sources = Vec::new();
    for entry in fs::read_dir("..")? {
        let directory = entry?.path().join("src");
        if directory.is_dir() {
            println!("cargo::rerun-if-changed={}", directory.display());
            collect_sources(&directory, &mut sources)?;
        }
    }
    println!("cargo::rerun-if-changed=Cargo.toml");
    sources.sort();
    // FNV-1a, since the standard library's hash may differ between releases. Line endings do not count.
    let mut digest = 0xcbf2_9ce4_8422_2325_u64;
    for path in sources {
        for byte in fs::read(path)?.into_iter().filter(|&byte| byte != b'\r') {
            digest = (digest ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }
    println!("cargo::rustc-env=SOURCE_DIGEST={digest:016x}");
    Ok(())
}
