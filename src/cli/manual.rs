//! `cn-ooc completions` and `cn-ooc man`

use super::Cli;
use super::job::Outcome;
use crate::{Error, Result};
use clap::CommandFactory;
use serde_json::json;
use std::io::{self, Write};

/// Print a shell's completions
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cn-ooc completions bash > ~/.local/share/bash-completion/completions/cn-ooc"
)]
pub struct Completions {
    shell: clap_complete::Shell,
}

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cn-ooc man > ~/.local/share/man/man1/cn-ooc.1")]
pub struct Man {}

impl Completions {
    pub fn run(self) -> Result<Outcome> {
        print(|text| {
            clap_complete::generate(self.shell, &mut Cli::command(), "cn-ooc", text);
            Ok(())
        })
    }
}

impl Man {
    /// One page, with a section for each command.
    pub fn run(self) -> Result<Outcome> {
        print(|text| {
            let page = clap_mangen::Man::new(Cli::command());
            page.render_title(text)?;
            page.render_name_section(text)?;
            page.render_synopsis_section(text)?;
            page.render_options_section(text)?;
            verbatim(text, "USAGE", &super::EXAMPLES.replace("Examples:\n", ""))?;
            Cli::command()
                .get_subcommands()
                .try_for_each(|command| describe(text, "cn-ooc", command))
        })
    }
}

fn describe(text: &mut Vec<u8>, parent: &str, command: &clap::Command) -> io::Result<()> {
    let name = format!("{parent} {}", command.get_name());
    let help = command.clone().bin_name(&name).term_width(72).render_long_help().to_string();
    verbatim(text, &name.to_uppercase(), &help)?;
    command.get_subcommands().try_for_each(|command| describe(text, &name, command))
}

fn verbatim(text: &mut Vec<u8>, title: &str, body: &str) -> io::Result<()> {
    let mut section = clap_mangen::roff::Roff::new();
    section
        .control("SH", [title])
        .control("nf", [])
        .text([clap_mangen::roff::roman(body)])
        .control("fi", []);
    text.write_all(section.to_roff().as_bytes())
}

fn print(render: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> Result<Outcome> {
    let mut text = Vec::new();
    let printed = render(&mut text).and_then(|()| io::stdout().write_all(&text));
    printed.map_err(|source| Error::Io { action: "write", path: "stdout".into(), source })?;
    Ok(Outcome { stdout_taken: true, ..Outcome::new(String::new(), json!({})) })
}
