//! Opens the library and listens.

use super::catalogue::Catalogue;
use super::guard::{self, Guard};
use super::metrics::Metrics;
use super::routes::{self, Site};
use super::sortings::Sortings;
use super::sounds::Sounds;
use super::{assets, selection};
use crate::job::Task;
use crate::similarity::{Library, Searcher};
use crate::{Device, Error, Result};
use axum::Router;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The options of [`Server::open`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServeOptions {
    /// The address to listen on. Anyone who can reach it can use the page, with no password.
    pub address: IpAddr,
    /// The port, or 0 for any that is free.
    pub port: u16,
    /// Host names to answer to, besides `localhost` and plain addresses.
    pub allowed_hosts: Vec<String>,
    /// A text file that names the notes to sort. `None` is one of each instrument and technique.
    pub list: Option<PathBuf>,
    /// The folder for the sortings. `None` is the library's path with `.judgments` added.
    pub judgments: Option<PathBuf>,
}

impl Default for ServeOptions {
    fn default() -> Self {
        let address = Ipv4Addr::LOCALHOST.into();
        Self { address, port: 8440, allowed_hosts: Vec::new(), list: None, judgments: None }
    }
}

/// A server that has its port, and answers once it is [run](Server::run).
#[derive(Debug)]
pub struct Server {
    socket: TcpListener,
    address: SocketAddr,
    judgments: PathBuf,
    router: Router,
}

impl Server {
    /// [`open`](Self::open), with nobody to hear the warnings.
    pub fn bind(library: &Path, options: &ServeOptions, device: &Device) -> Result<Self> {
        Self::open(library, options, &Task::new(device))
    }

    /// Opens the library at this path, picks the notes to sort, and takes the port. Warnings about
    /// the sounds that are played reach the task whenever it is [checked](Task::check).
    pub fn open(library: &Path, options: &ServeOptions, task: &Task) -> Result<Self> {
        let wanted = SocketAddr::new(options.address, options.port);
        let socket = TcpListener::bind(wanted).map_err(|cause| cannot_listen(wanted, &cause))?;
        let address = socket.local_addr().map_err(|cause| cannot_listen(wanted, &cause))?;
        let site = open_site(library, options, task)?;
        if !address.ip().is_loopback() {
            task.warn(
                "anyone who can reach this machine can hear the library and change any sorting",
            );
        }
        let judgments = site.sortings.folder.clone();
        let guard =
            Guard { loopback: address.ip().is_loopback(), names: options.allowed_hosts.clone() };
        let guard = axum::middleware::from_fn_with_state(Arc::new(guard), guard::check);
        let router = assets::router().merge(routes::router(site)).layer(guard);
        Ok(Self { socket, address, judgments, router })
    }

    /// Where a browser on this machine finds the page.
    pub fn url(&self) -> String {
        match self.address.ip().is_unspecified() {
            true => format!("http://localhost:{}/", self.address.port()),
            false => format!("http://{}/", self.address),
        }
    }

    /// The folder in which the sortings are saved.
    pub fn judgments(&self) -> &Path {
        &self.judgments
    }

    /// Answers requests until the process ends. Every change is on disk before it is
    /// acknowledged, so the process may be ended at any time.
    pub fn run(self) -> Result<()> {
        let Self { socket, address, router, .. } = self;
        let serve = async {
            socket.set_nonblocking(true)?;
            axum::serve(tokio::net::TcpListener::from_std(socket)?, router).await
        };
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .max_blocking_threads(32)
            .build();
        runtime
            .and_then(|runtime| runtime.block_on(serve))
            .map_err(|cause| cannot_listen(address, &cause))
    }
}

fn cannot_listen(address: SocketAddr, cause: &std::io::Error) -> Error {
    Error::Settings(format!("cannot listen on {address}: {cause}; choose another port or address"))
}

fn open_site(path: &Path, options: &ServeOptions, task: &Task) -> Result<Site> {
    let catalogue = Arc::new(Catalogue::new(Library::open(path)?));
    if catalogue.library.is_empty() {
        return Err(Error::file(path, "this library has no notes"));
    }
    let plain = Searcher::prepare(&catalogue.library, None, task)?;
    let offered = match &options.list {
        Some(list) => selection::listed(&catalogue, list, task)?,
        None => selection::representatives(&catalogue, &plain)?,
    };
    let folder =
        options.judgments.clone().unwrap_or_else(|| path.with_added_extension("judgments"));
    // Better to learn now than after half an hour's sorting that nothing can be saved.
    let trial = std::fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(&folder));
    trial.map_err(|cause| Error::io(&folder, cause))?;
    let sortings =
        Arc::new(Sortings::new(folder, Arc::clone(&catalogue), offered, options.list.is_some()));
    let metrics =
        Metrics::new(Arc::clone(&catalogue), Arc::clone(&sortings), plain, task.device().clone());
    Ok(Site {
        name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        sounds: Sounds::new(Arc::clone(&catalogue), task),
        metrics: Arc::new(metrics),
        catalogue,
        sortings,
    })
}
