//! Finds the logger among the serial ports, by its USB id. No port is opened to do so.

use serde::Serialize;
use tokio_serial::{SerialPortInfo, SerialPortType};

/// Arduino's two USB vendor ids.
const ARDUINO: [u16; 2] = [0x2341, 0x2a03];
const DUE_NATIVE: u16 = 0x003e;
const DUE_PROGRAMMING: u16 = 0x003d;

/// What is behind a port, likeliest logger first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    DueNative,
    /// Too slow for a scan.
    DueProgramming,
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Candidate {
    pub kind: Kind,
    pub port: String,
    /// As `vendor:product`, in hexadecimal.
    pub usb_id: Option<String>,
    pub product: Option<String>,
}

impl From<SerialPortInfo> for Candidate {
    fn from(info: SerialPortInfo) -> Self {
        let usb = match info.port_type {
            SerialPortType::UsbPort(usb) => Some(usb),
            _ => None,
        };
        let arduino = usb.as_ref().filter(|usb| ARDUINO.contains(&usb.vid));
        Self {
            kind: match arduino.map(|usb| usb.pid) {
                Some(DUE_NATIVE) => Kind::DueNative,
                Some(DUE_PROGRAMMING) => Kind::DueProgramming,
                _ => Kind::Other,
            },
            port: info.port_name,
            usb_id: usb
                .as_ref()
                .map(|usb| format!("{:04x}:{:04x}", usb.vid, usb.pid)),
            product: usb.and_then(|usb| usb.product),
        }
    }
}

/// The serial ports, likeliest logger first.
pub fn candidates() -> tokio_serial::Result<Vec<Candidate>> {
    // The library panics without this folder, which some containers lack.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").is_dir() {
        return Ok(Vec::new());
    }
    let ports = tokio_serial::available_ports()?;
    let mut candidates: Vec<_> = ports.into_iter().map(Candidate::from).collect();
    // macOS lists each device twice, and opening this form waits for a carrier.
    candidates.retain(|candidate| !candidate.port.starts_with("/dev/tty."));
    candidates.sort();
    Ok(candidates)
}

/// The one Due's native port, or why there is none.
pub fn find_logger() -> Result<String, String> {
    choose(&candidates().map_err(|error| format!("cannot list the serial ports: {error}"))?)
}

pub fn choose(candidates: &[Candidate]) -> Result<String, String> {
    let ports_of = |kind: Kind| -> Vec<&str> {
        let of_kind = candidates.iter().filter(|candidate| candidate.kind == kind);
        of_kind.map(|candidate| candidate.port.as_str()).collect()
    };
    match (
        &*ports_of(Kind::DueNative),
        &*ports_of(Kind::DueProgramming),
    ) {
        ([port], _) => Ok((*port).to_owned()),
        ([], []) => Err("no Arduino Due is plugged in; for another logger, set logger.port".into()),
        ([], [port, ..]) => Err(format!(
            "{port} is a Due's programming port, which is too slow; use its native port"
        )),
        // The wrong one could be watching another machine.
        (several, _) => Err(format!(
            "several Dues are plugged in ({}); set logger.port to one",
            several.join(", ")
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usb(port: &str, vid: u16, pid: u16) -> Candidate {
        Candidate::from(SerialPortInfo {
            port_name: port.into(),
            port_type: SerialPortType::UsbPort(tokio_serial::UsbPortInfo {
                vid,
                pid,
                serial_number: None,
                manufacturer: None,
                product: None,
            }),
        })
    }

    #[test]
    fn only_a_lone_native_port_is_chosen() {
        let modem = usb("modem", 0x1199, 0x003e);
        let slow = usb("slow", 0x2341, 0x003d);
        let (first, second) = (usb("a", 0x2341, 0x003e), usb("b", 0x2a03, 0x003e));
        assert_eq!(second.usb_id.as_deref(), Some("2a03:003e"));
        let all = [modem, slow, first, second];
        assert!(choose(&all[..1]).unwrap_err().contains("no Arduino Due"));
        assert!(choose(&all[..2]).unwrap_err().contains("programming port"));
        assert_eq!(choose(&all[..3]), Ok("a".into()));
        assert!(choose(&all).unwrap_err().contains("(a, b)"));
    }
}
