//! TLS under ureq with the same trust as MQTT has. ureq's own TLS takes no verifier.

use std::io::{Read, Write};
use std::sync::Arc;

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, StreamOwned};
use ureq::config::Config;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    Buffers, ConnectProxyConnector, ConnectionDetails, Connector, Either, LazyBuffers, NextTimeout,
    TcpConnector, Transport, TransportAdapter,
};
use ureq::{Agent, Error};

/// Holds a TLS record, and any answer's head.
const BUFFER_BYTES: usize = 64 << 10;

pub fn agent(config: Config, tls: Arc<ClientConfig>) -> Agent {
    let plain = ().chain(ConnectProxyConnector::default());
    let connector = plain.chain(TcpConnector::default()).chain(Tls(tls));
    Agent::with_parts(config, connector, DefaultResolver::default())
}

#[derive(Debug)]
struct Tls(Arc<ClientConfig>);

#[derive(Debug)]
struct Encrypted {
    stream: Box<TlsStream>,
    buffers: LazyBuffers,
}

struct TlsStream(StreamOwned<ClientConnection, TransportAdapter>);

impl std::fmt::Debug for TlsStream {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.conn.fmt(out)
    }
}

impl<Plain: Transport> Connector<Plain> for Tls {
    type Out = Either<Plain, Encrypted>;

    fn connect(
        &self,
        details: &ConnectionDetails,
        plain: Option<Plain>,
    ) -> Result<Option<Self::Out>, Error> {
        let plain = match plain {
            Some(plain) if details.needs_tls() => plain,
            other => return Ok(other.map(Either::A)),
        };
        let host = details.uri.host().unwrap_or_default();
        let name = ServerName::try_from(host.trim_matches(['[', ']']).to_owned());
        let name = name.map_err(|_| Error::HostNotFound)?;
        let session = ClientConnection::new(self.0.clone(), name).map_err(std::io::Error::other)?;
        let socket = TransportAdapter::new(plain.boxed(), details.current_time.clone());
        Ok(Some(Either::B(Encrypted {
            // The first write shakes hands.
            stream: Box::new(TlsStream(StreamOwned::new(session, socket))),
            buffers: LazyBuffers::new(BUFFER_BYTES, BUFFER_BYTES),
        })))
    }
}

impl Transport for Encrypted {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, bytes: usize, timeout: NextTimeout) -> Result<(), Error> {
        let stream = &mut self.stream.0;
        stream.sock.set_timeout(timeout);
        stream.write_all(&self.buffers.output()[..bytes])?;
        Ok(stream.flush()?)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        let stream = &mut self.stream.0;
        stream.sock.set_timeout(timeout);
        let bytes = stream.read(self.buffers.input_append_buf())?;
        self.buffers.input_appended(bytes);
        Ok(bytes > 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.0.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}
