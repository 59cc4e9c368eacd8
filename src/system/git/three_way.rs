//! Merging three versions of a file, with no repository.

use git2::{MergeFileInput, ObjectType, Oid};

/// Whether the base, our and their version merge with no conflict into the blob with this id.
pub fn merges_to(versions: [&[u8]; 3], blob: &str) -> bool {
    // This also sets the library up, which merging alone does not.
    if Oid::hash_object(ObjectType::Blob, &[]).is_err() {
        return false;
    }
    let [base, ours, theirs] = versions.map(|content| {
        let mut input = MergeFileInput::new();
        input.content(content);
        input
    });
    let merged = git2::merge_file(&base, &ours, &theirs, None).ok();
    let merged = merged.filter(git2::MergeFileResult::is_automergeable);
    let id = merged.and_then(|it| Oid::hash_object(ObjectType::Blob, it.content()).ok());
    id.is_some_and(|id| id.to_string() == blob)
}
