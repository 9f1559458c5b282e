use super::*;
use crate::{Complex64, Vec3};

fn store(folder: &Path, problem: &str) -> Store {
    Store::new(folder, Writer::default().put(problem).digest())
}

#[test]
fn every_flipped_bit_and_every_cut_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let store = store(folder.path(), "a");
    store.put("x", b"currents").unwrap();
    assert_eq!((store.get("x").unwrap(), store.names()), (b"currents".to_vec(), vec!["x".to_string()]));
    let whole = fs::read(store.path("x")).unwrap();
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&flipped[..], &whole[..at]] {
            fs::write(store.path("x"), damaged).unwrap();
            assert_eq!(store.get("x"), None, "byte {at}");
        }
    }
}

#[test]
fn a_record_under_another_name_or_fingerprint_is_not_read() {
    let folder = tempfile::tempdir().unwrap();
    let [ours, theirs] = ["a", "b"].map(|problem| store(folder.path(), problem));
    theirs.put("x", b"theirs").unwrap();
    assert_eq!((ours.names().len(), ours.foreign()), (0, vec![theirs.path("x")]));
    fs::copy(theirs.path("x"), ours.path("x")).unwrap();
    fs::copy(theirs.path("x"), theirs.path("y")).unwrap();
    assert_eq!((ours.get("x"), theirs.get("y")), (None, None));
}

#[test]
fn a_write_that_fails_leaves_the_old_file_and_no_draft() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("file");
    fs::write(&target, "old").unwrap();
    let full = Draft::write(&target, |out| out.write_all(b"new").and(Err(io::ErrorKind::StorageFull.into())));
    assert!(full.is_err_and(|error| error.to_string().contains("file: ")));
    assert_eq!((files(folder.path()).count(), fs::read(&target).unwrap()), (1, b"old".to_vec()));
}

#[test]
fn files_that_are_replaced_together_all_stay_if_one_cannot_be() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let contents = || ["gone", "kept", "new"].map(|name| fs::read_to_string(path(name)).unwrap_or_default());
    let replace = || {
        let drafts = ["kept", "new", "last"].map(|name| Draft::write(&path(name), |out| write!(out, "after")).unwrap());
        Draft::publish_all(drafts.into(), &[path("gone")])
    };
    ["gone", "kept"].iter().for_each(|name| fs::write(path(name), "before").unwrap());
    fs::create_dir(path("last")).unwrap();
    assert!(replace().is_err_and(|error| error.to_string().contains("last: ")));
    assert_eq!((contents(), files(folder.path()).count()), (["before", "before", ""].map(String::from), 3));

    fs::remove_dir(path("last")).unwrap();
    replace().unwrap();
    assert_eq!((contents(), files(folder.path()).count()), (["", "after", "after"].map(String::from), 3));
}

#[cfg(unix)]
#[test]
fn a_file_is_overwritten_through_its_link_and_keeps_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, PermissionsExt::from_mode(0o600)).unwrap();
    symlink(&file, &link).unwrap();
    overwrite(&link, |out| write!(out, "new")).unwrap();
    assert_eq!((fs::read_to_string(&file).unwrap().as_str(), link.is_symlink()), ("new", true));
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn values_come_back_and_short_input_is_refused() {
    let value = (vec![Some(Vec3([Complex64::new(-0.0, 1e-310); 3])), None], (String::from("µ"), [usize::MAX, 0]));
    let bytes = Writer::default().put(&value).into_bytes();
    let read = |bytes| Reader::new(bytes).get::<(Vec<Option<Vec3<Complex64>>>, (String, [usize; 2]))>();
    assert_eq!(read(&bytes), Some(value));
    assert!((0..bytes.len()).all(|end| read(&bytes[..end]).is_none()));
}

#[test]
fn a_rounded_digest_ignores_the_last_bits_only() {
    let digest = |x: f64| Writer::rounding().put(&x).digest();
    assert!(digest(1.0) == digest(1f64.next_down()) && digest(0.0) == digest(-0.0));
    assert_ne!(digest(1.0), digest(1.0 + 1e-11));
    let complex = |im: f64| Writer::rounding().put(&Complex64::new(0.7, im)).digest();
    assert!(complex(1e-17) == complex(-3e-17) && complex(0.0) != complex(1e-11));
}
