FROM rust:1.95-bookworm AS manifest
COPY Cargo.toml /
# Without its test, bench and example targets, the manifest builds with none of their files.
RUN sed -Ei '/^\[\[(test|bench|example)\]\]/,/^$/d' /Cargo.toml

FROM rust:1.95-bookworm AS build
WORKDIR /build
# The dependencies take minutes, so they get a layer that a change to src/ leaves alone.
COPY --from=manifest /Cargo.toml ./
COPY Cargo.lock ./
COPY .cargo .cargo
RUN mkdir src && touch src/lib.rs && echo 'fn main() {}' > src/main.rs && cargo build --release --locked
COPY build.rs ./
COPY src src
COPY schemas schemas
RUN touch src/lib.rs src/main.rs && cargo build --release --locked && strip target/release/graphtap

FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /build/target/release/graphtap /usr/local/bin/
# A number, so that Kubernetes can verify runAsNonRoot.
USER 65532:65532
ENV GRAPHTAP_HTTP__LISTEN=0.0.0.0:9464
EXPOSE 9464
# Bash can open a socket, which spares the image an HTTP client.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["bash", "-c", \
    "exec 3<>/dev/tcp/127.0.0.1/${GRAPHTAP_HTTP__LISTEN##*:} && printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3 && head -n 1 <&3 | grep ' 200 '"]
ENTRYPOINT ["graphtap"]
CMD ["run"]
