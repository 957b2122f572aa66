//! Python with packages of its own, installed once under `target/`.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use super::jars::run;

/// The interpreter of the environment `name`, in which `pip install ARGUMENTS` has succeeded.
pub fn python(name: &str, arguments: &[&str]) -> PathBuf {
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let python = home.join("bin/python");
    let install = || run(Command::new(&python).args(["-m", "pip", "install"]).args(arguments));
    install()
        .or_else(|_| {
            run(Command::new("python3").args(["-m", "venv", "--clear"]).arg(&home)).and_then(|()| install())
        })
        .unwrap_or_else(|problem| {
            panic!("{problem}\nThis test needs python3 with venv, which `tests/run` installs.")
        });
    python
}
