//! Shell completions and the man page, both made from the definitions of the flags.

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;
use std::io;

pub(super) fn completions(mut command: Command, shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "hmaxwell", &mut script);
    String::from_utf8_lossy(&script).into()
}

/// One page for the program, with a section for each command.
pub(super) fn man_page(command: Command) -> io::Result<String> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let man = Man::new(command.clone());
    let mut page = Vec::new();
    let sections = [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
        Man::render_extra_section,
    ];
    sections.iter().try_for_each(|render| render(&man, &mut page))?;
    let page = String::from_utf8_lossy(&page).replace(".SH EXTRA", ".SH \"EXIT STATUS\"");
    command.get_subcommands().try_fold(page, |page, command| Ok(page + &section(command)?))
}

fn section(command: &Command) -> io::Result<String> {
    if command.has_subcommands() {
        return command.get_subcommands().map(section).collect();
    }
    let man = Man::new(command.clone());
    let mut text = Vec::new();
    let parts = [Man::render_synopsis_section, Man::render_description_section, Man::render_options_section];
    parts.iter().try_for_each(|render| render(&man, &mut text))?;
    if command.get_after_help().is_some() {
        man.render_extra_section(&mut text)?;
    }
    let text = String::from_utf8_lossy(&text);
    let lines = text.lines().map(|line| if line.starts_with(".SH") { ".PP" } else { line });
    let heading = command.get_bin_name().unwrap_or_default().to_uppercase();
    Ok(format!(".SH \"{heading}\"\n{}\n", lines.collect::<Vec<_>>().join("\n")))
}
