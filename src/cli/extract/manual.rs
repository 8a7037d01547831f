//! `completions` and `man`.

use crate::cli::common::stdout;
use clap::CommandFactory;
use clap_mangen::Man;
use std::{io::Write, path::Path, process::ExitCode};
use timbrel::formats::write_atomically;

pub fn completions(shell: clap_complete::Shell) -> anyhow::Result<ExitCode> {
    // Through memory, since the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut crate::Arguments::command(), "timbrel", &mut script);
    stdout().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}

pub fn pages(folder: Option<&Path>) -> anyhow::Result<ExitCode> {
    let mut command = crate::Arguments::command().disable_help_subcommand(true);
    command.build();
    match folder {
        Some(folder) => write_pages(&command, folder)?,
        None => Man::new(command).render(&mut stdout())?,
    }
    Ok(ExitCode::SUCCESS)
}

fn write_pages(command: &clap::Command, folder: &Path) -> anyhow::Result<()> {
    let (page, mut text) = (Man::new(command.clone()), Vec::new());
    page.render(&mut text)?;
    write_atomically(folder.join(page.get_filename()), text)?;
    let mut visible = command.get_subcommands().filter(|inner| !inner.is_hide_set());
    visible.try_for_each(|inner| write_pages(inner, folder))
}
