//! Text for the user that may name options, which each face spells in its own way.
//!
//! Inside the library such text is a template. `⟨columns⟩` in it names an option, `⟨columns=2,3⟩`
//! gives it a value, and `⟨weights=false⟩` turns it off.

use std::fmt;

/// The text of an error, a notice or a summary. It displays with its options as the command's flags.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Message(Vec<Part>);

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
enum Part {
    Text(String),
    Setting(Setting),
}

/// An option that a [`Message`] names, such as the one that would settle an error.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Setting {
    /// The option's name in snake case, such as `skip_missing`.
    pub option: String,
    /// What it should be.
    pub value: SettingValue,
}

/// What a [`Setting`] says of its option.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum SettingValue {
    /// Nothing: the option is only named.
    Unsaid,
    /// To turn it on or off.
    Switch(bool),
    /// To give it this value. Capitals, as in `COLUMN`, stand for a value of the user's own.
    Text(String),
}

impl Message {
    /// Reads a template. What stands in backticks is a command or the user's own text, and stays.
    pub fn new(template: &str) -> Self {
        let (mut parts, mut text, mut rest) = (Vec::new(), String::new(), template);
        while let Some((before, after)) = rest.split_once('⟨') {
            text += before;
            let is_quoted = text.matches('`').count() % 2 == 1;
            let found = after.split_once('⟩').filter(|_| !is_quoted);
            rest = match found.and_then(|(inside, rest)| Some((Setting::parse(inside)?, rest))) {
                Some((setting, rest)) => {
                    parts.extend([Part::Text(std::mem::take(&mut text)), Part::Setting(setting)]);
                    rest
                }
                None => {
                    text.push('⟨');
                    after
                }
            };
        }
        parts.push(Part::Text(text + rest));
        Self(parts)
    }

    /// The same after some `text` that is no template, such as the name of a file.
    pub(crate) fn after(mut self, text: String) -> Self {
        self.0.insert(0, Part::Text(text));
        self
    }

    /// The options that it names, in order.
    pub fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.0.iter().filter_map(|part| match part {
            Part::Setting(setting) => Some(setting),
            Part::Text(_) => None,
        })
    }

    /// The text, with each option as `spell` writes it.
    pub fn spelled(&self, spell: fn(&Setting) -> String) -> String {
        let text = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Setting(setting) => spell(setting),
        };
        self.0.iter().map(text).collect()
    }
}

impl Setting {
    fn parse(text: &str) -> Option<Self> {
        let (option, value) = match text.split_once('=') {
            None => (text, SettingValue::Unsaid),
            Some((option, value)) => {
                let text = |_| SettingValue::Text(value.into());
                (option, value.parse().map_or_else(text, SettingValue::Switch))
            }
        };
        let is_name =
            option.len() > 2 && option.bytes().all(|it| it == b'_' || it.is_ascii_lowercase());
        is_name.then(|| Self { option: option.into(), value })
    }

    /// As the command takes it: `--no-weights`, or `--columns 2,3`.
    pub fn as_flag(&self) -> String {
        let flag = self.option.replace('_', "-");
        match &self.value {
            SettingValue::Unsaid | SettingValue::Switch(true) => format!("--{flag}"),
            SettingValue::Switch(false) => format!("--no-{flag}"),
            SettingValue::Text(value) => format!("--{flag} {value}"),
        }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.spelled(Setting::as_flag))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_spelled_and_the_users_text_is_not() {
        let message =
            Message::new("`⟨mean⟩` of ⟨k⟩ ⟨; give ⟨skip_lines=2⟩, ⟨weights=false⟩ or ⟨columns⟩.");
        let message = message.after("⟨file⟩: ".into());
        let flags = "⟨file⟩: `⟨mean⟩` of ⟨k⟩ ⟨; give --skip-lines 2, --no-weights or --columns.";
        assert_eq!(message.to_string(), flags);
        assert!(message.settings().map(|it| &it.option).eq(["skip_lines", "weights", "columns"]));
    }
}
