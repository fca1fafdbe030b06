//! The listening socket.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;

use anyhow::{Context, anyhow};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use super::Access;
use super::connections::BoundedListener;
use super::router::router;
use crate::config::HttpConfig;
use crate::monitor::Monitor;
use crate::notify::Deliveries;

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

    pub fn address(&self) -> SocketAddr {
        self.address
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
        let listener = BoundedListener::new(TcpListener::from_std(self.listener)?);
        let router = router(monitor, self.access, deliveries);
        runtime.spawn(axum::serve(listener, router).into_future());
        Ok(())
    }
}
