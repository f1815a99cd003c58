//! Parquet as pandas, Spark and DuckDB write it.

use super::support::{file, read_folder};
use super::writers::{from_hex, parquet_of, parquet_with};
use crate::common::Folder;
use cn_ooc::internal::input::{ReadOptions, Weights};
use parquet::basic::{Compression, Encoding};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

fn frame(index: &str, schema: &str, rows: &[&[&str]]) -> Vec<u8> {
    let entry = KeyValue::new("pandas".into(), format!(r#"{{"index_columns": [{index}]}}"#));
    let properties = WriterProperties::builder().set_key_value_metadata(Some(vec![entry]));
    parquet_with(properties.build(), 8, schema, rows)
}

#[test]
fn the_index_of_a_frame_comes_first_if_it_holds_the_ends() {
    let schema = "required int64 size; required int64 p; required int64 q;";
    let grouped = || file(frame(r#""p", "q""#, schema, &[&["7", "1", "2"], &["9", "2", "3"]]));
    grouped().weighted().gives("1~2=7 2~3=9");
    grouped().unweighted().columns(["1", "2"]).gives("1~7 2~9");
    file(frame(r#""q""#, schema, &[&["1", "2", "70"], &["2", "3", "71"]])).gives("1~2 2~3");
    file(frame(r#""q""#, schema, &[&["2", "70", "1"], &["3", "71", "1"]]))
        .unweighted()
        .gives("1~2 1~3");
    let range = r#"{"kind": "range", "start": 0}"#;
    file(frame(range, schema, &[&["1", "2", "70"]])).unweighted().gives("1~2");
}

#[test]
fn a_column_may_be_in_the_names_of_folders() {
    let part = |target| {
        parquet_of("required binary dst (UTF8); required double weight;", &[&[target, "0.5"]])
    };
    let weighted = ReadOptions { weights: Weights::Required, ..ReadOptions::default() };
    let (first, second) = (part("2"), part("c"));
    let parts =
        [("year=2024/src=1/a.parquet", &first[..]), ("year=2024/src=a%2Fb/a.parquet", &second)];
    assert_eq!(read_folder(&parts, &weighted).unwrap(), "1~2=0.5 a/b~c=0.5");
    let null = [("src=__HIVE_DEFAULT_PARTITION__/a.parquet", &first[..])];
    assert!(read_folder(&null, &weighted).unwrap_err().contains("null"));

    let sale = parquet_of("required int32 seller; required int32 amount;", &[&["2", "70"]]);
    assert_eq!(read_folder(&[("buyer=1/a.parquet", &sale)], &weighted).unwrap(), "1~2=70");

    let whole = parquet_of("required int32 p; required int32 q;", &[&["1", "2"]]);
    let by_year = [("year=2024/a.parquet", &whole[..])];
    assert_eq!(read_folder(&by_year, &ReadOptions::default()).unwrap(), "1~2");
    assert!(read_folder(&by_year, &weighted).unwrap_err().contains("have none"));
    let text = [("src=1/a.csv", &b"dst,weight\n2,7\n"[..])];
    assert!(read_folder(&text, &ReadOptions::default()).unwrap_err().contains("`src`"));
}

#[test]
fn uuids_are_labels_and_half_floats_are_weights() {
    let schema = "required fixed_len_byte_array(16) u (UUID); required int32 v; \
                  required fixed_len_byte_array(2) w (FLOAT16);";
    file(parquet_of(schema, &[&["00112233445566778899aabbccddeeff", "1", "003e"]]))
        .weighted()
        .gives("00112233-4455-6677-8899-aabbccddeeff~1=1.5");
}

#[test]
fn a_page_that_fails_its_checksum_is_an_error() {
    // The edge 70 to 90, from PyArrow with `write_page_checksum=True`.
    let mut bytes = from_hex(
        "5041523115001508150815859ca18c0c1c15021500150615061c0000004600000015001508150815cbbcdea0\
         0f1c15021500150615061c0000005a0000001504193c35001806736368656d61150400150225001801750015\
         022500180176001602191c192c26001c1502192506001918017515001602163a163a2608491c150015001502\
         00000026001c1502192506001918017615001602163a163a2642491c15001500150200000016741602260816\
         74002820706172717565742d6370702d6172726f772076657273696f6e2032362e302e31192c1c00001c0000\
         009f00000050415231",
    );
    file(&bytes).gives("70~90");
    let place = bytes.windows(4).position(|value| value == [70, 0, 0, 0]).unwrap();
    bytes[place] ^= 1;
    file(&bytes).is_refused(&["checksum"]);
}

#[test]
fn columns_whose_pages_end_at_different_rows_stay_in_step() {
    let spelled = |row: usize| [format!("{}{row}", "x".repeat(row % 90 + 1)), row.to_string()];
    let rows: Vec<_> = (0..3000).map(spelled).collect();
    let cells: Vec<_> = rows.iter().map(|[text, number]| [&**text, number]).collect();
    for encoding in [Encoding::PLAIN, Encoding::DELTA_BYTE_ARRAY] {
        let properties = WriterProperties::builder()
            .set_dictionary_enabled(false)
            .set_column_encoding("u".into(), encoding)
            .set_write_batch_size(7)
            .set_data_page_size_limit(500);
        let rows: Vec<_> = cells.iter().map(|row| &row[..]).collect();
        let bytes = parquet_with(
            properties.build(),
            2500,
            "optional binary u (UTF8); required int64 v;",
            &rows,
        );
        let edges = file(bytes).graph().edges;
        assert_eq!(edges.len(), 3000);
        assert!(edges.iter().all(|(number, text, _)| text.trim_start_matches('x') == number));
    }
}

#[test]
#[ignore = "needs GNU time"]
fn long_labels_stay_within_the_budget() {
    let (folder, label) = (Folder::new(), "x".repeat(400_000));
    let numbers: Vec<_> = (0..300).map(|row| row.to_string()).collect();
    let cells: Vec<_> = numbers.iter().map(|number| [&*label, number]).collect();
    let rows: Vec<_> = cells.iter().map(|row| &row[..]).collect();
    for encoding in [Encoding::PLAIN, Encoding::DELTA_BYTE_ARRAY] {
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_column_encoding("u".into(), encoding)
            .set_write_batch_size(1);
        let schema = "required binary u (UTF8); required int64 v;";
        folder.write("g.parquet", parquet_with(properties.build(), 300, schema, &rows));
        let status = std::process::Command::new("/usr/bin/time")
            .args(["-f", "%M", "-o", "peak", env!("CARGO_BIN_EXE_cn-ooc")])
            .args(["build", "g.parquet", "--memory=48M", "--force", "--quiet"])
            .current_dir(folder.path())
            .status();
        assert!(status.unwrap().success());
        let peak: u64 = folder.read("peak").trim().parse().unwrap();
        assert!(peak <= 48 << 10, "{peak} KiB");
    }
}
