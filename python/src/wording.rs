//! The library's messages name the command's flags. Here they become Python's keywords.

const SWITCHES: &str =
    "bipartite decimal_comma fit force header hypergraph laplacian refine skip_missing weights";
/// The words that follow a flag as its value. After any other, the sentence goes on.
const CHOICES: &str = "adjlist auto balanced cn degree edgelist estimate exact hmetis hyperedges \
    independent max metis mtx multilevel multinomial none sif sum text";

/// Turns `--group-by 2` into `` `group_by=2` ``. What stands in backticks already is a command or
/// the user's own text, and stays.
pub fn with_keywords(message: &str) -> String {
    let piece = |(index, text): (usize, &str)| match (index % 2, text) {
        (0, _) => respelled(text),
        (_, "cn-ooc verify") => "Graph.verify".into(),
        _ => text.into(),
    };
    message.split('`').enumerate().map(piece).collect::<Vec<_>>().join("`")
}

fn respelled(text: &str) -> String {
    let (mut words, mut result) = (text.split_inclusive([' ', '\n']).peekable(), String::new());
    while let Some(word) = words.next() {
        let (flag, mut after) = split_off_punctuation(word);
        let Some(name) = flag.strip_prefix("--").filter(|name| !name.is_empty()) else {
            result += word;
            continue;
        };
        let name = name.replace('-', "_");
        let next = words.peek().filter(|_| after == " ").map(|next| split_off_punctuation(next));
        let keyword = match (name.strip_prefix("no_"), next.and_then(|next| literal(next.0))) {
            (Some(name), _) => format!("{name}=False"),
            (_, Some(value)) => {
                after = words.next().map_or("", |next| split_off_punctuation(next).1);
                format!("{name}={value}")
            }
            _ if is_among(SWITCHES, &name) => format!("{name}=True"),
            _ => name,
        };
        result += &format!("`{keyword}`{after}");
    }
    result
}

/// The word as Python spells it, if it is a flag's value.
fn literal(word: &str) -> Option<String> {
    match word.starts_with(|first: char| first.is_ascii_digit()) {
        true if word.parse::<f64>().is_ok() => Some(word.into()),
        false if !is_among(CHOICES, word) => None,
        _ => Some(format!("{word:?}")),
    }
}

fn is_among(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

fn split_off_punctuation(word: &str) -> (&str, &str) {
    word.split_at(word.trim_end_matches([' ', '\n', '.', ',', ';', ':', ')']).len())
}
