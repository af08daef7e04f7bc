//! Whatever stops a command, an earlier output stays whole and no temporary file is left.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use crate::common::Folder;

const SCENE: &str = r#"Axiom ==> Sky(color = {1, 1, 1})
    Material(texture = "bark:smooth") Arrange(60) -multiply-> Cone(1, 0.3);"#;

/// Each command that writes files, and its `-o` argument. Some write further files beside that one.
const WRITERS: [(&str, &str); 15] = [
    ("render scene.rgg --size 96x54 --samples 1", "a.png"),
    ("render scene.rgg --size 96x54 --samples 1", "a.jpg"),
    ("render scene.rgg --size 96x54 --samples 1", "a.exr"),
    (
        "render scene.rgg --size 96x54 --samples 1 --shard 1/1",
        "part.exr",
    ),
    ("merge part.exr", "merged.png"),
    ("export scene.rgg", "a.glb"),
    ("export scene.rgg --target godot", "godot.glb"),
    ("export scene.rgg", "a.gltf"),
    ("export scene.rgg", "a.obj"),
    ("export scene.rgg", "a.usda"),
    ("export scene.rgg", "a.csv"),
    ("light scene.rgg --rays 100 --size 96x54", "light.png"),
    ("light scene.rgg --rays 100", "light.csv"),
    (
        "series scene.rgg --size 96x54 --samples 1 --white 200",
        "series",
    ),
    ("man", "man"),
];

fn words(command: &str) -> Vec<&str> {
    command.split(' ').collect()
}

/// Every file below a folder, hidden ones too.
fn files(folder: &Folder) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut files, mut folders) = (BTreeMap::new(), vec![folder.path("")]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).unwrap() {
            match entry.unwrap().path() {
                path if path.is_dir() => folders.push(path),
                path => drop(files.insert(path.clone(), fs::read(path).unwrap())),
            }
        }
    }
    files
}

#[test]
fn a_missing_folder_or_an_impossible_name_is_refused_before_the_work_begins() {
    let folder = Folder::with_scene("public void run() { println(\"begun\"); }");
    for (command, name) in WRITERS.into_iter().filter(|(_, name)| name.contains('.')) {
        let message = folder.fail(&words(&format!("{command} -o no/{name}")));
        let expected = format!("error: cannot write no/{name}: its folder does not exist");
        assert!(message.starts_with(&expected), "{message}");

        let start = if cfg!(windows) {
            "?".into()
        } else {
            "a".repeat(300)
        };
        let message = folder.fail(&words(&format!("{command} -o {start}{name}")));
        let is_refused = message.starts_with("error: cannot write");
        assert!(is_refused && message.contains("no such name"), "{message}");
    }
}

#[test]
fn a_file_in_a_folders_way_is_named() {
    let folder = Folder::with_scene(SCENE);
    for command in ["new", "man -o", "series scene.rgg -o", "doc --pages"] {
        let message = folder.fail(&words(&format!("{command} scene.rgg")));
        assert!(message.contains("make the folder scene.rgg"), "{message}");
    }
}

#[test]
fn a_scene_error_leaves_an_earlier_output_whole() {
    let folder = Folder::with_scene("Axiom ==> F(1) Terrain(\"missing.tif\");");
    for (command, name) in WRITERS.into_iter().filter(|(_, name)| name.contains('.')) {
        folder.write(name, "earlier");
        let before = files(&folder);
        folder.fail(&words(&format!("{command} -o {name}")));
        assert_eq!(files(&folder), before, "{command}");
    }
}

#[test]
fn no_input_is_written_over() {
    let folder = Folder::with_scene(
        r#"Axiom ==> Terrain("scene.png", size = 10, heights = {0, 1}) Camera("scene", at = {0, -4})
           Arrange(points = "trees.csv") -multiply-> Box;"#,
    );
    let heights = image::GrayImage::new(2, 2);
    heights.save(folder.path("scene.png")).unwrap();
    folder.write("trees.csv", "x,y\n1,2\n");
    folder.run(&words(
        "render scene.rgg --size 8x8 --shard 1/1 -o part.exr",
    ));
    heights.save(folder.path("contact-sheet.png")).unwrap();
    folder.write("a_placements.csv", "x,y\n1,2\n");
    let before = files(&folder);
    for command in [
        "series -e Terrain(\"contact-sheet.png\",size=9,heights={0,1}) --size 8x8 -o .",
        "render scene.rgg --size 8x8 -o ./scene.png",
        "series scene.rgg --size 8x8 --white 200 -o .",
        "export scene.rgg -o trees.csv",
        "export -e Arrange(points=\"a_placements.csv\")-multiply->Box --target godot -o a.glb",
        "light scene.rgg --rays 100 -o trees.csv",
        "merge part.exr -o part.exr",
    ] {
        let message = folder.fail(&words(command));
        assert!(message.contains("is an input"), "{message}");
    }
    folder.run(&words("render scene.rgg --size 8x8"));
    fs::remove_file(folder.path("scene.render.png")).unwrap();
    assert_eq!(files(&folder), before);
}

#[cfg(unix)]
mod on_unix {
    use std::io::Read;
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Child, Command, ExitStatus};
    use std::thread::sleep;
    use std::time::Duration;

    use super::*;
    use crate::common::wait_for;

    const PAUSE: Duration = Duration::from_millis(2);

    /// Simulates a full disk by limiting each file to `bytes`, and asserts that `command` fails.
    fn fail_on_a_full_disk(folder: &Folder, command: &str, bytes: usize) {
        let script = format!("ulimit -f {} && exec \"$0\" {command}", bytes / 512);
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_boscage")]);
        // Makes bash's `ulimit` count in blocks of 512 bytes, as other shells do.
        shell.env("POSIXLY_CORRECT", "1");
        let output = shell.current_dir(folder.path("")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{command}: {message}");
        assert!(
            message.contains("larger than the system allows"),
            "{message}"
        );
    }

    #[test]
    fn a_full_disk_leaves_every_earlier_file_whole() {
        let folder = Folder::with_scene(SCENE);
        for (command, name) in WRITERS {
            let (command, others) = (format!("{command} -o {name}"), files(&folder));
            folder.run(&words(&command));
            let mut written = files(&folder);
            written.retain(|path, _| !others.contains_key(path));
            for path in written.keys() {
                fs::write(path, "earlier").unwrap();
            }
            // A full disk from the start, and then one with room for all but the largest file.
            let largest = written.values().map(Vec::len).max().unwrap();
            let is_one_result = name.contains('.');
            let before = files(&folder);
            for bytes in [Some(0), is_one_result.then_some(largest - 1)]
                .into_iter()
                .flatten()
            {
                fail_on_a_full_disk(&folder, &command, bytes);
                assert!(files(&folder) == before, "{command} in {bytes} bytes");
            }
            for (path, bytes) in written {
                fs::write(path, bytes).unwrap();
            }
        }
    }

    #[test]
    fn a_full_disk_keeps_a_series_picture_and_its_record_consistent() {
        let folder = Folder::with_scene(SCENE);
        let series = "series scene.rgg --size 96x54 --samples 1 -o out --white";
        folder.run(&words(&format!("{series} 200")));
        let before = files(&folder);
        fail_on_a_full_disk(&folder, &format!("{series} 300"), 2048);
        assert!(files(&folder) == before);
    }

    #[test]
    fn an_export_may_have_more_files_than_can_be_open() {
        let folder = Folder::with_scene(
            r#"Axiom ==> for (int i : 1:40) ([M(i) Material(texture = i + ".png") Box]);"#,
        );
        for number in 1..=40 {
            let picture = image::GrayImage::from_pixel(1, 1, [number].into());
            picture.save(folder.path(&format!("{number}.png"))).unwrap();
        }
        let script = "ulimit -n 30 && exec \"$0\" export scene.rgg -o a.obj";
        let mut shell = Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_boscage")]);
        let output = shell.current_dir(folder.path("")).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        assert_eq!(files(&folder).len(), 41 + 42);
    }

    #[test]
    fn a_new_site_is_whole_or_absent() {
        let folder = Folder::new();
        fail_on_a_full_disk(&folder, "new park", 100_000);
        assert!(files(&folder).is_empty());
        folder.run(&["new", "park"]);
    }

    fn send(signal: &str, child: &Child) {
        let kill = format!("kill -{signal} {}", child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    fn press_ctrl_c_until_it_ends(child: &mut Child) -> ExitStatus {
        wait_for(child, |child| send("INT", child))
    }

    /// Stops an export of several files in the middle of writing, and returns its exit status.
    fn stop_while_writing(stop: impl FnOnce(&mut Child) -> ExitStatus) -> ExitStatus {
        let folder = Folder::with_scene("Axiom ==> Arrange(20000) -multiply-> Sphere;");
        folder.write("a.obj", "earlier");
        folder.write("a.mtl", "earlier");
        let before = files(&folder);
        let mut child = folder.spawn(&words("export scene.rgg -o a.obj"));
        let is_writing = || {
            let mut entries = fs::read_dir(folder.path("")).unwrap().flatten();
            entries.any(|entry| entry.metadata().is_ok_and(|file| file.len() > 10_000))
        };
        while !is_writing() {
            assert_eq!(child.try_wait().unwrap(), None);
            sleep(PAUSE);
        }
        let status = stop(&mut child);
        assert!(files(&folder) == before);
        status
    }

    #[test]
    fn signals_leave_an_earlier_output_whole() {
        let once = |signal| {
            stop_while_writing(|child| {
                send(signal, child);
                child.wait().unwrap()
            })
        };
        assert_eq!(once("INT").code(), Some(130));
        assert_eq!(once("TERM").signal(), Some(15));
        assert_eq!(
            stop_while_writing(press_ctrl_c_until_it_ends).code(),
            Some(130)
        );
    }

    #[test]
    fn ctrl_c_stops_an_endless_model_under_every_command() {
        let folder =
            Folder::with_scene("public void run() { println(\"begun\"); while (true) {} }");
        for (command, name) in WRITERS
            .into_iter()
            .filter(|(command, _)| command.contains(".rgg"))
        {
            let mut child = folder.spawn(&words(&format!("{command} -o {name}")));
            child
                .stderr
                .as_mut()
                .unwrap()
                .read_exact(&mut [0; 6])
                .unwrap();
            send("INT", &child);
            assert_eq!(wait_for(&mut child, |_| {}).code(), Some(130), "{command}");
            assert_eq!(files(&folder).len(), 1, "{command}");
        }
    }

    #[test]
    fn a_second_ctrl_c_ends_a_command_that_cannot_heed_the_first() {
        let folder = Folder::with_scene(
            "public void run() { String s = \"leaf\"; for (int i : (1:20)) s += s; println(s); }",
        );
        let mut child = folder.spawn(&["run", "scene.rgg"]);
        // After this one byte is read, the command blocks on the full pipe.
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        assert_eq!(press_ctrl_c_until_it_ends(&mut child).code(), Some(130));
    }

    #[test]
    fn a_link_is_followed_and_permissions_are_kept_and_heeded() {
        let folder = Folder::with_scene(SCENE);
        let export = words("export scene.rgg -o link.csv");
        let real = folder.path("real.csv");
        symlink("real.csv", folder.path("link.csv")).unwrap();
        folder.run(&export);
        assert!(real.exists());
        folder.write("real.csv", "earlier");
        fs::set_permissions(&real, PermissionsExt::from_mode(0o440)).unwrap();
        assert!(folder.fail(&export).contains("read-only"));
        fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
        folder.run(&export);
        assert_eq!(folder.table("real.csv").len(), 60);
        assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }

    #[test]
    fn a_pipe_is_not_replaced_by_a_file() {
        let folder = Folder::with_scene(SCENE);
        let made = Command::new("mkfifo").arg(folder.path("a.csv")).status();
        assert!(made.unwrap().success());
        let message = folder.fail(&words("export scene.rgg -o a.csv"));
        assert!(message.contains("a pipe or a device"), "{message}");
    }
}
