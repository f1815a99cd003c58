//! Every output format gives back what went in, and goes only where it may.

use crate::common::{Folder, naive_counts, skewed_graph, third_column};
use cn_ooc::internal::context::Context;
use cn_ooc::internal::formula_guard::without_formula_guard;
use cn_ooc::internal::output::{Destination, EdgeWriter, Names, Value};
use cn_ooc::internal::random::Random;
use cn_ooc::internal::store::Labels;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, symlink};
use std::process::{Command, Stdio};

const NAMES: [&str; 10] = [
    "out.tsv",
    "out.tsv.gz",
    "out.tsv.zst",
    "out.csv",
    "out.csv.gz",
    "out.csv.zst",
    "out.mtx",
    "out.mtx.gz",
    "out.mtx.zst",
    "out.parquet",
];
const AWKWARD: [&str; 19] = [
    "a,b",
    "say \"hi\"",
    "tab\there",
    "two\nlines",
    "cr\rhere",
    "#hash",
    "%cent",
    " padded ",
    "=1+1",
    "'=1+1",
    "''@x",
    "'plain",
    "-1",
    "-2.5",
    "-1+1",
    "+7",
    "007",
    "Zoë",
    "12",
];

type Row = (String, String, f64);

fn context(folder: &Folder) -> Context {
    Context::new(64 << 20, 2, folder.path()).unwrap()
}

fn stored(labels: &[String], context: &Context) -> Labels {
    if let Ok(numbers) = labels.iter().map(|it| it.parse()).collect::<Result<Vec<u64>, _>>() {
        let mut buffer = context.budget.buffer(numbers.len(), "labels").unwrap();
        buffer.copy_from_slice(&numbers);
        return Labels::Integers(buffer);
    }
    let text = labels.concat();
    let mut bytes = context.budget.buffer(text.len(), "labels").unwrap();
    bytes.copy_from_slice(text.as_bytes());
    let mut offsets = context.budget.buffer(labels.len() + 1, "labels").unwrap();
    for (node, label) in labels.iter().enumerate() {
        offsets[node + 1] = offsets[node] + label.len() as u64;
    }
    Labels::Text { offsets, bytes }
}

fn records(text: &[u8], separator: u8) -> Vec<Vec<String>> {
    let mut reader = csv_core::ReaderBuilder::new().delimiter(separator).build();
    let (mut rest, mut field, mut records) = (text, vec![0; 1 << 21], vec![Vec::new()]);
    while !rest.is_empty() {
        let (result, read, len) = reader.read_field(rest, &mut field);
        rest = &rest[read..];
        records.last_mut().unwrap().push(String::from_utf8(field[..len].into()).unwrap());
        if result == (csv_core::ReadFieldResult::Field { record_end: true }) {
            records.push(Vec::new());
        }
    }
    assert_eq!(records.pop(), Some(Vec::new()), "the last line is not ended");
    records
}

fn parquet_records(folder: &Folder, name: &str) -> Vec<Vec<String>> {
    let reader = SerializedFileReader::new(File::open(folder.join(name)).unwrap()).unwrap();
    let cell = |(_, field): (String, Field)| match field {
        Field::Str(text) => text,
        Field::Double(number) => format!("{number:?}"),
        integer => integer.to_string(),
    };
    let rows = reader.get_row_iter(None).unwrap();
    rows.map(|row| row.unwrap().into_columns().into_iter().map(cell).collect()).collect()
}

fn unpacked(folder: &Folder, name: &str) -> Vec<u8> {
    let (bytes, mut text) = (fs::read(folder.join(name)).unwrap(), Vec::new());
    if name.ends_with(".gz") {
        // This decoder stops after one member, and tests its checksum.
        flate2::read::GzDecoder::new(&bytes[..]).read_to_end(&mut text).unwrap();
        return text;
    }
    if name.ends_with(".zst") { zstd::decode_all(&bytes[..]).unwrap() } else { bytes }
}

fn matrix_records(folder: &Folder, name: &str) -> Vec<Vec<String>> {
    let text = String::from_utf8(unpacked(folder, name)).unwrap();
    let mut lines = text.lines().peekable();
    assert_eq!(lines.next(), Some("%%MatrixMarket matrix coordinate real symmetric"));
    let labels = lines.next_if_eq(&"% labels: out.labels");
    let labels = labels.map(|_| records(&unpacked(folder, "out.labels"), b'\t').concat());
    let sizes: Vec<usize> =
        lines.next().unwrap().split(' ').map(|it| it.parse().unwrap()).collect();
    let labels = labels.unwrap_or_else(|| (1..=sizes[0]).map(|it| it.to_string()).collect());
    let entry = |line: &str| {
        let fields: Vec<_> = line.split(' ').collect();
        let [row, column] = [0, 1].map(|at| fields[at].parse::<usize>().unwrap());
        assert!(row > column, "{line} is not in the lower triangle");
        vec![labels[row - 1].clone(), labels[column - 1].clone(), fields[2].into()]
    };
    let entries: Vec<_> = lines.map(entry).collect();
    assert_eq!(sizes, [labels.len(), labels.len(), entries.len()]);
    entries
}

fn read_back(folder: &Folder, name: &str) -> Vec<Row> {
    let records = match name.split('.').nth(1).unwrap() {
        "parquet" => parquet_records(folder, name),
        "mtx" => matrix_records(folder, name),
        "tsv" => records(&unpacked(folder, name), b'\t'),
        _ => {
            let mut records = records(&unpacked(folder, name), b',');
            assert_eq!(records.remove(0), ["source", "target", "weight"]);
            records.iter_mut().flatten().for_each(|it| *it = without_formula_guard(it).into());
            records
        }
    };
    records.iter().map(|it| row(&it[0], &it[1], it[2].parse().unwrap())).collect()
}

fn row(u: &str, v: &str, weight: f64) -> Row {
    (u.min(v).into(), u.max(v).into(), weight)
}

/// Writes random edges among `labels` in chunks of `chunk`, within 64 MiB, and reads them back.
fn round_trip(labels: &[String], edges: usize, chunk: usize, names: &[&str]) {
    let (mut random, nodes) = (Random::new(0, "output", 0), labels.len() as u64);
    let mut draw = |index: usize| {
        let u = (index / 3) as u64 % nodes;
        let v = (u + 1 + random.below(nodes - 1)) % nodes;
        let weights = [1.0, 1e-300, 1e21, random.unit() * 1e3, random.below(9) as f64 / 7.0];
        (u as u32, v as u32, weights[index % 5])
    };
    let edges: Vec<_> = (0..edges).map(&mut draw).collect();
    let label = |node: u32| &labels[node as usize];
    let expected: Vec<_> = edges.iter().map(|&(u, v, w)| row(label(u), label(v), w)).collect();
    for name in names {
        let folder = Folder::new();
        let (context, destination) = (context(&folder), Destination::new(folder.join(name)));
        let labels = stored(labels, &context);
        let names = Names::Stored(&labels);
        let mut writer =
            EdgeWriter::create(&destination, Value::Weight, names, nodes, &context).unwrap();
        let mut encoders = [(); 2].map(|()| writer.encoder(&context).unwrap());
        for (index, edges) in edges.chunks(chunk).chain([&[][..]]).enumerate() {
            let encoder = &mut encoders[index % 2];
            edges.iter().for_each(|&(u, v, weight)| encoder.push(u, v, 0, weight));
            encoder.seal().unwrap();
            writer.write(encoder).unwrap();
        }
        assert!(!folder.join(name).exists());
        assert_eq!(writer.finish().unwrap(), edges.len() as u64);
        assert!(read_back(&folder, name) == expected, "{name} differs");
    }
}

fn numbered(label: impl Fn(u64) -> String) -> Vec<String> {
    (0..64).map(label).collect()
}

#[test]
fn every_format_round_trips_every_kind_of_label() {
    for labels in [
        numbered(|node| (64 - node).to_string()),
        numbered(|node| (u64::MAX >> node).to_string()),
        numbered(|node| "x".repeat(node as usize + 1)),
        AWKWARD.map(String::from).into(),
    ] {
        round_trip(&labels, 2000, 700, &NAMES);
    }
}

#[test]
fn no_edges_make_a_valid_file() {
    round_trip(&numbered(|node| node.to_string()), 0, 1, &NAMES);
}

#[test]
fn chunks_and_row_groups_may_overflow() {
    let names = ["out.tsv.gz", "out.mtx.zst", "out.parquet"];
    round_trip(&numbered(|node| node.to_string()), 270_000, 150_000, &names);
}

#[test]
fn the_longest_labels_fit_a_small_budget() {
    let labels = ["\"", "=", "x"].map(|letter| letter.repeat(1 << 20));
    round_trip(&labels, 5, 5, &["out.tsv", "out.csv.zst", "out.mtx", "out.parquet"]);
}

#[test]
fn csv_guards_formulas_unless_told_not_to() {
    let folder = Folder::new();
    folder.write("graph.txt", "=cmd -5\n-5 @x\n@x '=y\n'=y =cmd\n");
    folder.json("build graph.txt --labels text --no-header");
    folder.json("count");
    let labels = |flags: &str| {
        let output = folder.output(&format!("export --output-format csv {flags}"));
        let rows = records(&output.stdout, b',');
        assert_eq!(rows[0], ["source", "target", "t"]);
        let mut labels: Vec<_> = rows[1..].iter().flat_map(|row| row[..2].to_vec()).collect();
        labels.sort();
        labels.dedup();
        (labels.join(" "), String::from_utf8(output.stderr).unwrap().contains("3 labels"))
    };
    assert_eq!(labels(""), ("''=y '=cmd '@x -5".into(), true));
    assert_eq!(labels("--no-formula-guard"), ("'=y -5 =cmd @x".into(), false));
}

#[test]
fn export_gives_each_count_in_the_same_bytes_on_any_threads() {
    let edges = skewed_graph(1, 3000, 70_000);
    let folder = Folder::counted(&edges);
    assert_eq!(third_column::<u64>(&folder.stdout("export")), naive_counts(&edges));
    for name in NAMES {
        let bytes = ["--threads 1 --memory 64M", "--threads 5 --memory 1G"].map(|flags| {
            folder.json(&format!("export -o {name} {flags}"));
            fs::read(folder.join(name)).unwrap()
        });
        assert!(bytes[0] == bytes[1], "{name} differs");
    }
}

#[test]
fn verify_reads_every_format_back() {
    let integers = ["0", "5", "18446744073709551615"];
    // `verify` tries a field as it stands first, so it cannot tell a guarded label from its twin.
    let awkward: Vec<_> = AWKWARD.into_iter().filter(|&label| label != "=1+1").collect();
    for labels in [&awkward[..], &integers, &["3", "1", "2"], &["1.0", "1", "NA", "source"]] {
        let (folder, quoted) = (Folder::new(), |label: &str| label.replace('"', "\"\""));
        let line = |pair: &[&str]| format!("\"{}\",\"{}\"\n", quoted(pair[0]), quoted(pair[1]));
        folder.write("graph.csv", labels.windows(2).map(line).collect::<String>());
        let built = folder.json("build graph.csv --no-header --labels text");
        assert_eq!(built["nodes"], labels.len());
        folder.json("count");
        for name in NAMES {
            folder.json(&format!("sample --keep 100% --scheme independent -o {name}"));
            let measured = folder.json(&format!("verify {name}"));
            assert!(measured["error"].as_f64().is_some_and(|it| it < 1e-9), "{name}: {measured}");
        }
    }
}

#[test]
fn a_weighted_export_has_the_weight_too() {
    let folder = Folder::new();
    folder.write("graph.txt", "1 2 0.5\n2 3 0.5\n1 3 0.5\n");
    folder.json("build graph.txt --weights");
    folder.json("count");
    assert_eq!(folder.stdout("export").matches("\t1\t0.5\n").count(), 3);
    folder.json("export -o out.parquet");
    assert_eq!(parquet_records(&folder, "out.parquet")[2][2..], ["1", "0.5"]);
    assert!(folder.error("export -o out.mtx").contains("both t and another value"));
}

#[test]
fn places_that_must_not_be_written_are_refused() {
    let folder = Folder::counted(&[(0, 1), (1, 2)]);
    symlink("graph.txt", folder.join("soft.tsv")).unwrap();
    symlink("graph.txt", folder.join("beside.labels")).unwrap();
    fs::hard_link(folder.join("graph.txt"), folder.join("hard.tsv")).unwrap();
    for (output, cause) in [
        ("graph.txt", "also an input"),
        ("soft.tsv", "also an input"),
        ("hard.tsv", "also an input"),
        ("beside.mtx", "also an input"),
        ("cn-ooc.store/manifest", "belongs to the store"),
        ("cn-ooc.store", "is a folder"),
        ("nowhere/out.tsv", "no folder"),
        ("out.gexf", "not an output format"),
        ("out.tsv.bz2", "not an output format"),
        ("out.parquet.gz", "compressed inside"),
        ("- --output-format mtx", "file of labels"),
    ] {
        let message = folder.error(&format!("export -o {output}"));
        assert!(message.contains(cause), "{output}: {message}");
    }
    assert_eq!(folder.read("graph.txt"), "0 1\n1 2\n");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 5);
}

#[test]
fn links_pipes_and_stdout_are_written_through() {
    let folder = Folder::counted(&[(0, 1), (1, 2)]);
    let expected = folder.stdout("export");
    assert_eq!(folder.stdout("export -o /dev/stdout --json"), expected);

    symlink("target.tsv", folder.join("link.tsv")).unwrap();
    folder.json("export -o link.tsv");
    assert!(folder.join("link.tsv").is_symlink());
    assert_eq!(folder.read("target.tsv"), expected);

    assert!(Command::new("mkfifo").arg(folder.join("pipe")).status().unwrap().success());
    let mut writer = folder.command("export -o pipe --quiet").spawn().unwrap();
    assert_eq!(folder.read("pipe"), expected);
    assert!(writer.wait().unwrap().success());
    assert!(folder.join("pipe").metadata().unwrap().file_type().is_fifo());
}

#[test]
fn a_reader_that_leaves_ends_the_writer_quietly() {
    let folder = Folder::new();
    for format in ["tsv", "parquet"] {
        let mut command =
            folder.command(&format!("generate rmat --scale 18 --output-format {format}"));
        let mut writer = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        writer.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        let output = writer.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{format}: {output:?}");
    }
}
