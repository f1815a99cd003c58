//! Writes test graphs in each format and wrapping.

use parquet::basic::{Compression, Type};
use parquet::data_type::{
    ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, Int32Type, Int64Type,
};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;
use std::io::{Cursor, Write};

/// Edges between the nodes 1 to `labels.len()`, with the smaller end first.
#[derive(Clone, Debug)]
pub struct Sample {
    pub labels: Vec<String>,
    pub edges: Vec<(usize, usize, f64)>,
}

/// The formats that carry labels, and those that only number nodes.
pub const LABELLED: [&str; 5] = ["csv", "tsv", "gml", "graphml", "parquet"];
pub const NUMBERED: [&str; 5] = ["txt", "mtx", "graph", "gr", "net"];
pub const WRAPPINGS: [&str; 6] = ["", "gzip", "zstd", "bzip2", "xz", "zip"];

/// Quotes a label as our TSV and CSV outputs do.
pub fn quoted(label: &str, separator: char) -> String {
    let is_special = label.contains(['\t', '\n', '\r', '"', separator])
        || label.starts_with(['#', '%', ' '])
        || label.ends_with(' ');
    if is_special { format!("\"{}\"", label.replace('"', "\"\"")) } else { label.into() }
}

fn escaped(label: &str) -> String {
    let escape =
        |c: char| if c.is_ascii_alphanumeric() { c.into() } else { format!("&#{};", c as u32) };
    label.chars().map(escape).collect()
}

impl Sample {
    pub fn write(&self, format: &str) -> Vec<u8> {
        let (count, size) = (self.labels.len(), self.edges.len());
        let label = |node: usize| self.labels[node - 1].as_str();
        let edges = |line: &dyn Fn(usize, usize, f64) -> String| -> String {
            self.edges.iter().map(|&(u, v, weight)| line(u, v, weight) + "\n").collect()
        };
        let nodes = |line: &dyn Fn(usize) -> String| -> String {
            (1..=count).map(|node| line(node) + "\n").collect()
        };
        let table = |mark| {
            edges(&|u, v, w| {
                format!("{}{mark}{}{mark}{w:?}", quoted(label(u), mark), quoted(label(v), mark))
            })
        };
        let triples = edges(&|u, v, weight| format!("{u} {v} {weight:?}"));
        let text = match format {
            "txt" => format!("# from to weight\n{triples}"),
            "csv" => format!("source,target,weight\n{}", table(',')),
            "tsv" => table('\t'),
            "mtx" => format!(
                "%%MatrixMarket matrix coordinate real general\n{count} {count} {size}\n{triples}"
            ),
            "gr" => {
                format!("p sp {count} {size}\n{}", edges(&|u, v, w| format!("a {u} {v} {w:?}")))
            }
            "net" => format!(
                "*Vertices {count}\n{}*Edges\n{triples}",
                nodes(&|node| format!("{node} \"{node}\""))
            ),
            "graph" => {
                let neighbours = |node| {
                    let own = self.edges.iter().filter(|edge| edge.0 == node || edge.1 == node);
                    own.map(|(u, v, weight)| format!("{} {weight:?} ", u + v - node)).collect()
                };
                format!("{count} {size} 1\n{}", nodes(&neighbours))
            }
            "gml" => format!(
                "graph [\n{}{}]",
                nodes(&|node| format!("node [ id {node} label \"{}\" ]", escaped(label(node)))),
                edges(&|u, v, w| format!("edge [ source {u} target {v} weight {w:?} ]"))
            ),
            "graphml" => format!(
                "<graphml><key id='w' for='edge' attr.name='weight'/><graph>{}</graph></graphml>",
                edges(&|u, v, w| {
                    let (u, v) = (escaped(label(u)), escaped(label(v)));
                    format!("<edge source='{u}' target='{v}'><data key='w'>{w:?}</data></edge>")
                })
            ),
            _ => {
                let weights: Vec<_> =
                    self.edges.iter().map(|edge| format!("{:?}", edge.2)).collect();
                let rows: Vec<_> = self
                    .edges
                    .iter()
                    .zip(&weights)
                    .map(|(&(u, v, _), w)| [label(u), label(v), w])
                    .collect();
                let schema = "optional binary source (UTF8); required binary target (UTF8); required double weight;";
                return parquet_of(schema, &rows.iter().map(|row| &row[..]).collect::<Vec<_>>());
            }
        };
        text.into_bytes()
    }
}

/// A Parquet file with row groups of 8 rows. An empty value is a null.
pub fn parquet_of(schema: &str, rows: &[&[&str]]) -> Vec<u8> {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    parquet_with(properties, 8, schema, rows)
}

/// Values of a fixed length are given in hexadecimal.
pub fn parquet_with(
    properties: WriterProperties,
    group_rows: usize,
    schema: &str,
    rows: &[&[&str]],
) -> Vec<u8> {
    fn put<T: DataType>(
        column: &mut SerializedColumnWriter,
        values: &[&str],
        parse: fn(&str) -> T::T,
    ) {
        let levels: Vec<_> = values.iter().map(|value| i16::from(!value.is_empty())).collect();
        let present: Vec<_> =
            values.iter().filter(|value| !value.is_empty()).map(|value| parse(value)).collect();
        column.typed::<T>().write_batch(&present, Some(&levels), None).unwrap();
    }
    let schema = parse_message_type(&format!("message edges {{ {schema} }}")).unwrap();
    let types: Vec<_> = schema.get_fields().iter().map(|field| field.get_physical_type()).collect();
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema.into(), properties.into()).unwrap();
    for rows in rows.chunks(group_rows) {
        let mut group = writer.next_row_group().unwrap();
        for (index, kind) in types.iter().enumerate() {
            let values: Vec<_> = rows.iter().map(|row| row[index]).collect();
            let mut column = group.next_column().unwrap().unwrap();
            match kind {
                Type::INT32 => put::<Int32Type>(&mut column, &values, |text| text.parse().unwrap()),
                Type::INT64 => put::<Int64Type>(&mut column, &values, |text| {
                    text.parse::<i128>().unwrap() as i64
                }),
                Type::DOUBLE => {
                    put::<DoubleType>(&mut column, &values, |text| text.parse().unwrap())
                }
                Type::FIXED_LEN_BYTE_ARRAY => {
                    put::<FixedLenByteArrayType>(&mut column, &values, |text| from_hex(text).into())
                }
                _ => put::<ByteArrayType>(&mut column, &values, |text| text.into()),
            }
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

pub fn from_hex(text: &str) -> Vec<u8> {
    let byte = |at: usize| u8::from_str_radix(&text[at..at + 2], 16).unwrap();
    (0..text.len()).step_by(2).map(byte).collect()
}

pub fn tar_of(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

pub fn zip_of(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// `bytes` in a wrapping. In a zip archive they are called `name`.
pub fn wrap(wrapping: &str, name: &str, bytes: &[u8]) -> Vec<u8> {
    let all = |mut encoder: Box<dyn std::io::Read + '_>| {
        let mut packed = Vec::new();
        encoder.read_to_end(&mut packed).unwrap();
        packed
    };
    match wrapping {
        "gzip" => all(Box::new(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()))),
        "zstd" => zstd::encode_all(bytes, 1).unwrap(),
        "bzip2" => all(Box::new(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()))),
        "xz" => all(Box::new(liblzma::read::XzEncoder::new(bytes, 0))),
        "zip" => zip_of(&[(name, bytes)]),
        _ => bytes.into(),
    }
}
