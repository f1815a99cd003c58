//! What the names of columns say about them.

/// Two columns.
pub type Pair = [usize; 2];

const SOURCES: [&str; 6] = ["source", "src", "from", "origin", "sender", "citing"];
const TARGETS: [&str; 9] =
    ["target", "tgt", "dst", "dest", "destination", "to", "receiver", "recipient", "cited"];
/// Words that may join those above, as in `source_id`.
const FILLERS: [&str; 7] = ["id", "node", "vertex", "name", "label", "idx", "index"];
/// Words that name a column of nodes more often than a node.
const NODE_WORDS: &str = "node vertex id name label user item person friend follower followee \
    followed following gene protein interactor author coauthor actor character parent child head \
    tail start end left right ego alter subject object col column var row word drug city first \
    second u v";
/// Words for kinds of node. Those between two commas are one kind.
const KINDS: &str = "user uid username, item iid, customer client cust, person people, member, \
    author, actor, artist, director, student, employee, patient, player, reviewer, voter, visitor, \
    account, product sku asin, movie film, title, book isbn, song track, album, playlist, game, app, \
    video, paper article publication pmid pubmed doi, document doc, word term token, keyword, \
    topic, tag hashtag, genre, category, post, comment, thread, forum subreddit, page, url, domain, \
    ip, device, session, query, ad, order basket cart invoice transaction, store shop merchant, \
    business restaurant, brand, company firm, organization organisation institution, team club, \
    group, committee, event, venue journal conference, place location poi, city, country, course, \
    school, skill, job, project repo repository, recipe, ingredient, gene protein, disease, drug \
    compound, pathway, sample, cell, species, site, plant, pollinator, bill, patent, question";
/// Words for what one node is to another of its own kind.
const RELATIVES: &str = "friend follower followee followed following manager boss supervisor \
    parent child mother father ancestor descendant sibling spouse partner neighbor neighbour peer \
    contact colleague collaborator coauthor mentor advisor referrer ego alter other next previous \
    successor predecessor dependency reference citing cited similar related synonym reply buyer \
    seller winner loser lender borrower importer exporter predator prey bait attacker victim \
    caller callee payer payee sender receiver recipient truster trustor trustee rater ratee \
    upstream downstream cause effect regulator";

/// Words that tell two ends apart in names that are otherwise the same, besides those above.
const OPPOSITES: [[&str; 2]; 16] = [
    ["1", "2"],
    ["0", "1"],
    ["a", "b"],
    ["i", "j"],
    ["u", "v"],
    ["x", "y"],
    ["h", "t"],
    ["s", "o"],
    ["start", "end"],
    ["head", "tail"],
    ["subject", "object"],
    ["left", "right"],
    ["parent", "child"],
    ["first", "second"],
    ["row", "col"],
    ["home", "away"],
];

/// Whether `word` or its singular is in a `list` with blanks between its words.
pub fn is_among(list: &str, word: &str) -> bool {
    let singular = word.strip_suffix('s').filter(|stem| stem.len() > 1);
    list.split(' ').any(|known| known == word || Some(known) == singular)
}

/// The kind of node that a name speaks of, if we know it. Neo4j's `:END_ID(Film)` has its own word.
pub fn kind_of_node(name: &str) -> Option<String> {
    if let Some((_, group)) = name.split_once("_ID(") {
        return Some(group.into());
    }
    let words = words_of(untyped(name));
    let kind_of = |word: &String| {
        // As in `userid`.
        let stem = word.strip_suffix("id").filter(|stem| stem.len() > 2).unwrap_or(word);
        KINDS.split(", ").find(|kind| is_among(kind, stem) || is_among(kind, word))
    };
    words.iter().rev().find_map(kind_of).map(String::from)
}

/// Whether a name is that of a node's friend, parent or the like.
pub fn is_relative(name: &str) -> bool {
    words_of(untyped(name)).iter().any(|word| is_among(RELATIVES, word))
}

/// Whether a name says nothing of what kind its nodes are, as `id`, `p` and `column1` do not.
pub fn is_generic(name: &str) -> bool {
    let is_generic = |word: &String| {
        (word.len() == 1 && word != "i")
            || FILLERS.contains(&&**word)
            || is_among("col column var", word)
    };
    words_of(untyped(name)).iter().all(is_generic)
}

/// Whether a name is that of the type of an edge.
pub fn is_type(name: &str) -> bool {
    let last = words_of(untyped(name)).pop().unwrap_or_default();
    is_among("type interaction relation relationship predicate", &last)
}

/// The lower-case words and numbers of a name: `Person1Id` gives `person`, `1` and `id`.
fn parts_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars().take(80) {
        if (letter.is_uppercase() && previous.is_lowercase())
            || letter.is_ascii_digit() != previous.is_ascii_digit()
        {
            spaced.push(' ');
        }
        let is_kept = letter.is_alphabetic() || letter.is_ascii_digit();
        spaced.extend(if is_kept { letter } else { ' ' }.to_lowercase());
        previous = letter;
    }
    spaced.split_whitespace().map(String::from).collect()
}

fn is_digits(part: &str) -> bool {
    part.starts_with(|c: char| c.is_ascii_digit())
}

/// The lower-case words of a name: `FromNodeId` and `from_node_id2` give the same three.
pub fn words_of(name: &str) -> Vec<String> {
    parts_of(name).into_iter().filter(|part| !is_digits(part)).collect()
}

/// A name without what Neo4j adds to it: the type in `weight:float`, the group in `:END_ID(Film)`.
pub fn untyped(name: &str) -> &str {
    match name.rsplit_once(':') {
        Some((_, role)) if role.starts_with("START_ID") || role.starts_with("END_ID") => {
            role.split('(').next().unwrap_or(role)
        }
        Some((own, kind)) if !own.is_empty() && kind.chars().all(char::is_alphabetic) => {
            if kind.eq_ignore_ascii_case("weight") { kind } else { own }
        }
        _ => name,
    }
}

fn is_called(name: &str, choices: &[&str]) -> bool {
    let mut words = words_of(name);
    words.retain(|word| !FILLERS.contains(&word.as_str()));
    !name.contains(|c: char| c.is_ascii_digit())
        && matches!(&words[..], [word] if choices.contains(&word.as_str()))
}

/// The columns called `source` and `target`, or the like.
pub fn named_ends(names: &[String]) -> Option<Pair> {
    let called = |choices: &'static [&str]| {
        (0..names.len()).filter(move |&column| is_called(untyped(&names[column]), choices))
    };
    let neo4j = |roles: [&str; 2]| names.iter().position(|name| roles.contains(&untyped(name)));
    let [source, target] = match (neo4j(["START_ID", "_start"]), neo4j(["END_ID", "_end"])) {
        (Some(start), Some(end)) => [start, end],
        _ => {
            // `source_id` goes with `target_id`, though `target_name` may come first.
            let source = called(&SOURCES).next()?;
            let own = parts_of(&names[source]);
            let is_twin = |&target: &usize| pairing(&own, &parts_of(&names[target])).is_some();
            [source, called(&TARGETS).find(is_twin).or(called(&TARGETS).next())?]
        }
    };
    Some([source.min(target), source.max(target)])
}

/// How two names belong together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pairing {
    /// As `from_account` and `to_account`.
    Directed,
    /// As `gene1` and `gene2`, which `score1` and `score2` are too.
    Twins,
}

fn pairing(one: &[String], other: &[String]) -> Option<Pairing> {
    let mut differences = one.iter().zip(other).enumerate().filter(|(_, (a, b))| a != b);
    let (place, (a, b)) = match (differences.next(), differences.next()) {
        // LDBC repeats `Person.id`, which pandas turns into `Person.id.1`.
        (None, _) => {
            let is_repeat = !one.is_empty()
                && other.get(one.len()..).is_some_and(|rest| rest.is_empty() || rest == ["1"]);
            return is_repeat.then_some(Pairing::Twins);
        }
        (Some(only), None) if one.len() == other.len() => only,
        _ => return None,
    };
    let names_nodes = one.iter().any(|part| FILLERS.contains(&part.as_str()));
    [[a.as_str(), b], [b, a]].into_iter().find_map(|words @ [a, b]| {
        let is_directed = SOURCES.contains(&a) && TARGETS.contains(&b);
        let is_agent = a.strip_suffix("er").is_some_and(|verb| b.strip_suffix("ee") == Some(verb));
        // Alone, `x` and `y` are coordinates, and numbers only count the columns.
        let is_bare = one.len() == 1 && (a == "x" || is_digits(a));
        match () {
            () if place == 0 && (is_directed || (words == ["start", "end"] && names_nodes)) => {
                Some(Pairing::Directed)
            }
            () if is_directed || is_agent || (OPPOSITES.contains(&words) && !is_bare) => {
                Some(Pairing::Twins)
            }
            () => None,
        }
    })
}

/// The pairs among `columns` whose names differ only by opposite words, from the left.
pub fn pairs(names: &[String], columns: &[usize]) -> Vec<(Pair, Pairing)> {
    let named = columns.iter().filter_map(|&column| Some((column, names.get(column)?)));
    let parts: Vec<_> = named.map(|(column, name)| (column, parts_of(untyped(name)))).collect();
    // `col1` and `col2` are no pair beside `col3`.
    let is_in_series = |own: &[String]| {
        let is_sibling = |other: &[String]| {
            own.len() == other.len()
                && own.iter().zip(other).all(|(a, b)| a == b || (is_digits(a) && is_digits(b)))
        };
        parts.iter().filter(|(_, other)| is_sibling(other)).count() > 2
    };
    let mut pairs = Vec::new();
    for (place, (first, one)) in parts.iter().enumerate() {
        for (second, other) in &parts[place + 1..] {
            let found = pairing(one, other).filter(|_| !is_in_series(one));
            pairs.extend(found.map(|pairing| ([*first, *second], pairing)));
        }
    }
    // In `id,id1,id2` the second is no repeat of the first.
    let length = |column: usize| parts_of(untyped(&names[column])).len();
    let firsts: Vec<_> = pairs.iter().map(|&([first, _], _)| first).collect();
    pairs.retain(|&([first, second], _)| {
        length(first) == length(second) || !firsts.contains(&second)
    });
    pairs
}

/// Whether the names only number the columns, as `0,1,2` and `V1,V2,V3` do.
pub fn are_a_series<'n>(mut names: impl Iterator<Item = &'n str> + Clone) -> bool {
    let stem = names.clone().next().map(words_of);
    names.all(|name| name.contains(|c: char| c.is_ascii_digit()) && Some(words_of(name)) == stem)
}

/// Whether two columns are called as `node1` and `node2` are.
pub fn are_numbered_nodes(names: &[String], pair: Pair) -> bool {
    let [Some(first), Some(second)] = pair.map(|column| names.get(column)) else { return false };
    words_of(first).first() == words_of(second).first()
        && suits_nodes(first)
        && !is_called(first, &SOURCES)
}

/// Whether a name says what kind of node the column holds, which `id` and `name` do not.
pub fn names_nodes(name: &str) -> bool {
    let is_telling = |word: &String| word == "node" || !FILLERS.contains(&word.as_str());
    words_of(name).iter().any(|word| is_telling(word) && suits_nodes(word))
}

/// Whether `id` is called an id of something other than the `ends`, as in `order_id,buyer,seller`,
/// and not as in `employee_id,manager_id,age`.
pub fn sets_apart(names: &[String], id: usize, ends: Pair) -> bool {
    let is_id = |column: usize| names.get(column).is_some_and(|name| is_id(name));
    is_id(id)
        && !names_nodes(&names[id])
        && is_id(ends[0]) == is_id(ends[1])
        && !names.get(ends[0]).is_some_and(|name| words_of(name).contains(&"parent".into()))
}

pub fn is_id(name: &str) -> bool {
    words_of(name).last().is_some_and(|word| word == "id")
}

/// Whether a name is that of an amount. Small amounts cannot be told from nodes by their values.
pub fn is_measure(name: &str) -> bool {
    const MEASURES: &str =
        "w n score rating count value amount cost price length distance quantity age rank";
    words_of(untyped(name)).last().is_some_and(|last| is_among(MEASURES, last))
}

pub fn is_time(name: &str) -> bool {
    let words = words_of(untyped(name));
    let is_time =
        |word: &String| ["time", "timestamp", "date", "datetime", "ts", "year"].contains(&&**word);
    words.last().is_some_and(is_time)
}

/// Whether a name such as `protein1` or `User A` suits a column of nodes.
pub fn suits_nodes(name: &str) -> bool {
    let words = words_of(name);
    let is_known = |word: &String| {
        NODE_WORDS.split(' ').chain(SOURCES).chain(TARGETS).any(|known| known == word)
    };
    let digits = name.bytes().filter(u8::is_ascii_digit).count();
    words.len() <= 3 && digits <= 1 && words.iter().any(is_known)
}

pub fn is_weight(name: &str) -> bool {
    matches!(&words_of(untyped(name))[..], [.., last] if last == "weight" || last == "weights")
}

/// What pandas, R and databases call the column that numbers the rows.
pub fn is_index(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["", "index", "...1", "rowid", "edge_id", "edgeid", "edge id"].contains(&name.as_str())
        || name.starts_with("unnamed: ")
        || name.starts_with("__index_level_")
}

/// What a column that counts the rows may be called, though a column of nodes may be too.
pub fn may_be_counter(name: &str) -> bool {
    ["id", "x", "no", "no.", "nr", "n", "#", "row", "idx", "edge", "key"]
        .contains(&name.to_lowercase().as_str())
}

/// The ends if a row were the header, going by its words alone, and whether those suit nodes.
pub fn ends_in_header(names: &[String]) -> (Pair, bool) {
    let is_other = |name: &String| is_index(name) || is_weight(name);
    let columns: Vec<_> = (0..names.len()).filter(|&at| !is_other(&names[at])).take(32).collect();
    let leading = columns.first_chunk().copied().unwrap_or([0, 1]);
    let is_known = |name: &String| {
        let is_plain = words_of(name).len() == 1 && !name.contains(|c: char| c.is_ascii_digit());
        suits_nodes(name) || (is_plain && (kind_of_node(name).is_some() || is_relative(name)))
    };
    let suits = |pair: Pair| pair.iter().all(|&at| names.get(at).is_some_and(is_known));
    let ends = named_ends(names).filter(|_| !are_numbered_nodes(names, leading)).unwrap_or(leading);
    if suits(ends) || columns.len() < 3 {
        return (ends, suits(ends));
    }
    // As in `entity1,relation,entity2`, and not in `n1,knows,n2`.
    let is_plain = |name: &String| {
        name.bytes().filter(u8::is_ascii_digit).count() <= 1 && !words_of(name).is_empty()
    };
    let is_worded = |at: usize| words_of(&names[at]).iter().any(|word| word.len() > 3);
    let is_likely = |&pair: &Pair| suits(pair) || (pair != leading && is_worded(pair[0]));
    let found = if columns.iter().all(|&at| is_plain(&names[at])) {
        pairs(names, &columns).into_iter().map(|(pair, _)| pair).find(is_likely)
    } else {
        None
    };
    (found.unwrap_or(ends), found.is_some())
}
