//! What each release's users stored and scripted, as `compatibility/` keeps it.

use serde_json::Value;
use wafersim_testing::repository;

use crate::Desk;

/// Everything in `stored` must still be there, and the same. Later releases may add keys, and a list may be stored cut short.
fn assert_kept(stored: &Value, now: &Value, place: &str) {
    match (stored, now) {
        (Value::Object(stored), Value::Object(now)) => {
            for (key, value) in stored {
                assert_kept(
                    value,
                    now.get(key).unwrap_or_else(|| panic!("{place}.{key} is gone")),
                    &format!("{place}.{key}"),
                );
            }
        }
        (Value::Array(stored), Value::Array(now)) if stored.len() <= now.len() => {
            stored.iter().zip(now).for_each(|(stored, now)| assert_kept(stored, now, place));
        }
        // A star stands for a key whose value a release is free to change, such as a message or a count of gates.
        (Value::String(any), _) if any == "*" => {}
        _ => assert_eq!(stored, now, "{place}"),
    }
}

#[test]
fn every_release_s_files_flags_and_keys_still_work() {
    let releases = std::fs::read_dir(repository("compatibility")).unwrap().map(|entry| entry.unwrap().path());
    let releases: Vec<_> = releases.filter(|path| path.is_dir()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let desk = Desk::empty();
        for entry in std::fs::read_dir(&release).unwrap().map(Result::unwrap) {
            std::fs::copy(entry.path(), desk.path("").join(entry.file_name())).unwrap();
        }
        for line in desk.read("results.jsonl").lines() {
            let (command, status, stored): (String, i32, Value) = serde_json::from_str(line).unwrap();
            assert_kept(
                &stored,
                &serde_json::from_str(&desk.expect(status, &format!("{command} --json")).stdout).unwrap(),
                &command,
            );
        }
        for (command, flags) in desk.read("flags.txt").lines().map(|line| line.split_once(": ").unwrap()) {
            let help = desk.run(&format!("{command} --help"));
            flags.split(' ').for_each(|flag| {
                assert!(help.split_whitespace().any(|word| word == flag), "{command} {flag}")
            });
        }
    }
}
