//! `estimate --save`, and saved samplers as input.

use std::{fs, io::Write};

use serde_json::{Value, json};

use crate::{
    command::{Outcome, graphtap},
    sample::ring,
};

/// Has the ring's thirds as `a.txt`, `b.txt` and `c.txt`.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let (folder, ring) = (Self(tempfile::tempdir().unwrap()), ring());
        let lines: Vec<_> = ring.lines().collect();
        for (name, part) in ["a.txt", "b.txt", "c.txt"].into_iter().zip(lines.chunks(600)) {
            fs::write(folder.path(name), part.join("\n")).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// A word with a dot in it is a file of the folder.
    fn run(&self, line: &str) -> Outcome {
        let word = |word: &str| if word.contains('.') { self.path(word) } else { word.to_owned() };
        let words: Vec<_> = line.split(' ').map(word).collect();
        graphtap(&words.iter().map(String::as_str).collect::<Vec<_>>(), "")
    }

    #[track_caller]
    fn estimate(&self, line: &str) -> Value {
        self.run(&format!("estimate --json {line}")).records().remove(0)
    }

    #[track_caller]
    fn refuses(&self, line: &str, code: i32, words: &[&str]) {
        self.run(&format!("estimate {line}")).assert_fails(code, words);
    }
}

#[test]
fn a_sampler_that_is_updated_in_place_ends_as_one_pass_does() {
    for spec in ["profile:edges=300", "priority:edges=300", "exact", "pies:nodes=40"] {
        let (folder, flags) = (Folder::new(), format!("--sampler {spec} --seed 5"));
        let first = folder.estimate(&format!("a.txt {flags} --save a.sampler"));
        assert_eq!(folder.estimate("a.sampler"), first);
        folder.estimate("b.txt a.sampler --save a.sampler");
        let whole = folder.estimate(&format!("a.txt b.txt c.txt {flags}"));
        assert_eq!(folder.estimate("a.sampler c.txt"), whole);
        assert_eq!(folder.estimate(&format!("a.sampler c.txt {flags}")), whole);
        assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 4, "no draft is left");
    }
}

#[test]
fn saved_parts_that_overlap_merge_into_the_whole_graph() {
    for (spec, is_exact) in [("profile", true), ("exact", true), ("profile:edges=600", false)] {
        let folder = Folder::new();
        folder.estimate(&format!("a.txt b.txt --sampler {spec} --save first.csv"));
        folder.estimate(&format!("b.txt c.txt --sampler {spec} --save second.bin"));
        let merged = folder.estimate("first.csv second.bin");
        assert_eq!((&merged["records"], &merged["exact"]), (&json!(2400), &json!(is_exact)));
        for (figure, truth) in [("edges", 1800.0), ("triangles", 4500.0)] {
            let [value, error] = ["value", "std_error"].map(|part| merged[figure][part].as_f64().unwrap());
            assert!((value - truth).abs() <= (4.0 * error).min(truth / 2.0), "{spec}: {}", merged[figure]);
        }
    }
}

#[test]
fn the_budget_is_the_first_files_unless_a_flag_gives_another() {
    let folder = Folder::new();
    folder.estimate("a.txt --memory 26KiB --save small.sampler");
    folder.estimate("b.txt c.txt --save large.sampler");
    let is_small = |line| {
        let record = folder.estimate(line);
        assert_eq!(
            record["sample"]["bytes"].as_u64().unwrap() <= 26 << 10,
            record["exact"] == false,
            "{line}"
        );
        record["exact"] == false
    };
    assert!(is_small("small.sampler large.sampler"));
    assert!(is_small("small.sampler large.sampler --sampler profile:edges=5000"));
    assert!(!is_small("large.sampler small.sampler"));
    assert!(!is_small("small.sampler large.sampler --memory 1MiB"));
    assert!(is_small("large.sampler small.sampler --memory 26KiB"));

    let pinned = folder.estimate("large.sampler --sampler profile:edges=100");
    assert!(pinned["sampler"] == "profile:edges=100" && pinned["exact"] == false, "{pinned}");
}

#[test]
fn flags_and_files_that_contradict_a_saved_sampler_are_refused_by_name() {
    let folder = Folder::new();
    for flags in ["--seed 1 --save one.s", "--seed 2 --save two.s", "--seed 1 --sampler exact --save exact.s"]
    {
        folder.estimate(&format!("a.txt {flags}"));
    }
    folder.estimate("a.txt --sampler priority --save priority.s");
    folder.refuses("one.s two.s", 1, &["one.s", "two.s", "seed 1", "seed 2"]);
    folder.refuses("one.s exact.s", 1, &["one.s", "exact.s", "profile can't merge with exact"]);
    folder.refuses("priority.s priority.s", 1, &["priority.s", "priority can't merge"]);
    folder.refuses("one.s --seed 0", 2, &["one.s", "seed 1", "--seed 0"]);
    folder.refuses("one.s --sampler exact", 2, &["one.s", "--sampler exact"]);
    folder.refuses("priority.s --sampler priority:edges=99", 2, &["priority.s", "saved by priority"]);
    folder.refuses("one.s --distinct", 2, &["one.s", "--distinct"]);
    folder.refuses("exact.s --memory 1KiB", 2, &["exact.s", "--memory"]);
    folder.refuses("one.s --sampler profile --sampler exact", 2, &["one.s", "at most once"]);
    folder.refuses("one.s --window 1h --time 3", 2, &["one.s", "--window"]);
}

#[test]
fn a_save_that_makes_no_sense_is_refused_and_a_failed_run_leaves_the_file_alone() {
    let folder = Folder::new();
    folder.estimate("a.txt --save a.sampler");
    let before = ["a.txt", "a.sampler"].map(|name| folder.read(name));
    folder.refuses("a.txt --save a.sampler --window 1h --time 3", 2, &["--save", "--window"]);
    folder.refuses(
        "a.txt --save a.sampler --sampler exact --sampler profile",
        2,
        &["--save", "at most once"],
    );
    folder.refuses("b.txt a.txt --save ./a.txt", 2, &["a.txt", "one of the edge files"]);
    folder.refuses("--save a.txt b.txt", 2, &["a.txt", "not a saved sampler"]);
    folder.refuses("a.txt --save -", 2, &["regular file"]);
    folder.refuses("a.txt --save .", 2, &["regular file"]);
    fs::write(folder.path("bad.txt"), "1 2\n2 3\n4\n").unwrap();
    folder.refuses("bad.txt --save nowhere/a.sampler", 1, &["can't write", "nowhere/a.sampler"]);
    folder.refuses("a.sampler bad.txt --save a.sampler", 1, &["bad.txt, line 3"]);
    assert!(["a.txt", "a.sampler"].map(|name| folder.read(name)) == before);
}

#[test]
fn a_saved_sampler_is_never_read_as_edges() {
    let folder = Folder::new();
    folder.estimate("a.txt --save a.sampler");
    let bytes = folder.read("a.sampler");
    for command in ["sample --sampler profile", "evaluate", "triples --method direct --count 10"] {
        let outcome = folder.run(&format!("{command} a.sampler --skip-bad-lines"));
        outcome.assert_fails(1, &["a.sampler", "saved sampler"]);
    }
    graphtap(&["estimate", "-"], &bytes).assert_fails(1, &["standard input", "saved sampler", "pipe"]);

    let file = fs::File::create(folder.path("a.gz")).unwrap();
    flate2::write::GzEncoder::new(file, flate2::Compression::fast()).write_all(&bytes).unwrap();
    folder.refuses("a.gz", 1, &["a.gz", "saved sampler", "compressed"]);
    fs::write(folder.path("cut.sampler"), &bytes[..bytes.len() / 2]).unwrap();
    folder.refuses("cut.sampler --skip-bad-lines", 1, &["cut.sampler", "cut short"]);
}
