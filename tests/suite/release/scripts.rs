//! Whole commands, as a script runs them: their exit codes, and the files that they write.

use std::fs;

use super::{assert_kept, scenes};

#[test]
fn every_command_keeps_its_exit_code_and_its_files() {
    let folder = scenes();
    assert_kept("scripts.txt", |section| {
        let words = shlex::split(&section.heading).unwrap();
        let output = folder.command(&[]).args(words).output().unwrap();
        let [stdout, stderr] =
            [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
        let holds = |line: &str| match line.split_once(' ').unwrap() {
            ("exits", code) => output.status.code() == Some(code.parse().unwrap()),
            ("prints", text) => stdout.contains(text),
            ("mentions", word) => stderr.split_whitespace().any(|it| it == word),
            ("writes", files) => match files.split_once(" with ") {
                Some((file, text)) => {
                    fs::read_to_string(folder.path(file)).is_ok_and(|it| it.contains(text))
                }
                None => files.split(' ').all(|file| folder.path(file).is_file()),
            },
            _ => panic!("cannot read `{line}`"),
        };
        let code = section.lines.iter().any(|line| line.starts_with("exits"));
        let lines = section.lines.iter().map(String::as_str);
        let broken = lines
            .chain((!code).then_some("exits 0"))
            .filter(|it| !holds(it));
        Ok(broken
            .map(|line| format!("no longer {line}\n{stderr}"))
            .collect())
    });
}

#[cfg(unix)]
#[test]
fn every_signal_keeps_its_exit_code() {
    use std::io::Read;
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;

    let folder = scenes();
    assert_kept("signals.txt", |section| {
        let mut child = folder.spawn(&["stats", "endless.rgg", "--timeout", "60"]);
        // Once the scene prints, the program is ready for signals.
        child.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let kill = format!("kill -s {} {}", section.heading, child.id());
        Command::new("sh").args(["-c", &kill]).status().unwrap();
        let status = child.wait().unwrap();
        let code: i32 = section.lines[0].parse().unwrap();
        let is_broken = status.code().or(status.signal().map(|it| 128 + it)) != Some(code);
        let message = is_broken.then(|| format!("gave {code}, and now gives {status}"));
        Ok(Vec::from_iter(message))
    });
}
