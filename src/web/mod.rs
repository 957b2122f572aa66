//! The web server: probes, metrics, the JSON routes and the live page. It only reads the service.

mod page;
mod routes;
mod server;
#[cfg(test)]
mod tests;

pub(crate) use self::server::{Server, serve};
