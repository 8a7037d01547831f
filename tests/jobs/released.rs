//! Programs and scripts written for the release keep working.

use crate::common;

/// This compiles only while every released item keeps its name, its types and its traits.
#[allow(dead_code, unused_imports, clippy::all)]
mod interface {
    include!("../fixtures/released/interface.rs");
}

/// Each line of the list is a command, a colon, and the flags that it took.
#[test]
fn every_released_flag_is_still_known() {
    let list = std::fs::read_to_string(common::fixture("released/flags.txt")).unwrap();
    // The last word is an error in any case, so no work is done. The first error is the one told.
    let is_known = |command: &str, flag: &str| {
        let words = command.split(' ').chain([flag, "--no-such-flag"]);
        let said = common::timbrel(".", words).stderr;
        !said.contains(&format!("unexpected argument '{flag}'")) && !said.contains("subcommand")
    };
    assert!(!is_known("extract", "--colour") && !is_known("paint", "-o"));
    for (command, flags) in list.lines().map(|line| line.split_once(':').unwrap()) {
        let lost = Vec::from_iter(flags.split_whitespace().filter(|it| !is_known(command, it)));
        assert!(lost.is_empty(), "{command} no longer takes {lost:?}");
    }
}
