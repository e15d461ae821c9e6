//! Which servers to reach, and with what credentials.
//!
//! Whoever can publish an order can run a command on every worker. Nothing here prints a secret, and
//! nothing that holds one can be printed.

use std::ffi::OsString;
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use async_nats::{Client, ConnectOptions, Event, ServerAddr, ServerError};
use url::Url;

/// The variables that NATS's own tools take credentials from.
const SECRET_VARIABLES: [&str; 7] =
    ["NATS_TOKEN", "NATS_USER", "NATS_PASSWORD", "NATS_CREDS", "NATS_NKEY", "NATS_JWT", "NATS_KEY"];
/// A shorter secret turns up by chance inside other words, so it counts only as a word of its own.
const DISTINCTIVE_BYTES: usize = 8;
/// Jobs need these, and a folder may well have a weak password for its name.
const FOLDER_VARIABLES: [&str; 2] = ["PATH", "HOME"];
const INSIST: &str = "Anyone who can reach it could run commands on the workers. If the network \
    is yours alone, pass --allow-unauthenticated";

#[derive(Clone, PartialEq)]
pub enum Login {
    Token(String),
    Password {
        user: String,
        password: String,
    },
    /// A `.creds` file, with a JWT and its key.
    File(PathBuf),
}

#[derive(Clone, Default)]
pub struct Tls {
    /// Trusted in place of the system's authorities.
    pub authority: Option<PathBuf>,
    /// This client's certificate, and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Clone)]
pub struct Access {
    /// Without their user names and passwords.
    servers: Vec<Url>,
    login: Option<Login>,
    tls: Tls,
    insists: bool,
}

impl Access {
    /// Reads a list of URLs with commas between. Credentials in one go before `login`. It resolves
    /// no name and connects to nothing.
    pub fn new(urls: &str, login: Option<Login>, tls: Tls, insists: bool) -> Result<Self> {
        let parsed = urls.split(',').map(split_url).collect::<Result<Vec<_>>>()?;
        let (servers, logins): (Vec<_>, Vec<_>) = parsed.into_iter().unzip();
        let login = logins.into_iter().flatten().next().or(login);
        let access = Self { servers, login, tls, insists };
        if let Some(server) = access.exposed_server().filter(|_| access.login.is_none()) {
            bail!("{server} is beyond loopback, and no credentials were given\n{INSIST}");
        }
        Ok(access)
    }

    /// A server beyond loopback that only a login can protect.
    fn exposed_server(&self) -> Option<&Url> {
        self.distant_server().filter(|_| !self.insists && self.tls.identity.is_none())
    }

    fn distant_server(&self) -> Option<&Url> {
        self.servers.iter().find(|server| !is_loopback(server))
    }

    /// Credentials are no protection on a server that does not ask for them.
    fn check_server(&self, asks_for_credentials: bool) -> Result<()> {
        if let Some(server) = self.exposed_server().filter(|_| !asks_for_credentials) {
            bail!("{server} is beyond loopback, and asks for no credentials\n{INSIST}");
        }
        Ok(())
    }

    /// The servers, fit to print.
    pub fn shown(&self) -> String {
        self.servers.iter().map(Url::as_str).collect::<Vec<_>>().join(",")
    }

    /// Those of these variables that hold a secret: by their name, or anywhere in their value.
    pub fn secret_variables(
        &self,
        variables: impl Iterator<Item = (OsString, OsString)>,
    ) -> Vec<OsString> {
        let secret = match &self.login {
            Some(Login::Token(secret) | Login::Password { password: secret, .. }) => Some(secret),
            _ => None,
        };
        let holds_secret = |value: &str| {
            let has_login = |url| split_url(url).is_ok_and(|(_, login)| login == self.login);
            secret.is_some_and(|secret| mentions(value, secret) || value.split(',').any(has_login))
        };
        let is_secret = |(name, value): &(OsString, OsString)| {
            SECRET_VARIABLES.iter().any(|known| name == known)
                || (FOLDER_VARIABLES.iter().all(|known| name != known)
                    && holds_secret(&value.to_string_lossy()))
        };
        variables.filter(is_secret).map(|(name, _)| name).collect()
    }

    /// Connects, and from then on reconnects for ever. `note` hears what the user should.
    pub(super) async fn connect(
        &self,
        note: impl Fn(String) + Clone + Send + Sync + 'static,
    ) -> Result<Client> {
        let requires_tls = self.servers.iter().any(|server| server.scheme() == "tls")
            || self.tls.authority.is_some()
            || self.tls.identity.is_some();
        let tell = note.clone();
        let options = self.with_credentials().await?.require_tls(requires_tls).no_echo();
        let options = (options.name("flowtime").ping_interval(Duration::from_secs(2)))
            .reconnect_delay_callback(|tries| Duration::from_millis(50 * tries.min(10) as u64))
            .event_callback(move |event| {
                describe(&event).into_iter().for_each(&tell);
                std::future::ready(())
            });
        let servers = self.servers.iter().cloned().map(ServerAddr::from_url);
        let client = (options.connect(servers.collect::<Result<Vec<_>, _>>()?).await)
            .map_err(|error| anyhow!("cannot connect to {}: {error}", self.shown()))?;
        let server = client.server_info();
        self.check_server(server.auth_required)?;
        if let Some(distant) =
            self.distant_server().filter(|_| !requires_tls && !server.tls_required)
        {
            note(format!("the connection to {distant} is not encrypted; use tls://"));
        }
        Ok(client)
    }

    async fn with_credentials(&self) -> Result<ConnectOptions> {
        let mut options = match self.login.clone() {
            None => ConnectOptions::new(),
            Some(Login::Token(token)) => ConnectOptions::with_token(token),
            Some(Login::Password { user, password }) => {
                ConnectOptions::with_user_and_password(user, password)
            }
            Some(Login::File(path)) => (ConnectOptions::with_credentials_file(&path).await)
                .with_context(|| format!("cannot read credentials from {}", path.display()))?,
        };
        let readable = |path: &PathBuf| {
            let opened = std::fs::File::open(path).map(|_| path.clone());
            opened.with_context(|| format!("cannot read {}", path.display()))
        };
        if let Some(authority) = &self.tls.authority {
            options = options.add_root_certificates(readable(authority)?);
        }
        if let Some((certificate, key)) = &self.tls.identity {
            options = options.add_client_certificate(readable(certificate)?, readable(key)?);
        }
        Ok(options)
    }
}

fn mentions(text: &str, secret: &str) -> bool {
    let is_wordy = |letter: char| letter.is_alphanumeric() || "/._-".contains(letter);
    let stands_alone = |at: usize| {
        !text[..at].ends_with(is_wordy) && !text[at + secret.len()..].starts_with(is_wordy)
    };
    let mut places = text.match_indices(secret).map(|(at, _)| at);
    !secret.is_empty() && places.any(|at| secret.len() >= DISTINCTIVE_BYTES || stands_alone(at))
}

fn describe(event: &Event) -> Option<String> {
    match event {
        Event::Disconnected => Some("lost the NATS server; reconnecting".to_owned()),
        Event::ServerError(error @ ServerError::Other(_)) => Some(error.to_string()),
        _ => None,
    }
}

/// Parts a URL from the credentials in it. An error never quotes the URL, which may hold them.
fn split_url(text: &str) -> Result<(Url, Option<Login>)> {
    const FORM: &str = "write it as nats://HOST:PORT or tls://HOST:PORT, and percent-encode any \
        of , / ? # in a password";
    let text = text.trim();
    let whole = if text.contains("://") { text.to_owned() } else { format!("nats://{text}") };
    let mut url = Url::parse(&whole)
        .map_err(|error| anyhow!("the NATS URL is not valid ({error}); {FORM}"))?;
    let is_bare = matches!(url.path(), "" | "/") && url.query().or(url.fragment()).is_none();
    ensure!(
        matches!(url.scheme(), "nats" | "tls") && url.has_host() && is_bare,
        "the NATS URL is not valid; {FORM}"
    );
    let decode = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let login = match (decode(url.username()), url.password().map(decode)) {
        (user, Some(password)) => Some(Login::Password { user, password }),
        (token, None) => (!token.is_empty()).then_some(Login::Token(token)),
    };
    let cleared = url.set_password(None).and_then(|()| url.set_username(""));
    cleared.map_err(|()| anyhow!("the NATS URL is not valid; {FORM}"))?;
    Ok((url, login))
}

/// Judged by the text alone: what a name resolves to can change.
fn is_loopback(server: &Url) -> bool {
    let host = server.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host.eq_ignore_ascii_case("localhost")
        || host.parse::<IpAddr>().is_ok_and(|address| address.to_canonical().is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn access(urls: &str, insists: bool) -> Result<Access> {
        Access::new(urls, None, Tls::default(), insists)
    }

    fn refusal(urls: &str) -> String {
        access(urls, false).err().expect(urls).to_string()
    }

    #[test]
    fn loopback_needs_no_credentials() {
        for urls in
            ["nats://127.0.0.1:4222", "localhost", "tls://[::1]:4222", "127.8.9.1,LOCALHOST"]
        {
            assert!(access(urls, false).is_ok_and(|it| it.check_server(false).is_ok()), "{urls}");
        }
    }

    #[test]
    fn a_server_beyond_loopback_without_credentials_is_refused_unless_the_user_insists() {
        for urls in [
            "nats://192.0.2.1:4222",
            "tls://nats.invalid",
            "nats://[2001:db8::1]",
            "nats://0.0.0.0",
            "nats://localhost.invalid",
            "nats://127.0.0.1.invalid",
            "nats://127.0.0.1,nats://192.0.2.1",
        ] {
            assert!(refusal(urls).contains("--allow-unauthenticated"), "{urls}");
            assert!(access(urls, true).is_ok(), "{urls}");
        }
    }

    #[test]
    fn credentials_count_only_if_the_server_asks_for_them() {
        let access = access("nats://secret@nats.invalid", false).unwrap();
        assert!(access.check_server(true).is_ok());
        assert!(access.check_server(false).is_err());
        let tls = Tls { authority: None, identity: Some(("cert".into(), "key".into())) };
        assert!(Access::new("tls://nats.invalid", None, tls, false).is_ok());
    }

    #[test]
    fn credentials_in_a_url_are_decoded_and_never_shown() {
        let access = access("nats://ann:p%2Fw+d@nats.invalid:4222", false).unwrap();
        let login = Login::Password { user: "ann".into(), password: "p/w+d".into() };
        assert!(access.login == Some(login));
        assert_eq!(access.shown(), "nats://nats.invalid:4222");
        for urls in [
            "http://u:hunter2@h",
            "nats://u:hunter2@h:x",
            "nats://u:1/hunter2@h",
            "nats://hunter2,x@h:x",
        ] {
            assert!(!refusal(urls).contains("hunter2"), "{urls}");
        }
    }

    #[test]
    fn variables_that_hold_the_secret_are_found() {
        let access = access("nats://ann:bin@localhost", false).unwrap();
        let variables = [
            ("PATH", "/usr/bin"),
            ("NATS_TOKEN", "other"),
            ("COPY", "bin"),
            ("HEADER", "Bearer bin"),
            ("SHELL", "/bin/sh"),
            ("SERVER", "nats://ann:bin@localhost:1"),
            ("NATS_URL", "nats://localhost"),
        ];
        let variables = variables.into_iter().map(|(name, value)| (name.into(), value.into()));
        assert_eq!(access.secret_variables(variables), ["NATS_TOKEN", "COPY", "HEADER", "SERVER"]);
    }

    #[test]
    fn a_long_secret_is_found_inside_a_word_but_never_costs_a_job_its_path() {
        let access = access("nats://operator@localhost", false).unwrap();
        let variables = [("PATH", "/home/operator/bin"), ("HOOK", "/v1/xoperator/send")];
        let variables = variables.into_iter().map(|(name, value)| (name.into(), value.into()));
        assert_eq!(access.secret_variables(variables), ["HOOK"]);
    }
}
