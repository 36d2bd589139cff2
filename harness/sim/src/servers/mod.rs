//! The bench's instruments on loopback TCP, for libsigrok's real drivers.

mod beaglelogic;
mod dp832;
mod ds1000z;

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use guardband_decode::Role;
use guardband_rig::Signal;

use self::beaglelogic::BeagleLogic;
use self::dp832::Dp832;
use self::ds1000z::Ds1000z;
use crate::VirtualBench;
use crate::fixture::Net;

const POLL: Duration = Duration::from_micros(500);
/// No command of these protocols comes near this length.
const LONGEST_LINE: usize = 1024;

/// An instrument that takes commands as lines of text.
trait Protocol: Send {
    /// `client` tells connections apart. The result is the bytes to answer with.
    fn command(&mut self, client: usize, command: &str) -> Vec<u8>;

    /// Appends what it sends unasked. `false` closes the connection.
    fn stream(&mut self, _client: usize, _bytes: &mut Vec<u8>) -> bool {
        true
    }

    fn disconnected(&mut self, _client: usize) {}
}

/// An answer in text as it is sent, or nothing.
fn line(answer: Option<String>) -> Vec<u8> {
    answer.map(|text| (text + "\n").into_bytes()).unwrap_or_default()
}

/// Listens on 127.0.0.1 until it is dropped.
pub struct Server {
    port: u16,
    _service: Arc<Mutex<Service>>,
}

impl Server {
    pub fn port(&self) -> u16 {
        self.port
    }
}

impl VirtualBench {
    /// A BeagleLogic, for `beaglelogic:conn=tcp-raw/127.0.0.1/PORT`, with these roles on its inputs in order.
    pub fn serve_beaglelogic(&self, roles: &[Role]) -> io::Result<Server> {
        self.serve_analyzer(roles.iter().map(|role| self.net_of(*role)).collect(), 1.0)
    }

    /// A BeagleLogic whose clock runs `speed` times as fast as it should.
    pub(crate) fn serve_analyzer(&self, inputs: Vec<Net>, speed: f64) -> io::Result<Server> {
        self.served().add(Box::new(BeagleLogic::new(self.clone(), inputs, speed)))
    }

    /// A Rigol DS1104Z, for `tcp-raw/127.0.0.1/PORT`, with these roles on its first inputs.
    pub fn serve_ds1000z(&self, roles: &[Role]) -> io::Result<Server> {
        self.serve_scope(std::array::from_fn(|input| roles.get(input).map_or(Net::Open, |role| self.net_of(*role))))
    }

    pub(crate) fn serve_scope(&self, inputs: [Net; 4]) -> io::Result<Server> {
        self.served().add(Box::new(Ds1000z::new(self.clone(), inputs)))
    }

    fn net_of(&self, role: Role) -> Net {
        Net::of_signal(Signal::Role(role), self.description())
    }

    /// A Rigol DP832, for `scpi-pps:conn=tcp-raw/127.0.0.1/PORT`. Its outputs feed VDD, VCC and VBAT.
    pub fn serve_dp832(&self) -> io::Result<Server> {
        self.serve_supply(Role::RAILS)
    }

    /// A Rigol DP832 whose outputs feed these rails.
    pub(crate) fn serve_supply(&self, rails: [Role; 3]) -> io::Result<Server> {
        self.served().add(Box::new(Dp832::new(self.clone(), rails)))
    }
}

/// A bench's servers.
#[derive(Default)]
pub(crate) struct Served(Mutex<Vec<Weak<Mutex<Service>>>>);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Served {
    fn add(&self, protocol: Box<dyn Protocol>) -> io::Result<Server> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        let port = listener.local_addr()?.port();
        let service = Arc::new(Mutex::new(Service { listener, protocol, clients: Vec::new(), accepted: 0 }));
        let weak = Arc::downgrade(&service);
        lock(&self.0).push(weak.clone());
        std::thread::Builder::new().name("virtual instrument".into()).spawn(move || {
            while weak.upgrade().map(|service| lock(&service).serve()).is_some() {
                std::thread::sleep(POLL);
            }
        })?;
        Ok(Server { port, _service: service })
    }

    /// Obeys every command that has arrived.
    pub fn catch_up(&self) {
        lock(&self.0).iter().filter_map(Weak::upgrade).for_each(|service| lock(&service).serve());
    }
}

struct Service {
    listener: TcpListener,
    protocol: Box<dyn Protocol>,
    clients: Vec<Client>,
    accepted: usize,
}

impl Service {
    /// Does all that can be done without waiting.
    fn serve(&mut self) {
        while let Ok((socket, _)) = self.listener.accept() {
            self.accepted += 1;
            if socket.set_nonblocking(true).and_then(|()| socket.set_nodelay(true)).is_ok() {
                self.clients.push(Client { id: self.accepted, socket, line: Vec::new(), unsent: Vec::new() });
            }
        }
        let protocol = self.protocol.as_mut();
        self.clients.retain_mut(|client| {
            let open = |result: io::Result<()>| result.err().is_none_or(|why| why.kind() == ErrorKind::WouldBlock);
            let stays = open(client.receive(protocol)) && open(client.send(protocol));
            if !stays {
                protocol.disconnected(client.id);
            }
            stays
        });
    }
}

struct Client {
    id: usize,
    socket: TcpStream,
    line: Vec<u8>,
    unsent: Vec<u8>,
}

impl Client {
    fn receive(&mut self, protocol: &mut dyn Protocol) -> io::Result<()> {
        let mut buffer = [0; 512];
        loop {
            let count = self.socket.read(&mut buffer)?;
            if count == 0 || self.line.len() > LONGEST_LINE {
                return Err(ErrorKind::ConnectionAborted.into());
            }
            for &byte in &buffer[..count] {
                self.line.push(byte);
                if byte == b'\n' {
                    let answer = protocol.command(self.id, String::from_utf8_lossy(&self.line).trim());
                    self.unsent.extend(answer);
                    self.line.clear();
                }
            }
        }
    }

    fn send(&mut self, protocol: &mut dyn Protocol) -> io::Result<()> {
        loop {
            if self.unsent.is_empty() && !protocol.stream(self.id, &mut self.unsent) {
                return Err(ErrorKind::ConnectionAborted.into());
            }
            if self.unsent.is_empty() {
                return Ok(());
            }
            let count = self.socket.write(&self.unsent)?;
            self.unsent.drain(..count);
        }
    }
}
