//! The rule that chooses columns, on tables made of the names and values that it weighs.
#![no_main]

use cn_ooc::internal::input::ReadOptions;
use cn_ooc_fuzz::{options, read};

const NAMES: &str = ",id,order_id,u,v,from,to,source,target,from_x,to_x,user,item,parent,p,q,a1,a2,\
                     a3,:START_ID,:END_ID,weight,weight_kg,w:float,time,year,name,0,1,2,index,é:";

fn cell(kind: u8, row: usize, byte: u8) -> String {
    match kind % 9 {
        0 => row.to_string(),
        1 => (byte % 8).to_string(),
        2 => byte.to_string(),
        3 => format!("n{}", byte % 16),
        4 => ["pp", "knows", "", "NA"][usize::from(byte % 4)].into(),
        5 => (1_267_531_000 + u32::from(byte)).to_string(),
        6 => format!("2024-01-{:02}", byte % 28 + 1),
        7 => format!("{byte}.5"),
        _ => ["0", "1", "-1", ""][usize::from(byte % 4)].into(),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [shape, rest @ ..] = bytes else { return };
    let (width, has_header) = (usize::from(shape % 8) + 2, shape & 8 != 0);
    let Some((top, cells)) = rest.split_at_checked(2 * width) else { return };
    let (names, kinds) = top.split_at(width);
    let all: Vec<_> = NAMES.split(',').collect();
    let names: Vec<_> = names.iter().map(|&name| all[usize::from(name) % all.len()]).collect();
    let mut text = if has_header { names.join(",") + "\n" } else { String::new() };
    for (row, cells) in cells.chunks(width).enumerate() {
        let cells = kinds.iter().zip(cells).map(|(&kind, &byte)| cell(kind, row, byte));
        text += &(cells.collect::<Vec<_>>().join(",") + "\n");
    }
    let header = (shape & 16 != 0).then_some(has_header);
    let _ = read(
        "input",
        text.as_bytes(),
        &ReadOptions { header, ..options(usize::from(shape >> 5) % 3) },
    );
});
