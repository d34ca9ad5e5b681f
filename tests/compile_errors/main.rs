//! Every message of the macro, with the tokens that it points at, and no error that follows from it.
//!
//! Some of the words are rustc's, and change with its version. To write the expected files anew,
//! run with `TRYBUILD=overwrite`, and read the difference.

#[test]
fn each_mistake_gets_its_message() {
    trybuild::TestCases::new().compile_fail("compile_errors/cases/*.rs");
}
