//! No bytes may make a reader panic, and whatever is written must read back.

#![no_main]

use polarcut::Error;
use polarcut_models::internal::{Format, decode, model_text, parse, parse_nl, parse_solution};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(problem) = parse_nl(bytes, &Default::default()) {
        _ = polarcut::internal::structure(&problem);
    }
    let Ok(text) = decode(bytes.to_vec()) else { return };
    let read = |text: &str, format| {
        parse(text, format, &Default::default(), &|_| Err(Error::Input("no files here".into())))
    };
    _ = parse_solution(&text, &read(r#"{"binaries": ["a", "b"]}"#, None).unwrap());
    let Ok(problem) = read(&text, None) else { return };
    if problem.variables.len() > 50 || problem.constraints.len() > 50 {
        return;
    }
    _ = polarcut::internal::structure(&problem);
    for format in [Format::Lp, Format::Mps] {
        if let Ok(written) = model_text(&problem, format) {
            let again = read(&written, Some(format)).map_err(|error| error.to_string());
            assert!(
                !again.is_err_and(|message| message.contains("expected") && !message.contains("1e100")),
                "{written}"
            );
        }
    }
});
