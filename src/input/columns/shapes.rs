//! Tables that have no edge in each row: matrices, lists of neighbours, and lists of nodes.

use super::names::{self, Pair};
use super::table::Table;
use super::values::{Comparison, Kind, Values};
use crate::base::error::{Error, Result};
use crate::input::fault::{fault, shown};
use foldhash::{HashMap, HashSet};

/// Whether the columns after the first are named as the rows are.
pub fn labels_a_matrix(names: &[impl AsRef<str>], first_column: &[&str]) -> bool {
    // The sample may not reach the end of a large matrix.
    let is_square = names.len() == first_column.len() + 1 || names.len() > 16;
    is_square
        && first_column.len() > 2
        && names[1..].iter().zip(first_column).all(|(name, label)| name.as_ref() == *label)
}

fn matrix() -> Error {
    fault(
        "this looks like an adjacency matrix, not a list of edges; write it as sparse Matrix Market, \
         or give ⟨columns=1,2⟩ if it is a list",
    )
}

/// Refuses a table that is likely something else, and gives a notice if it may be.
pub fn check(table: &Table) -> Result<Option<String>> {
    let own = || table.order.iter().copied().filter(|&column| !table.is_outer(column));
    let all_names: Vec<_> = own().filter_map(|column| table.names.get(column)).collect();
    let index = table.names.iter().position(|name| names::is_index(name)).or(table.row_labels);
    if let Some(first) = index.or(own().next()).filter(|_| !all_names.is_empty()) {
        let others = own().filter(|&column| column != first);
        let row: Vec<_> = [first].into_iter().chain(others).map(|at| table.name(at)).collect();
        if labels_a_matrix(&row, &table.values(first).cells) {
            return Err(matrix());
        }
        if is_cross_table(table, first, &own().filter(|&at| at != first).collect::<Vec<_>>()) {
            return Err(fault(
                "this looks like a table of counts, with a row and a column for each node; write \
                 one edge to a row, as `stack` in pandas does, or give ⟨columns⟩ if it has that",
            ));
        }
    }
    if names::named_ends(table.names).is_some() {
        return Ok(None);
    }
    if let [id, label, ..] = all_names[..]
        && id.eq_ignore_ascii_case("id")
        && ["label", "name"].iter().any(|name| label.eq_ignore_ascii_case(name))
        && names::pairs(table.names, &table.order[..table.order.len().min(32)]).is_empty()
    {
        return Err(fault(
            "this looks like a table of nodes, not of edges; if it is edges, give ⟨columns⟩",
        ));
    }
    let data: Vec<_> = own().filter(|&at| table.names.is_empty() || !table.is_index(at)).collect();
    let columns: Vec<_> = data.iter().map(|&column| table.values(column)).collect();
    if columns.len() < 3 || !table.is_even || columns[0].kind == Kind::Unknown {
        return Ok(None);
    }
    let says_nothing = |data: &[usize]| {
        table.names.is_empty() || names::are_a_series(data.iter().map(|&at| table.name(at)))
    };
    if says_nothing(&data) {
        check_numbers(&columns)?;
    }
    if !says_nothing(&data[1..]) || (table.has_weights && columns.len() == 3) {
        return Ok(None);
    }
    // pandas writes the numbers of the columns above the rows.
    let top = Values::new(columns.iter().filter_map(|column| column.cells.first().copied()));
    if table.names.is_empty() && top.counts_rows() && !columns[0].never_repeats() {
        let below = columns.iter().map(|column| Values::new(column.cells.iter().copied().skip(1)));
        let below: Vec<_> = below.collect();
        return check_neighbours(&below.iter().collect::<Vec<_>>(), table.is_whole);
    }
    check_neighbours(&columns, table.is_whole)
}

/// Whether the column `first` labels rows of numbers, whose `others` are called as nodes are.
fn is_cross_table(table: &Table, first: usize, others: &[usize]) -> bool {
    let says_something = |&column: &usize| {
        let name = table.name(column);
        let is_bare = !name.contains(|c: char| c.is_ascii_digit());
        let is_node = names::suits_nodes(name)
            || names::kind_of_node(name).is_some()
            || names::is_relative(name);
        names::is_weight(name)
            || names::is_measure(name)
            || names::is_time(name)
            || (is_node && (is_bare || others.len() == 2))
    };
    let cells = || others.iter().flat_map(|&column| &table.values(column).cells);
    let zeros = cells().filter(|cell| ["0", ""].contains(cell)).count();
    let labels = table.values(first);
    let is_sparse = others.len() >= 3 && 4 * zeros > cells().count();
    others.len() >= 2
        && labels.cells.len() >= 2
        && labels.never_repeats()
        && others.iter().all(|&column| table.values(column).kind != Kind::Text)
        && table.values(others[0]).is_numeric()
        && !others.iter().any(says_something)
        && names::named_ends(table.names).is_none()
        && (is_sparse
            || (labels.kind == Kind::Text
                && (zeros > 0 || others.len() >= 3 || table.is_index(first))))
}

/// Refuses `ends` of which one is the type of an edge, as in Cytoscape's `SUID,interaction,name`.
pub fn check_ends(table: &Table, ends: Pair) -> Result<()> {
    match ends.into_iter().find(|&end| table.order.len() > 2 && names::is_type(table.name(end))) {
        Some(end) => Err(fault(format!(
            "column {} seems to hold types of edges, and no two columns are clearly their ends; \
             export a source and a target, or name the ends with ⟨columns⟩",
            shown(table.name(end))
        ))),
        None => Ok(()),
    }
}

/// Refuses a transposed list and a matrix.
fn check_numbers(columns: &[&Values]) -> Result<()> {
    let (width, rows) = (columns.len(), columns[0].cells.len());
    let seen = || columns.iter().filter(|column| column.cells.len() == rows);
    let row = |row: usize| Values::new(seen().map(move |column| column.cells[row]));
    // pandas writes the numbers of the columns above the two rows.
    let is_short_transpose = || {
        let (sources, targets) = (row(rows - 2), row(rows - 1));
        let ends = Comparison(&sources, &targets);
        (rows == 2 || row(0).counts_rows())
            && ends.kind() != Some(Kind::Fraction)
            && ends.overlap() >= 0.5
            && ends.loops() == 0
    };
    let is_numeric = columns[0].is_numeric() && columns[width - 1].kind != Kind::Text;
    if (2..=3).contains(&rows)
        && ((width >= 8 && is_numeric) || (width >= 5 && is_short_transpose()))
    {
        return Err(fault(
            "this looks like an edge in each column, as in an `edge_index`; transpose it, or give \
             ⟨columns=1,2⟩ if each row is an edge",
        ));
    }
    let is = |value: f64, cell: &str| cell.parse() == Ok(value);
    let is_square = rows == width || (width > 16 && rows < width);
    let mut diagonal = seen().enumerate().filter_map(|(row, column)| column.cells.get(row));
    let mut cells = seen().flat_map(|column| &column.cells);
    let is_matrix = is_square
        && rows > 2
        && is_numeric
        && (diagonal.all(|cell| is(0.0, cell)) || cells.all(|cell| is(0.0, cell) || is(1.0, cell)));
    if is_matrix { Err(matrix()) } else { Ok(()) }
}

/// Doubts a table with one row for each node, whose further columns hold nodes too.
fn check_neighbours(columns: &[&Values], is_whole: bool) -> Result<Option<String>> {
    let (nodes, rows) = (columns[0], columns[0].cells.len());
    // A search finds each point as its own nearest neighbour.
    let finds_itself = Comparison(nodes, columns[1]).is_copy();
    let others = columns[1 + usize::from(finds_itself)..].iter().copied();
    let others: Vec<_> = others
        .take_while(|column| column.kind == nodes.kind && column.cells.len() == rows)
        .take(64)
        .collect();
    let has_no_repeat = |row: usize| {
        let mut labels = HashSet::default();
        [nodes].iter().chain(&others).all(|column| labels.insert(column.cells[row]))
    };
    let resembles_first = |column: &&Values| {
        let both = Comparison(others[0], column);
        both.vary_alike() && (both.look_alike() || both.shares_words())
    };
    if rows < 3
        || others.len() < 2
        || !matches!(nodes.kind, Kind::Integer | Kind::Text)
        || !others[1..].iter().all(resembles_first)
        || 100 * (0..rows).filter(|&row| !has_no_repeat(row)).count() > rows / 2
    {
        return Ok(None);
    }
    let doubt = "the further columns seem to hold nodes too; give ⟨format=adjlist⟩ if each row \
                 lists a node and its neighbours";
    let names_rows = |column: &&Values| column.cells.iter().all(|label| nodes.holds(label));
    let meets_rows = |column: &&Values| Comparison(nodes, column).shared() > 0;
    if !nodes.never_repeats() {
        // A search may leave the node out, and a mesh lists the corners of its cells.
        let is_wide = others.len() > 2 && rows >= 8 && resembles_first(&nodes);
        let doubt = || format!("{doubt}, or ⟨hypergraph=true⟩ if it lists members");
        return Ok((is_wide && others.iter().all(meets_rows)).then(doubt));
    }
    // One further column may well be an integer weight, so it takes more evidence.
    let is_sure = others.len() > 2 || finds_itself || are_near(nodes, [others[0], others[1]]);
    let is_likely = match is_whole && others.iter().all(names_rows) {
        _ if nodes.kind == Kind::Text => others.iter().all(meets_rows),
        true => rows >= 4 && is_sure,
        false => !is_whole && nodes.counts_rows() && is_sure,
    };
    if is_likely {
        Err(fault(format!("{doubt}, or ⟨columns=1,2⟩ if it is one edge")))
    } else {
        Ok((nodes.counts_rows() || others.iter().all(meets_rows)).then(|| doubt.into()))
    }
}

/// Whether the two `neighbours` of a node often list it or each other, as nearest neighbours do.
fn are_near(nodes: &Values, neighbours: [&Values; 2]) -> bool {
    let rows: HashMap<_, _> = nodes.cells.iter().copied().zip(0..).collect();
    let listed = |row: usize| neighbours.map(|column| column.cells[row]);
    let (mut checked, mut near) = (0, 0);
    for (row, node) in nodes.cells.iter().enumerate() {
        let [first, second] = listed(row);
        if let (Some(&first_row), Some(&second_row)) = (rows.get(first), rows.get(second)) {
            let is_near = listed(second_row).contains(node) || listed(first_row).contains(&second);
            (checked, near) = (checked + 1, near + usize::from(is_near));
        }
    }
    near >= 4 && 2 * near >= checked
}
