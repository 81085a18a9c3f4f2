//! The load generator. It shares the cores with what it measures, so it does as little as it can:
//! requests are bytes made beforehand, and a reply is read no further than its length.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use rcgen::{CertifiedKey, KeyPair};
use rustls::crypto::aws_lc_rs;
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsConnector;

use crate::support::DOMAIN;

/// Enough to keep the cores busy while a commit waits for the disk.
pub const CONNECTIONS: usize = 128;

/// What the service shows over HTTPS, and the load generator trusts.
pub static CERTIFICATE: LazyLock<CertifiedKey<KeyPair>> =
    LazyLock::new(|| rcgen::generate_simple_self_signed([DOMAIN.to_owned()]).unwrap());

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub fn request(method: &str, path: &str, header: &str, body: &str) -> Vec<u8> {
    format!(
        "{method} {path} HTTP/1.1\r\nHost: bench\r\n{header}Content-Length: {}\r\n\r\n{body}",
        body.len()
    )
    .into_bytes()
}

pub struct Connection {
    stream: Box<dyn Stream>,
    buffer: Vec<u8>,
}

impl Connection {
    pub async fn to(url: &str) -> Self {
        let port = url.rsplit(':').next().unwrap();
        let stream = TcpStream::connect(format!("127.0.0.1:{port}")).await.unwrap();
        stream.set_nodelay(true).unwrap();
        if !url.starts_with("https:") {
            return Self::over(stream);
        }
        let mut roots = RootCertStore::empty();
        roots.add(CERTIFICATE.cert.der().clone()).unwrap();
        let config = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into());
        let config = config.with_safe_default_protocol_versions().unwrap();
        let config = config.with_root_certificates(roots).with_no_client_auth();
        let handshake =
            TlsConnector::from(Arc::new(config)).connect(DOMAIN.try_into().unwrap(), stream);
        Self::over(handshake.await.unwrap())
    }

    fn over(stream: impl Stream + 'static) -> Self {
        Self { stream: Box::new(stream), buffer: Vec::with_capacity(4096) }
    }

    /// Gives the reply's status.
    pub async fn exchange(&mut self, request: &[u8]) -> u16 {
        self.stream.write_all(request).await.unwrap();
        self.stream.flush().await.unwrap();
        assert!(self.read_message().await, "the server hung up");
        str::from_utf8(&self.buffer[9..12]).unwrap().parse().unwrap()
    }

    /// The first that the last reply links to.
    pub fn order_id(&self) -> &str {
        let link = str::from_utf8(&self.buffer).unwrap().split_once("/pay/").unwrap().1;
        link.split(['/', '"', '\r']).next().unwrap()
    }

    async fn read_message(&mut self) -> bool {
        self.buffer.clear();
        while self.stream.read_buf(&mut self.buffer).await.unwrap_or(0) > 0 {
            let Some(head) = self.buffer.windows(4).position(|bytes| bytes == b"\r\n\r\n") else {
                continue;
            };
            let lines = str::from_utf8(&self.buffer[..head]).unwrap().lines();
            let length = lines.filter_map(|line| line.strip_prefix("content-length: ")).next();
            if self.buffer.len() >= head + 4 + length.map_or(0, |digits| digits.parse().unwrap()) {
                return true;
            }
        }
        false
    }
}

/// Each reply's status, and how many milliseconds it took.
pub struct Replies {
    pub all: Vec<(u16, f64)>,
    pub seconds: f64,
}

impl Replies {
    /// Every reply must have had this status.
    pub fn rate(&self, status: u16) -> f64 {
        assert_eq!(self.times(status).len(), self.all.len(), "some replies were not {status}");
        self.all.len() as f64 / self.seconds
    }

    pub fn times(&self, status: u16) -> Vec<f64> {
        self.all
            .iter()
            .filter(|(had, _)| *had == status)
            .map(|(_, milliseconds)| *milliseconds)
            .collect()
    }
}

/// Sends each request once. With a `rate`, requests keep to a timetable, and one that leaves late
/// because every connection was busy has that wait counted.
pub async fn send(
    url: &str,
    requests: &[Vec<u8>],
    connections: usize,
    rate: Option<f64>,
) -> Replies {
    let opened = join_all((0..connections).map(|_| Connection::to(url))).await;
    let next = Cell::new(0);
    let start = Instant::now();
    let drive = async |mut connection: Connection| {
        let mut replies = Vec::new();
        while let Some(request) = requests.get(next.get()) {
            let due = rate.map(|rate| start + Duration::from_secs_f64(next.get() as f64 / rate));
            next.set(next.get() + 1);
            let mut began = due.unwrap_or_else(Instant::now);
            if began > Instant::now() {
                // The timer's own lateness is not the server's.
                tokio::time::sleep_until(began.into()).await;
                began = Instant::now();
            }
            let status = connection.exchange(request).await;
            replies.push((status, began.elapsed().as_secs_f64() * 1000.0));
        }
        replies
    };
    let all = join_all(opened.into_iter().map(drive)).await.concat();
    Replies { all, seconds: start.elapsed().as_secs_f64() }
}

/// A shop's endpoint, which answers `success` to anything.
pub struct Sink {
    pub url: String,
    count: Arc<AtomicUsize>,
}

impl Sink {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        let count = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&count);
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                stream.set_nodelay(true).unwrap();
                tokio::spawn(answer(Connection::over(stream), Arc::clone(&counter)));
            }
        });
        Self { url, count }
    }

    /// How many requests it has had.
    pub fn count(&self) -> usize {
        self.count.load(Ordering::Relaxed)
    }
}

async fn answer(mut connection: Connection, count: Arc<AtomicUsize>) {
    while connection.read_message().await {
        count.fetch_add(1, Ordering::Relaxed);
        let _ = connection
            .stream
            .write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 7\r\n\r\nsuccess")
            .await;
    }
}

pub fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() * percent / 100).copied().unwrap_or(f64::NAN)
}
