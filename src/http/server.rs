//! The listening socket. Connections are bounded, so that they cannot use up the store's descriptors.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use anyhow::{Context as _, anyhow};
use axum::serve::Listener;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Access;
use crate::config::HttpConfig;
use crate::monitor::Monitor;
use crate::notify::Deliveries;

/// Under the usual limit of 1,024 descriptors, and above the most event clients.
const MAX_CONNECTIONS: usize = 768;

pub struct Server {
    listener: std::net::TcpListener,
    address: SocketAddr,
    access: Access,
}

impl Server {
    /// The address that `config` names, and the rules for it. Nothing is opened.
    pub fn plan(config: &HttpConfig) -> anyhow::Result<(SocketAddr, Access)> {
        let listen = &config.listen;
        HttpConfig::check_address(listen).map_err(|cause| anyhow!("cannot listen: {cause}"))?;
        let addresses = listen.to_socket_addrs();
        let addresses = addresses.with_context(|| format!("cannot listen on {listen}"))?;
        let address = addresses.min_by_key(SocketAddr::is_ipv6);
        let address = address.with_context(|| format!("{listen} has no address"))?;
        Ok((address, Access::new(config, address)?))
    }

    pub fn bind(config: &HttpConfig) -> anyhow::Result<Self> {
        let (address, access) = Self::plan(config)?;
        let listener = std::net::TcpListener::bind(address)
            .with_context(|| format!("cannot listen on {address}"))?;
        listener.set_nonblocking(true)?;
        Ok(Self {
            address: listener.local_addr()?,
            listener,
            access,
        })
    }

    /// The page's address, for a browser on this machine.
    pub fn url(&self) -> String {
        match self.address.ip().is_unspecified() {
            true => format!("http://localhost:{}/", self.address.port()),
            false => format!("http://{}/", self.address),
        }
    }

    /// Serves on `runtime` until that is shut down.
    pub fn start(
        self,
        monitor: Arc<Monitor>,
        deliveries: Deliveries,
        runtime: &Runtime,
    ) -> io::Result<()> {
        let _entered = runtime.enter();
        let listener = BoundedListener {
            listener: TcpListener::from_std(self.listener)?,
            places: Arc::new(Semaphore::new(MAX_CONNECTIONS)),
        };
        let router = super::router(monitor, self.access, deliveries);
        runtime.spawn(axum::serve(listener, router).into_future());
        Ok(())
    }
}

struct BoundedListener {
    listener: TcpListener,
    places: Arc<Semaphore>,
}

impl Listener for BoundedListener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        let place = self.places.clone().acquire_owned().await;
        let _place = place.expect("the semaphore is never closed");
        let (stream, peer) = Listener::accept(&mut self.listener).await;
        // Without this, an event can wait 40 ms for the last one's acknowledgement.
        let _ = stream.set_nodelay(true);
        (Connection { stream, _place }, peer)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

struct Connection {
    stream: TcpStream,
    _place: OwnedSemaphorePermit,
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
