//! The web server: probes, metrics, the JSON routes and the live page. It only reads the service.

mod alerts;
mod estimates;
mod instance;
mod nodes;
mod page;
mod routes;
mod server;
mod sources;
#[cfg(test)]
mod tests;

pub(crate) use self::{
    server::{Server, serve},
    sources::Sources,
};
