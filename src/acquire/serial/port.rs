//! One open port, with each system's way of showing an unplug turned into an error.

use std::io;
use std::time::Duration;

use tokio_serial::SerialPortBuilder;

pub use system::Port;

fn builder(name: &str, baud: u32) -> SerialPortBuilder {
    // The Due sends nothing until DTR is raised.
    tokio_serial::new(name, baud).dtr_on_open(true)
}

fn unplugged() -> io::Error {
    io::Error::other("it was unplugged")
}

#[cfg(unix)]
mod system {
    use std::fs::Metadata;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    use tokio::io::AsyncReadExt;
    use tokio::runtime::Runtime;
    use tokio_serial::{ErrorKind, SerialPortBuilderExt, SerialStream};

    use super::*;

    pub struct Port {
        stream: SerialStream,
        runtime: Runtime,
        name: String,
        identity: [u64; 3],
    }

    impl Port {
        pub fn open(name: &str, baud: u32) -> Result<Self, String> {
            Self::try_open(name, baud).map_err(|error| {
                let hint = match error.kind() {
                    io::ErrorKind::PermissionDenied => {
                        "; the user must be in its group, often dialout"
                    }
                    _ => "",
                };
                format!("cannot open {name}: {error}{hint}")
            })
        }

        fn try_open(name: &str, baud: u32) -> io::Result<Self> {
            let device = std::fs::metadata(name)?;
            if !device.file_type().is_char_device() {
                let cause = "it is not a serial port; `ebmon replay` reads captures";
                return Err(io::Error::other(cause));
            }
            // A pseudo-terminal stays locked after its reader is killed, which would bar a resume.
            let is_pty = std::fs::canonicalize(name)?.starts_with("/dev/pts");
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()?;
            let stream = {
                let _entered = runtime.enter();
                builder(name, baud).exclusive(!is_pty).open_native_async()
            };
            let stream = stream.map_err(|error| match error.kind() {
                // The device was there a moment ago.
                ErrorKind::NoDevice => io::Error::other("another program is using it"),
                _ => error.into(),
            })?;
            Ok(Self {
                stream,
                runtime,
                name: name.to_owned(),
                identity: identity(&device),
            })
        }

        /// Reads what has come, or gives 0 if nothing comes within `limit`.
        pub fn read(&mut self, buffer: &mut [u8], limit: Duration) -> io::Result<usize> {
            let read = async { tokio::time::timeout(limit, self.stream.read(buffer)).await };
            match self.runtime.block_on(read) {
                // After an unplug, reads give 0 for ever, or fail, or hang.
                Ok(Ok(0)) => Err(unplugged()),
                Ok(Err(error)) if error.kind() == io::ErrorKind::BrokenPipe => Err(unplugged()),
                Ok(result) => result,
                Err(_) => match std::fs::metadata(&self.name) {
                    Ok(device) if identity(&device) == self.identity => Ok(0),
                    _ => Err(unplugged()),
                },
            }
        }
    }

    /// Differs once the name leads to another device, or to the same one plugged in again.
    fn identity(device: &Metadata) -> [u64; 3] {
        [device.dev(), device.ino(), device.rdev()]
    }
}

/// On Windows, asynchronous reads are slow or never complete, so these block.
#[cfg(not(unix))]
mod system {
    use tokio_serial::SerialPort;

    use super::*;

    pub struct Port(Box<dyn SerialPort>);

    impl Port {
        pub fn open(name: &str, baud: u32) -> Result<Self, String> {
            let port = builder(name, baud).open().map(Self);
            port.map_err(|error| format!("cannot open {name}, which is absent or in use: {error}"))
        }

        /// Reads what has come, or gives 0 if nothing comes within `limit`.
        pub fn read(&mut self, buffer: &mut [u8], limit: Duration) -> io::Result<usize> {
            if self.0.timeout() != limit {
                self.0.set_timeout(limit)?;
            }
            match self.0.read(buffer) {
                Ok(0) => Err(unplugged()),
                Err(error) if error.kind() == io::ErrorKind::TimedOut => {
                    self.0.bytes_to_read().map(|_| 0).map_err(|_| unplugged())
                }
                result => result,
            }
        }
    }
}
