//! Just enough HTTP to see exactly what passes.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

/// How long a test waits for what must happen.
pub const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub struct Message {
    pub head: String,
    pub body: Vec<u8>,
}

impl Message {
    /// A request's target, or an answer's status.
    pub fn target(&self) -> &str {
        self.head.split(' ').nth(1).unwrap()
    }

    pub fn status(&self) -> u16 {
        self.target().parse().unwrap()
    }

    pub fn headers(&self, name: &str) -> Vec<&str> {
        let all = self.head.lines().skip(1).filter_map(|line| line.split_once(':'));
        all.filter(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, it)| it.trim()).collect()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The status and the code of one of the gateway's own errors.
    pub fn error(&self) -> String {
        format!("{} {}", self.status(), self.json()["error"]["code"].as_str().unwrap())
    }
}

/// One end of a connection.
pub struct Wire(BufReader<TcpStream>);

impl Wire {
    pub fn new(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    pub fn stream(&self) -> &TcpStream {
        self.0.get_ref()
    }

    pub fn send(&self, bytes: impl AsRef<[u8]>) {
        self.stream().write_all(bytes.as_ref()).unwrap();
    }

    pub fn reply(&self, status: u16, body: &str) {
        self.send(format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\n\r\n{body}", body.len()));
    }

    pub fn begin_events(&self) {
        self.send("HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n");
        self.send("Transfer-Encoding: chunked\r\n\r\n");
    }

    /// An empty chunk is the last.
    pub fn send_chunk(&self, text: &str) {
        self.send(format!("{:x}\r\n{text}\r\n", text.len()));
    }

    pub fn close(&self) {
        self.stream().shutdown(Shutdown::Both).unwrap();
    }

    pub fn bytes(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        self.0.read_exact(&mut bytes).map(|()| bytes)
    }

    /// All that comes until the other end closes.
    pub fn rest(&mut self) -> io::Result<String> {
        let mut text = String::new();
        self.0.read_to_string(&mut text).map(|_| text)
    }

    fn until(&mut self, ending: &str) -> io::Result<String> {
        let mut text = String::new();
        while !text.ends_with(ending) {
            if self.0.read_line(&mut text)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(text)
    }

    pub fn head(&mut self) -> io::Result<Message> {
        Ok(Message { head: self.until("\r\n\r\n")?, body: Vec::new() })
    }

    pub fn chunk(&mut self) -> io::Result<Vec<u8>> {
        let length = usize::from_str_radix(self.until("\r\n")?.trim(), 16).unwrap();
        Ok(self.bytes(length + 2)?[..length].to_vec())
    }

    pub fn message(&mut self) -> io::Result<Message> {
        let mut message = self.head()?;
        if let [length] = message.headers("content-length")[..] {
            message.body = self.bytes(length.parse().unwrap())?;
        } else if message.headers("transfer-encoding") == ["chunked"] {
            while let chunk @ [_, ..] = &self.chunk()?[..] {
                message.body.extend(chunk);
            }
        }
        Ok(message)
    }

    #[track_caller]
    pub fn answer(&mut self) -> Message {
        self.message().unwrap()
    }
}
