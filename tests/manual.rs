//! Runs every Rust block of the README and of `docs/` as a doctest.

macro_rules! pages {
    ($($page:ident),* $(,)?) => {
        $(
            #[cfg(doctest)]
            #[doc = include_str!(concat!("../docs/", stringify!($page), ".md"))]
            mod $page {}
        )*

        #[test]
        fn every_page_with_rust_in_it_is_listed() {
            let listed = [$(concat!(stringify!($page), ".md")),*];
            for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs")).unwrap() {
                let file = file.unwrap();
                let text = std::fs::read_to_string(file.path()).unwrap_or_default();
                let is_listed = listed.iter().any(|page| file.file_name() == *page);
                assert!(is_listed || !text.contains("```rust"), "add {file:?} to `pages!`");
            }
        }
    };
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

pages!(
    analysis,
    architecture,
    command,
    errors,
    functions,
    language,
    migrating,
    solving
);
