//! A sequence of shaders: built on the host, uploaded once, and run for any batch.

use super::shader::Shader;
use super::step::{GRID_WIDTH, MOST_WORK, Piece, SLOTS, Slot, Step};
use super::{fault, traffic};
use burn::backend::TensorMetadata;
use burn::backend::wgpu::{CubeDim, CubeTensor, SourceKernel, into_contiguous};
use burn_cubecl::{CubeDevice, ops::numeric::empty_device_contiguous_dtype};
use bytemuck::cast_slice;
use cubecl::CubeCount;
use cubecl::client::Client;
use cubecl::server::{Handle, KernelArguments};
use std::sync::{Mutex, PoisonError};

pub struct Program {
    /// The length of a batch row in each [`Slot`].
    lengths: [usize; SLOTS],
    steps: Vec<Step>,
}

impl Program {
    pub fn new(input: usize, derivative: usize, output: usize) -> Self {
        Self { lengths: [input, derivative, output, 0, 0, 0], steps: Vec::new() }
    }

    /// Makes room for `length` numbers in a working buffer.
    pub fn reserve(&mut self, slot: Slot, length: usize) {
        self.lengths[slot as usize] = self.lengths[slot as usize].max(length);
    }

    pub fn push(&mut self, step: Step) {
        if !step.pieces.is_empty() {
            self.steps.push(step);
        }
    }

    pub fn upload(self, like: &CubeTensor) -> Uploaded {
        let create = |bytes: &[u8]| like.client.create_from_slice(bytes);
        let upload = |step: Step| {
            let table = step.table(&self.lengths);
            Dispatch {
                shader: step.shader,
                constants: table.len() + 4 * step.taps.len(),
                table: create(cast_slice(&table)),
                taps: (!step.taps.is_empty()).then(|| create(cast_slice(&step.taps))),
                slots: step.slots,
                pieces: step.pieces,
                moved: step.moved,
            }
        };
        let dispatches = self.steps.into_iter().map(upload).collect();
        let (device, start) = (like.device.clone(), create(&[0; 8]));
        Uploaded { device, lengths: self.lengths, start, dispatches }
    }
}

struct Dispatch {
    shader: Shader,
    slots: Vec<Slot>,
    pieces: Vec<Piece>,
    table: Handle,
    taps: Option<Handle>,
    /// The numbers in the table and the taps, and those moved for each row of a batch.
    constants: usize,
    moved: usize,
}

pub struct Uploaded {
    pub device: CubeDevice,
    lengths: [usize; SLOTS],
    /// The origin of a dispatch that starts at the first workgroup and row.
    start: Handle,
    dispatches: Vec<Dispatch>,
}

impl Uploaded {
    pub fn run(&self, input: Option<CubeTensor>, derivative: Option<CubeTensor>) -> CubeTensor {
        let [input, derivative] = [input, derivative].map(|tensor| tensor.map(into_contiguous));
        let like = input.as_ref().or(derivative.as_ref()).expect("a program reads something");
        let (client, batch) = (&like.client, like.shape()[0]);
        let shape = [batch, self.lengths[Slot::Output as usize]].into();
        let output =
            empty_device_contiguous_dtype(client.clone(), like.device.clone(), shape, like.dtype);
        let mut buffers: [Option<Handle>; SLOTS] = Default::default();
        for (buffer, tensor) in
            buffers.iter_mut().zip([input.as_ref(), derivative.as_ref(), Some(&output)])
        {
            *buffer = tensor.map(|tensor| tensor.handle.clone());
        }
        for dispatch in &self.dispatches {
            // A shader binds all of its buffers, even one that these items do not touch.
            let mut bind = |slot: usize| {
                let create = || client.empty(4 * (batch * self.lengths[slot]).max(4));
                buffers[slot].get_or_insert_with(create).clone()
            };
            let bound: Vec<_> = dispatch.slots.iter().map(|&slot| bind(slot as usize)).collect();
            self.launch(client, dispatch, &bound, batch);
            traffic::count_numbers(dispatch.constants + batch * dispatch.moved);
        }
        output
    }

    fn launch(&self, client: &Client, dispatch: &Dispatch, buffers: &[Handle], batch: usize) {
        let Dispatch { shader, pieces, table, taps, .. } = dispatch;
        for Piece { workgroups, work } in pieces {
            let together = ((MOST_WORK / work.max(&1)) as usize).clamp(1, GRID_WIDTH);
            for first in (0..batch).step_by(together) {
                let rows = together.min(batch - first);
                let origin = match [workgroups.start as u32, first as u32] {
                    [0, 0] => self.start.clone(),
                    origin => client.create_from_slice(cast_slice(&origin)),
                };
                let bound = [table, &origin].into_iter().chain(buffers).chain(taps);
                make_room(client, work * rows as u64);
                fault::inject();
                traffic::count_own_dispatch();
                client.launch(
                    Box::new(SourceKernel::new(*shader, CubeDim::new_1d(shader.threads() as u32))),
                    CubeCount::Static(workgroups.len() as u32, rows as u32, 1),
                    KernelArguments::new()
                        .with_buffers(bound.cloned().map(Handle::binding).collect()),
                );
            }
        }
    }
}

/// Submits what is queued if `work` more would make the submission too long.
fn make_room(client: &Client, work: u64) {
    static QUEUED: Mutex<u64> = Mutex::new(0);
    let mut queued = QUEUED.lock().unwrap_or_else(PoisonError::into_inner);
    if *queued + work > MOST_WORK {
        // A failure shows again when the result is read.
        drop(client.flush());
        *queued = 0;
    }
    *queued += work;
}
