//! From bytes to a problem's tokens, and back to a plain module.

use quote::quote;
use sga_codegen::syntax::{FILE_BYTES, decode, find, parse, plain_module};

use crate::{accepted, errors, marked, with_body};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_and_line_ends_give_one_text() {
    let clean = format!("/// θ in 𝐫𝐚𝐝\n\n{}\n", with_body("", "a"));
    for ending in ["\n", "\r\n", "\r"] {
        for mark in ["", "\u{feff}"] {
            let text = mark.to_owned() + &clean.replace('\n', ending);
            for bytes in [
                utf16(&text, u16::to_le_bytes),
                utf16(&text, u16::to_be_bytes),
                text.into_bytes(),
            ] {
                assert_eq!(decode(&bytes).unwrap(), clean);
            }
        }
    }
}

#[test]
fn other_bytes_are_refused_with_their_line() {
    let wide = utf16("\u{feff}a\nb", u16::to_le_bytes);
    for (bytes, words) in [
        (
            b"a\r\nb\r// 20 \xB0C".to_vec(),
            "line 3 is not valid UTF-8\nhelp: save the file as UTF-8",
        ),
        (
            [&wide[..], &[0x00, 0xD8, b'c', 0]].concat(),
            "line 2 is not valid UTF-16",
        ),
        ([&wide[..], b"c"].concat(), "half a character"),
        (b"\xFF\xFE\0\0a\0\0\0".to_vec(), "UTF-32"),
        (b"a\0\0\0b\0\0\0".to_vec(), "line 1 is not UTF-8 or UTF-16"),
        (vec![b' '; FILE_BYTES + 1], "limit of 512 KiB"),
    ] {
        let message = decode(&bytes).unwrap_err()[0].to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn spans_fit_the_text_after_any_start() {
    for start in [
        "",
        "\u{feff}",
        "#!/usr/bin/env sgä '\n",
        "#![no_std]\n//! é\n",
        "const S: S = S {};",
    ] {
        let text = start.to_owned() + &with_body("", "a.sine()");
        assert_eq!(
            marked(&text, errors(&text)[0].location.unwrap()),
            "sine",
            "{start}"
        );
        assert_eq!(accepted(&text.replace("sine", "sin")).name, "plant");
    }
    let text = "mod a { fn b( }";
    assert!(errors(text)[0].to_string().contains("unmatched bracket"));
    assert!(
        errors("// #[sga_problem]\nmod a {}")[0]
            .message
            .contains("no problem")
    );
}

#[test]
fn several_problems_need_a_name() {
    let problem = |name, width| {
        with_body("", "a")
            .replace("plant", name)
            .replace("[1, 1]", width)
    };
    let (first, second, third) = (
        problem("arm", "[1, 1]"),
        problem("rotor", "[2, 2]"),
        problem("arm", "[3, 3]"),
    );
    let text = format!("{first} pub mod outer {{ {second} mod inner {{ {third} }} }}");
    for (name, width) in [
        ("arm", 1.0),
        ("rotor", 2.0),
        ("outer::rotor", 2.0),
        ("inner::arm", 3.0),
    ] {
        let problem = parse(&find(&text, Some(name)).unwrap()).unwrap();
        assert_eq!(problem.options.region[0], width);
    }
    let message = |name| find(&text, name).unwrap_err()[0].to_string();
    for words in [
        "`arm`",
        "`outer::rotor`",
        "`outer::inner::arm`",
        "--problem NAME",
    ] {
        assert!(message(None).contains(words), "{}", message(None));
    }
    assert!(message(Some("amr")).contains("did you mean `arm`?"));
}

#[test]
fn the_plain_module_is_rust() {
    let module = quote! {
        /// Documented.
        pub mod plant {
            pub struct Params { #[param(default = 1.0, range = 0.0..=2.0)] pub k: f64 }
            #[holonomic(equation = dy, initial = [1.0])]
            pub fn known(t: f32) -> f32;
            #[holonomic(broken)]
            fn unknown(x: f64) -> f64;
            const K: f64 = 1.0;
        }
    };
    let expected = quote! {
        #[allow(dead_code, unused_imports)]
        /// Documented.
        pub mod plant {
            pub struct Params { pub k: f64 }
            #[allow(clippy::unnecessary_cast)]
            pub fn known(t: f32) -> f32 { series::known(t as f64) as _ }
            #[allow(clippy::unnecessary_cast)]
            fn unknown(x: f64) -> f64 { let _ = x; f64::NAN as _ }
            const K: f64 = 1.0;
            fn control() {}
        }
    };
    let body_of = |name: &str| (name == "known").then(|| quote!(series::known));
    let plain = plain_module(
        &module,
        quote!(
            fn control() {}
        ),
        &body_of,
    );
    assert_eq!(plain.to_string(), expected.to_string());

    for other in [
        quote!(),
        quote!(
            fn f() {}
        ),
        quote!(
            mod m;
        ),
        quote!(+ +),
    ] {
        assert_eq!(
            plain_module(&other, quote!(extra), &body_of).to_string(),
            other.to_string()
        );
    }
}
