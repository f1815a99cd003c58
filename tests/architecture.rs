//! The source keeps to the map in `docs/architecture.md`.

use crate::common::{Folder, files_in};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A module's path from the root of the crate.
type Module = Vec<String>;

/// The code of each module, without its comments and its tests.
fn modules() -> BTreeMap<Module, String> {
    let files = files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let module = |(name, bytes): (String, Vec<u8>)| {
        let path = name.trim_end_matches(".rs").trim_end_matches("/mod");
        let text = String::from_utf8(bytes).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        let code = lines.filter(|line| !line.trim_start().starts_with("//"));
        (path.split('/').map(String::from).collect(), code.collect::<Vec<_>>().join("\n"))
    };
    let is_product = |name: &str| !name.ends_with("tests.rs") && name.contains('/');
    files.into_iter().filter(|(name, _)| is_product(name)).map(module).collect()
}

/// The paths in `code` that follow `prefix`, with any braces multiplied out.
fn paths_after(code: &str, prefix: &str) -> Vec<Vec<String>> {
    let mut paths = Vec::new();
    for (at, _) in code.match_indices(prefix) {
        if code[..at].ends_with(|it: char| it == ':' || it == '_' || it.is_alphanumeric()) {
            continue;
        }
        let rest = &code[at + prefix.len()..];
        let len = rest.find(|it: char| !it.is_alphanumeric() && !"_:".contains(it));
        let (stem, rest) = rest.split_at(len.unwrap_or(rest.len()));
        let leaves = rest.strip_prefix('{').map_or("", |inside| inside.split('}').next().unwrap());
        for leaf in leaves.trim().trim_end_matches(',').split(',') {
            let path = format!("{stem}{}", leaf.split_whitespace().next().unwrap_or(""));
            paths.push(path.split("::").map(String::from).collect());
        }
    }
    paths
}

/// The module that defines what `path` names in `base`, through any re-exports.
fn resolve(modules: &BTreeMap<Module, String>, mut base: Module, path: &[String]) -> Module {
    let Some((name, rest)) = path.split_first() else { return base };
    let child = |name: &String| [&base[..], std::slice::from_ref(name)].concat();
    if name == "super" {
        base.pop();
        return resolve(modules, base, rest);
    } else if modules.contains_key(&child(name)) {
        return resolve(modules, child(name), rest);
    }
    // The root of the crate re-exports the API.
    let Some(code) = modules.get(&base) else { return vec!["api".into()] };
    let is_source = |used: &Vec<String>| {
        used.len() > 1 && used.last() == Some(name) && modules.contains_key(&child(&used[0]))
    };
    match paths_after(code, "use ").into_iter().find(is_source) {
        Some(used) => resolve(modules, base, &used),
        None => base,
    }
}

/// For each folder, which of its parts imports which.
fn imports() -> BTreeMap<Module, BTreeSet<(String, String)>> {
    let (modules, mut imports) = (modules(), BTreeMap::<_, BTreeSet<_>>::new());
    for (module, code) in &modules {
        let parent = module[..module.len() - 1].to_vec();
        for (prefix, base) in [("crate::", Vec::new()), ("super::", parent)] {
            for path in paths_after(code, prefix) {
                let target = resolve(&modules, base.clone(), &path);
                if let Some(at) = module.iter().zip(&target).position(|(one, other)| one != other) {
                    let pair = (module[at].clone(), target[at].clone());
                    imports.entry(module[..at].to_vec()).or_default().insert(pair);
                }
            }
        }
    }
    imports
}

/// The imports that are left once all that lie on no circle, and between none, are taken away.
fn circles(mut pairs: BTreeSet<(String, String)>) -> BTreeSet<(String, String)> {
    loop {
        let (from, to): (BTreeSet<_>, BTreeSet<_>) = pairs.iter().cloned().unzip();
        let before = pairs.len();
        pairs.retain(|(source, target)| to.contains(source) && from.contains(target));
        if pairs.len() == before {
            return pairs;
        }
    }
}

#[test]
fn no_imports_go_round_in_a_circle() {
    let mut imports = imports();
    let of_fit = imports.get_mut(&vec!["fit".to_owned()]).unwrap();
    assert!(of_fit.contains(&("search".into(), "sizes".into())));
    let planted = of_fit.iter().cloned().chain([("sizes".into(), "search".into())]);
    assert_eq!(circles(planted.collect()).len(), 2);

    let found = imports.into_iter().map(|(folder, pairs)| (folder.join("/"), circles(pairs)));
    let found: Vec<_> = found.filter(|(_, pairs)| !pairs.is_empty()).collect();
    assert!(found.is_empty(), "{found:?}");
}

#[test]
fn imports_point_down_the_table() {
    let rows = include_str!("../docs/architecture.md").lines().filter(|it| it.starts_with("| `"));
    let folders: Vec<_> = rows.map(|row| row.split('|').nth(1).unwrap()).collect();
    let row_of = |name: &str| {
        let row = folders.iter().position(|folders| folders.contains(&format!("`{name}/`")));
        row.unwrap_or_else(|| panic!("{name}/ is not in the table"))
    };
    let mut pairs = imports().remove(&Vec::new()).unwrap();
    assert!(pairs.contains(&("fit".into(), "verify".into())));
    pairs.retain(|(source, target)| row_of(source) >= row_of(target));
    assert!(pairs.is_empty(), "{pairs:?}");
}

#[test]
fn the_solver_knows_no_store_file_format_or_option() {
    let pairs = imports().remove(&Vec::new()).unwrap();
    let of_linalg = pairs.iter().filter(|(source, _)| source == "linalg").map(|(_, target)| target);
    assert!(of_linalg.eq(["base", "graph", "runtime"]));
    assert!(modules().iter().all(|(module, code)| module[0] != "linalg" || !code.contains('⟨')));
}

#[test]
fn every_option_that_a_message_names_is_a_flag() {
    let manual = Folder::new().stdout("completions bash");
    let templates: String = modules().into_values().collect();
    let named = templates.split('⟨').skip(1).filter_map(|rest| rest.split_once('⟩'));
    let mut checked = 0;
    for (setting, _) in named.filter(|(it, _)| it.starts_with(char::is_alphabetic)) {
        let flag = cn_ooc::Message::new(&format!("⟨{setting}⟩")).to_string();
        let flag = flag.split(' ').next().unwrap();
        assert!(flag.starts_with("--") && manual.contains(&format!("{flag} ")), "{setting}");
        checked += 1;
    }
    assert!(checked > 100);
}
