//! The parser of Kymatio's arguments.

use crate::common;
use proptest::prelude::*;
use timbrel::Kymatio;

#[test]
fn arguments_read_as_python_or_json_write_them() {
    let plain: Kymatio = "J=8, Q=(8,1), J_fr=3, T=256".parse().unwrap();
    for text in [
        "J = 8,Q = 8 , J_fr = 3, T=2**8,",
        "T=256.0, J_fr=3, Q=[8, 1], J=8, F=None, Q_fr=(1,), format='time'",
        r#"{"J": 8, "Q": [8, 1], "J_fr": 3, "T": 256}"#,
    ] {
        assert_eq!(text.parse::<Kymatio>().unwrap(), plain, "{text}");
    }
}

#[test]
fn mistakes_are_named() {
    for (text, words) in [
        ("J=8, Q=8", "J_fr are required"),
        ("J=8, Q=8, J_fr=3, j=2", "\"j\" is not one of"),
        ("J=8, J=9, Q=8, J_fr=3", "twice"),
        ("J=99, Q=8, J_fr=3", "from 1 to 20"),
        ("J=8, Q=(8,1,1), J_fr=3", "one number or two"),
        ("J=8, Q=8, J_fr=3, T=0", "T is \"0\""),
        ("J=8, Q=8, J_fr=3, stride=3", "power of two"),
        ("Scattering1D(Q=8)", "J is required"),
        ("Scattering1D(J=8, J_fr=3)", "\"J_fr\" is not one of"),
        ("Scattering1D(J=8, max_order=3)", "from 1 to 2"),
        ("Scattering1D(J=8, stride=4, oversampling=1)", "incompatible"),
        ("Scattering1D(J=8, stride=4, T=global)", "incompatible"),
    ] {
        let message = text.parse::<Kymatio>().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

proptest! {
    #![proptest_config(common::seeded(500))]

    #[test]
    fn what_is_read_survives_being_written(
        text in r"J=[0-9], ?Q=(\([0-9],[0-9]\)|[0-9]), J_fr=[0-9](, (T|F|stride|Q_fr|format|\PC)=([0-9.]{1,3}|global|joint|\PC{0,3})){0,2}|Scattering1D\(J=[0-9](, (Q|T|stride|max_order|oversampling|\PC)=([0-9.]{1,2}|global|\PC{0,3})){0,3}\)"
    ) {
        match text.parse::<Kymatio>() {
            Ok(arguments) => prop_assert_eq!(arguments.to_string().parse::<Kymatio>().unwrap(), arguments),
            Err(error) => prop_assert!(error.to_string().starts_with("Kymatio's arguments: ")),
        }
    }
}
