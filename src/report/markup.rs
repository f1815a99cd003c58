//! Keeps the user's text text, in HTML and in the shell commands that the page offers.

/// Safe between tags and in a quoted attribute. Characters that would not show, or that would
/// reorder their neighbours, are spelled as escapes.
pub(super) fn escape(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            '\'' => html.push_str("&#39;"),
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                html.extend(character.escape_unicode())
            }
            _ if character.is_control() => html.extend(character.escape_default()),
            _ => html.push(character),
        }
    }
    html
}

/// `text` as one word for a POSIX shell.
pub(super) fn shell_word(text: &str) -> String {
    if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/._-+".contains(&byte)) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// A table of plain text, in which the first cell of each row is its heading.
pub(super) fn table<const N: usize>(
    head: Option<[&str; N]>,
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut html = String::from("<table>");
    if let Some(head) = head {
        let cells = head.map(|name| format!("<th scope=col>{}</th>", escape(name)));
        html += &format!("<thead><tr>{}</tr></thead>", cells.concat());
    }
    for row in rows {
        let cells: String = row[1..].iter().map(|it| format!("<td>{}</td>", escape(it))).collect();
        html += &format!("\n<tr><th scope=row>{}</th>{cells}</tr>", escape(&row[0]));
    }
    html + "</table>"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_shell_syntax_lose_their_meaning() {
        assert_eq!(escape("<a b='&'>\n\u{202e}é"), r"&lt;a b=&#39;&amp;&#39;&gt;\n\u{202e}é");
        assert_eq!(shell_word("a/b.store"), "a/b.store");
        assert_eq!(shell_word("it's $(x)"), r"'it'\''s $(x)'");
    }
}
