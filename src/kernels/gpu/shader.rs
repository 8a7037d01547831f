//! The shaders, built into the library.

use burn::backend::wgpu::{KernelSource, SourceTemplate};
use cubecl::prelude::{ExecutionMode, KernelId};

macro_rules! shaders {
    ($($name:ident: $($file:literal),+;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Shader {
            $($name),+
        }

        impl Shader {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$(Self::$name),+];

            /// Its files, end to end.
            pub fn text(self) -> &'static str {
                match self {
                    $(Self::$name => concat!(
                        include_str!("../../../shaders/prelude.wgsl"),
                        $(include_str!(concat!("../../../shaders/", $file, ".wgsl"))),+
                    )),+
                }
            }
        }
    };
}

shaders! {
    Thin: "row", "signal", "thin";
    Spectrum: "fft", "row", "signal", "spectrum";
    SpectrumAdjoint: "fft", "row", "spectrum_adjoint";
    Overlap: "row", "overlap";
    Convolve: "fft", "band", "convolve", "put_complex";
    ConvolveModulus: "fft", "band", "convolve", "put_modulus";
    ConvolvePull: "fft", "band", "convolve", "put_pull";
    ConvolveSlope: "fft", "band", "convolve", "put_slope";
    ConvolveAdjoint: "fft", "band", "convolve_adjoint";
    Unfold: "unfold";
    Mix: "spins", "mix", "mix_modulus";
    MixSlope: "spins", "mix", "mix_slope";
    MixAdjoint: "spins", "mix_adjoint";
    Sparse: "sparse";
}

impl Shader {
    /// Its `THREADS`.
    pub fn threads(self) -> usize {
        match self {
            Self::Mix | Self::MixSlope => 128,
            Self::MixAdjoint => 64,
            _ => 256,
        }
    }
}

impl KernelSource for Shader {
    fn source(&self) -> SourceTemplate {
        SourceTemplate::new(self.text())
    }

    fn id(&self) -> KernelId {
        // Otherwise naga puts a counter in every loop.
        KernelId::new::<Self>().info(*self).mode(ExecutionMode::Unchecked)
    }

    fn lang(&self) -> &'static str {
        "wgsl"
    }
}

/// `.ci/shaders` sets `TIMBREL_SHADERS` to a folder, and translates what this test writes there.
#[test]
fn every_shader_is_launched_with_the_threads_that_it_declares() {
    for shader in Shader::ALL {
        assert!(shader.text().contains(&format!("const THREADS = {}u;", shader.threads())));
        if let Some(folder) = std::env::var_os("TIMBREL_SHADERS") {
            let path = std::path::Path::new(&folder).join(format!("{shader:?}.wgsl"));
            std::fs::write(path, shader.text()).unwrap();
        }
    }
}
