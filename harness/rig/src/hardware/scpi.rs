//! SCPI over a raw TCP socket.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use crate::Fault;

/// No answer in text comes near this length.
const LONGEST_ANSWER: u64 = 4096;

/// The host and the port of a connection string, which is written `tcp-raw/HOST/PORT` as for libsigrok.
pub(crate) fn address(conn: &str) -> Option<(&str, u16)> {
    let (host, port) = conn.strip_prefix("tcp-raw/")?.split_once('/')?;
    Some((host, port.parse().ok()?)).filter(|_| !host.is_empty())
}

/// An open connection. After a fault its state is unknown, and it must be dropped.
pub(super) struct Scpi {
    /// What faults call the instrument.
    name: String,
    socket: BufReader<TcpStream>,
    patience: Duration,
}

impl Scpi {
    /// Connects. `patience` limits that, and each read and write after it.
    pub fn connect(name: &str, conn: &str, patience: Duration) -> Result<Scpi, Fault> {
        let socket = open_socket(conn, patience).map_err(|why| {
            let remedy = "check its power and network cable, its address in `conn`, and that no other program uses it";
            Fault::new(format!("cannot reach {name} at {conn}: {why}"), remedy)
        })?;
        Ok(Scpi { name: name.into(), socket: BufReader::new(socket), patience })
    }

    /// Sends a command that has no answer.
    pub fn send(&mut self, command: &str) -> Result<(), Fault> {
        tracing::trace!(instrument = self.name, command, "SCPI sent");
        let written = self.socket.get_mut().write_all(format!("{command}\n").as_bytes());
        written.map_err(|why| self.lost(command, &why))
    }

    /// Sends a command that has no answer, and waits until the instrument has carried it out.
    pub fn execute(&mut self, command: &str) -> Result<(), Fault> {
        self.send(command)?;
        self.query("*OPC?").map(drop)
    }

    /// Sends a query whose answer is a line of text.
    pub fn query(&mut self, query: &str) -> Result<String, Fault> {
        self.send(query)?;
        let answer = self.read_line().map_err(|why| self.lost(query, &why))?;
        tracing::trace!(instrument = self.name, answer, "SCPI received");
        Ok(answer)
    }

    /// Sends a query whose answer is a number.
    pub fn query_number(&mut self, query: &str) -> Result<f64, Fault> {
        let answer = self.query(query)?;
        answer.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| self.unexpected(query, &answer))
    }

    /// Sends a query whose answer is an IEEE 488.2 block of exactly `length` bytes.
    pub fn query_block(&mut self, query: &str, length: usize) -> Result<Vec<u8>, Fault> {
        self.send(query)?;
        let stated = self.read_block_length().map_err(|why| self.lost(query, &why))?;
        if stated != length {
            return Err(self.unexpected(query, &format!("{stated} bytes in place of {length}")));
        }
        let mut bytes = vec![0; length];
        let whole = self.socket.read_exact(&mut bytes).and_then(|()| self.read_line());
        whole.map(|_| bytes).map_err(|why| self.lost(query, &why))
    }

    /// The fault for an answer that makes no sense.
    pub fn unexpected(&self, query: &str, answer: &str) -> Fault {
        Fault::new(
            format!("{} answered `{query}` with `{}`", self.name, answer.escape_debug()),
            "check its `driver` and `conn`, and that nobody used its front panel during the run",
        )
    }

    fn read_line(&mut self) -> io::Result<String> {
        let mut line = Vec::new();
        self.socket.by_ref().take(LONGEST_ANSWER).read_until(b'\n', &mut line)?;
        if line.last() != Some(&b'\n') {
            return Err(io::Error::new(ErrorKind::UnexpectedEof, "its answer has no end"));
        }
        Ok(String::from_utf8_lossy(&line).trim().to_owned())
    }

    /// A block begins with `#`, a digit that counts the digits of its length, and that length.
    fn read_block_length(&mut self) -> io::Result<usize> {
        let malformed = || io::Error::new(ErrorKind::InvalidData, "its answer is not a block of data");
        let mut start = [0; 2];
        self.socket.read_exact(&mut start)?;
        let [b'#', count @ b'1'..=b'9'] = start else { return Err(malformed()) };
        let mut digits = vec![0; usize::from(count - b'0')];
        self.socket.read_exact(&mut digits)?;
        String::from_utf8_lossy(&digits).parse().map_err(|_| malformed())
    }

    fn lost(&self, command: &str, why: &io::Error) -> Fault {
        let cause = match why.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                format!("{} did not answer `{command}` for {:.1?}", self.name, self.patience)
            }
            _ => format!("{} failed at `{command}`: {why}", self.name),
        };
        Fault::new(cause, "check its power and network cable; if it is only slow, raise `patience` in the rig file")
    }
}

fn open_socket(conn: &str, patience: Duration) -> io::Result<TcpStream> {
    let malformed = || io::Error::new(ErrorKind::InvalidInput, "that is not `tcp-raw/HOST/PORT`");
    let mut connected = Err(io::Error::new(ErrorKind::NotFound, "the host has no address"));
    for candidate in address(conn).ok_or_else(malformed)?.to_socket_addrs()? {
        connected = connected.or_else(|_| TcpStream::connect_timeout(&candidate, patience));
    }
    let socket = connected?;
    socket.set_read_timeout(Some(patience))?;
    socket.set_write_timeout(Some(patience))?;
    socket.set_nodelay(true)?;
    Ok(socket)
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, TcpListener};

    use super::*;

    /// Asks for a block of four bytes, of an instrument on loopback that sends `answer` and hangs up.
    fn block(answer: &'static [u8]) -> Result<Vec<u8>, Fault> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let conn = format!("tcp-raw/127.0.0.1/{}", listener.local_addr().unwrap().port());
        std::thread::spawn(move || {
            let mut client = BufReader::new(listener.accept().unwrap().0);
            client.read_line(&mut String::new()).unwrap();
            client.get_mut().write_all(answer).unwrap();
        });
        Scpi::connect("the scope", &conn, Duration::from_secs(30))?.query_block(":WAV:DATA?", 4)
    }

    #[test]
    fn a_block_may_hold_line_ends_and_must_be_whole() {
        assert_eq!(block(b"#9000000004\n#\xff\0\n").unwrap(), b"\n#\xff\0");
        let broken: [(&[u8], &str); 5] = [
            (b"#9000000000\n", "0 bytes in place of 4"),
            (b"#9999999999", "999999999 bytes in place of 4"),
            (b"#14ab", "failed at `:WAV:DATA?`"),
            (b"#2x4abcd\n", "not a block"),
            (b"Command error\n", "not a block"),
        ];
        for (answer, words) in broken {
            let fault = block(answer).unwrap_err();
            assert!(fault.cause.contains(words), "{fault}");
        }
    }
}
