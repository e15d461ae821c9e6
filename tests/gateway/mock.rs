//! Servers that answer the gateway's own questions, and hand every other request to the test.

use std::net::{SocketAddr, TcpListener};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use serde_json::json;
use tokio::net::TcpSocket;

use crate::wire::{Message, PATIENCE, Wire};

/// A request that a server has in hand.
pub struct Call {
    pub server: usize,
    pub request: Message,
    pub wire: Wire,
    /// Whether the gateway has closed the connection.
    pub is_closed: Arc<AtomicBool>,
}

impl Call {
    pub fn ok(&self) {
        self.wire.reply(200, "done");
    }
}

pub struct Server {
    pub address: SocketAddr,
    /// The status of its health check. With none, that is never answered.
    pub health: Mutex<Option<u16>>,
    pub checks: AtomicUsize,
    pub models: Mutex<Vec<&'static str>>,
    pub connections: AtomicUsize,
    /// Until it starts it holds its port, and refuses connections.
    socket: Mutex<Option<TcpSocket>>,
}

pub struct Servers {
    pub all: Vec<Arc<Server>>,
    sender: mpsc::Sender<Call>,
    calls: mpsc::Receiver<Call>,
}

impl Servers {
    pub fn up(count: usize) -> Self {
        let servers = Self::down(count);
        (0..count).for_each(|index| servers.start(index));
        servers
    }

    pub fn down(count: usize) -> Self {
        let server = |_| {
            let socket = TcpSocket::new_v4().unwrap();
            socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
            Arc::new(Server {
                address: socket.local_addr().unwrap(),
                health: Some(200).into(),
                checks: 0.into(),
                models: Mutex::default(),
                connections: 0.into(),
                socket: Some(socket).into(),
            })
        };
        let (sender, calls) = mpsc::channel();
        Self { all: (0..count).map(server).collect(), sender, calls }
    }

    pub fn start(&self, index: usize) {
        let (server, sender) = (Arc::clone(&self.all[index]), self.sender.clone());
        let listener = listen(server.socket.lock().unwrap().take().unwrap());
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                server.connections.fetch_add(1, SeqCst);
                let (server, sender) = (Arc::clone(&server), sender.clone());
                thread::spawn(move || converse(&server, index, Wire::new(stream), &sender));
            }
        });
    }

    pub fn url(&self, index: usize) -> String {
        format!("http://{}", self.all[index].address)
    }

    pub fn set_health(&self, index: usize, status: Option<u16>) {
        *self.all[index].health.lock().unwrap() = status;
    }

    pub fn set_models(&self, index: usize, models: &[&'static str]) {
        *self.all[index].models.lock().unwrap() = models.to_vec();
    }

    /// The next request to reach any of them.
    #[track_caller]
    pub fn next(&self) -> Call {
        self.calls.recv_timeout(PATIENCE).expect("no request came")
    }

    /// Answers the next requests one by one, and gives their targets.
    #[track_caller]
    pub fn serve(&self, count: usize) -> Vec<String> {
        let calls = (0..count).map(|_| self.next()).inspect(Call::ok);
        calls.map(|call| call.request.target().to_owned()).collect()
    }

    pub fn have_nothing(&self) -> bool {
        self.calls.try_recv().is_err()
    }
}

fn listen(socket: TcpSocket) -> TcpListener {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
    let listener = runtime.block_on(async { socket.listen(128)?.into_std() }).unwrap();
    listener.set_nonblocking(false).unwrap();
    listener
}

fn converse(server: &Server, index: usize, mut wire: Wire, sender: &mpsc::Sender<Call>) {
    let is_closed = Arc::new(AtomicBool::new(false));
    while let Ok(request) = wire.message() {
        let health = *server.health.lock().unwrap();
        match request.target() {
            "/health" => {
                server.checks.fetch_add(1, SeqCst);
                health.inspect(|&status| wire.reply(status, ""));
            }
            "/v1/models" if request.headers("authorization") == ["Bearer wrong"] => {
                wire.reply(401, "who?");
            }
            "/v1/models" => {
                let models = server.models.lock().unwrap();
                let data: Vec<_> = models.iter().map(|id| json!({"id": id, "on": index})).collect();
                health.inspect(|&status| wire.reply(status, &json!({"data": data}).to_string()));
            }
            _ => {
                let is_upgrade = !request.headers("upgrade").is_empty();
                let wire = Wire::new(wire.stream().try_clone().unwrap());
                let call = Call { server: index, request, wire, is_closed: Arc::clone(&is_closed) };
                if sender.send(call).is_err() || is_upgrade {
                    return;
                }
            }
        }
    }
    is_closed.store(true, SeqCst);
}
