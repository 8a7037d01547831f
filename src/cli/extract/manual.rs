//! `completions` and `man`.

use crate::cli::common::stdout;
use clap::CommandFactory;
use clap_mangen::Man;
use std::{io::Write, path::Path};
use timbrel::job::{Kind, Outputs};

pub fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    // Through memory, since the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut crate::Arguments::command(), "timbrel", &mut script);
    stdout().write_all(&script)?;
    Ok(())
}

pub fn pages(folder: Option<&Path>) -> anyhow::Result<()> {
    let mut command = crate::Arguments::command().disable_help_subcommand(true);
    command.build();
    let Some(folder) = folder else { return Ok(Man::new(command).render(&mut stdout())?) };
    let (mut outputs, mut waiting, mut pages) = (Outputs::default(), vec![&command], Vec::new());
    while let Some(command) = waiting.pop() {
        let (page, mut text) = (Man::new(command.clone()), Vec::new());
        page.render(&mut text)?;
        pages.push((outputs.claim(folder.join(page.get_filename()), Kind::ManualPage)?, text));
        waiting.extend(command.get_subcommands().filter(|inner| !inner.is_hide_set()));
    }
    Ok(pages.iter().try_for_each(|(output, text)| output.write(text))?)
}
