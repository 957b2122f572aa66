//! Every bound on what a user or a topic can send.

use std::time::Duration;

// Input

/// The longest node id or graph name.
pub(crate) const MAX_ID_BYTES: usize = 1024;

/// The largest record, and the longest line of a file once it is decompressed.
pub(crate) const MAX_RECORD_BYTES: usize = 16 << 20;

/// What one partition's batches in a fetch may unpack to, unless `receive.message.max.bytes` says otherwise.
pub(crate) const DEFAULT_UNPACKED_BYTES: usize = 100_000_000;

/// The most text that one record may expand to, as field names and shared endpoints repeat.
pub(crate) const MAX_EXPANDED_BYTES: usize = 64 << 20;

/// The most values in one record: objects, arrays and all that is in them.
pub(crate) const MAX_VALUES: usize = 4_000_000;

/// The most that `input.max_members` may be. Such a list has two million edges.
pub(crate) const MAX_MEMBERS: usize = 2000;

/// How deep a record's objects and arrays may nest.
pub(crate) const MAX_NESTING: usize = 128;

/// The most columns in a line.
pub(crate) const MAX_COLUMNS: usize = 20_000;

/// The most columns of a table's key, as in PostgreSQL.
pub(crate) const MAX_KEY_COLUMNS: usize = 32;

/// The longest JSON or framed key that names a row.
pub(crate) const MAX_ROW_KEY_BYTES: usize = 16 << 10;

/// The most fields of one of Maxwell's or Canal's envelopes.
pub(crate) const MAX_ENVELOPE_FIELDS: usize = 64;

/// How many times over JSON may lie in a string.
pub(crate) const MAX_JSON_WRAPPINGS: usize = 4;

/// The longest decimal, in bytes and in zeros that its scale adds.
pub(crate) const MAX_DECIMAL_BYTES: usize = 128;

/// The most line breaks inside the quoted cells of one row.
pub(crate) const MAX_QUOTED_LINES: usize = 200;

/// The longest condition.
pub(crate) const MAX_CONDITION_BYTES: usize = 16 << 10;

/// How deep a condition's brackets, or its operators, may nest.
pub(crate) const MAX_CONDITION_DEPTH: u16 = 32;

/// The most items of lists that a condition looks at in one record.
pub(crate) const MAX_CONDITION_ITEMS: usize = MAX_VALUES;

/// The most memory that a zstd file may ask for, as a power of two.
pub(crate) const MAX_ZSTD_WINDOW_LOG: u32 = 27;

/// How many schemas a decoder, and the registry's client, each remember.
pub(crate) const MAX_CACHED_SCHEMAS: usize = 1000;

/// The longest `Retry-After` that the registry's client waits out.
pub(crate) const MAX_REGISTRY_WAIT: Duration = Duration::from_secs(60);

/// How many schemas that were given up a partition remembers, so as not to wait for them again.
pub(crate) const MAX_MISSING_SCHEMAS: usize = 100_000;

/// How many schemas one schema may refer to, directly or not.
pub(crate) const MAX_SCHEMA_REFERENCES: usize = 200;

// Samplers and their estimates

/// The most nodes or edges that a SPEC may ask a method to hold.
pub(crate) const MAX_SAMPLE_SIZE: usize = 1_000_000_000;

/// The least budget of the `profile` sampler.
pub(crate) const MIN_PROFILE_MEMORY: usize = 16 << 10;

/// The least budget of a published method: room for two edges between the longest ids.
pub(crate) const MIN_PAPER_MEMORY: usize = 8 << 10;

/// The most memory that a published method uses, which keeps its nodes and edges under 2^32.
pub(crate) const MAX_PAPER_MEMORY: usize = (128usize << 20).saturating_mul(1 << 10);

/// How many edges a published method watches for a repeat, besides those in its sample.
pub(crate) const WATCHED_EDGES: usize = 256;

/// The widest window of `bfs`, which reads all of it at each step.
pub(crate) const MAX_BFS_WINDOW: u64 = 100_000;

/// How many nodes `hubs` and `triangle_hubs` list.
pub(crate) const HUBS: usize = 20;

/// The most points of a degree histogram that a record on Kafka carries.
pub(crate) const MAX_PUBLISHED_DEGREES: usize = 128;

/// The most points of `subgraph.path_lengths`.
pub(crate) const MAX_PATH_LENGTHS: u64 = 128;

/// From how many nodes of each component `subgraph` measures paths.
pub(crate) const RECORD_PATH_SOURCES: usize = 64;

// Evaluation

/// The most runs of one evaluation.
pub(crate) const MAX_EVALUATED_RUNS: u64 = 100_000;

/// The most points along the stream that are scored. Each keeps its own exact graph.
pub(crate) const MAX_EVALUATED_POINTS: u64 = 100;

/// From how many nodes of each component `evaluate` measures paths.
pub(crate) const EVALUATED_PATH_SOURCES: usize = 1024;

/// From how many runs `evaluate` picks the degree curve that it draws.
pub(crate) const MAX_KEPT_CURVES: usize = 101;

// Triples and crawls

/// The most chains that draw triples together.
pub(crate) const MAX_CHAINS: usize = 1000;

/// How many steps in a row a walk may take without finding a triple to draw.
pub(crate) const MAX_IDLE_STEPS: u32 = 1_000_000;

/// How many draws of a burn-in are kept, in case a crawl is cut short before it has any others.
pub(crate) const MAX_SPARE_DRAWS: u64 = 100_000;

/// The largest reply that a crawl reads, once unpacked.
pub(crate) const MAX_CRAWL_REPLY_BYTES: u64 = 32 << 20;

/// The most memory for the ids of one crawled neighbour list, over all its pages.
pub(crate) const MAX_CRAWL_LIST_BYTES: usize = 256 << 20;

/// How many redirects one crawled page may take.
pub(crate) const MAX_CRAWL_REDIRECTS: usize = 5;

/// The longest `Retry-After` that a crawl waits out.
pub(crate) const MAX_CRAWL_WAIT: Duration = Duration::from_secs(3600);

// Settings

/// The largest settings file, or file that a setting refers to.
pub(crate) const MAX_SETTINGS_FILE_BYTES: usize = 1 << 20;

/// The longest name that Kafka takes for a topic.
pub(crate) const MAX_TOPIC_NAME_BYTES: usize = 249;

/// The largest reply of an OAuth token endpoint.
pub(crate) const MAX_TOKEN_REPLY_BYTES: u64 = 1 << 20;

/// How many of a new app's records may fail before any is read, until the settings are blamed.
pub(crate) const MAX_FIRST_FAILURES: u64 = 100;

/// A new app holds so much of what is no edge, such as deletions, for a partition before it commits all the same.
pub(crate) const MAX_UNPROVEN_BYTES: usize = 1 << 20;

// Alerts

/// What one alert lists: so many nodes and edges, and in each list so many bytes of names. Escaped, that still fits in a
/// Kafka record.
pub(crate) const MAX_ALERT_NODES: usize = 1000;
pub(crate) const MAX_ALERT_EDGES: usize = 2000;
pub(crate) const MAX_ALERT_TEXT_BYTES: usize = 48 << 10;

// Windows

/// How many steps a sliding window may have.
pub(crate) const MAX_WINDOW_STEPS: i64 = 50_000;

/// For how many steps without a record a graph of all time still gets final records.
pub(crate) const MAX_QUIET_STEPS: i64 = 1000;

/// How many windows `window.grace` may span.
pub(crate) const MAX_GRACE_WINDOWS: u32 = 1000;

/// How many windows may be open ahead of event time for records that the others contradict, and how many one
/// record may span.
pub(crate) const MAX_WINDOWS_AHEAD: usize = 1024;

/// How many graphs with no open window can have late edges or deletions noted for their next one.
pub(crate) const MAX_WAITING_WARNINGS: u64 = 10_000;

/// How many windows one input partition may run ahead of another in a repartitioned graph.
pub(crate) const MAX_LEAD_WINDOWS: usize = 512;

/// How many graphs a backfill may leave open in windows that its input partitions have passed.
pub(crate) const MAX_LEAD_GRAPHS: usize = 16_384;

// What is written to Kafka

/// The most that a partition says of its graphs' floors. In base64, it leaves room in the 4 KiB that brokers allow
/// for an offset's metadata.
pub(crate) const MAX_FLOORS_BYTES: usize = 2400;

/// How many changes all input partitions may send to one partition of the repartition topic before it has read them,
/// under a budget of 16 MiB or less, and how many each may in any case.
pub(crate) const MAX_UNREAD_CHANGES: u64 = 2_000_000;
pub(crate) const MIN_UNREAD_CHANGES: u64 = 250_000;

/// The most state in one record of the state topic.
pub(crate) const CHUNK_BYTES: usize = 512 << 10;

/// From this size on, a checkpoint writes only a graph's changes, if those are under a quarter of its
/// size. Once the stored changes add up to its size, it is written whole again.
pub(crate) const LARGE_GRAPH_BYTES: usize = 1 << 20;

/// From this size on, a checkpoint makes no copy of a graph, so its partition reads nothing while it is
/// written whole. Its changes are written as soon as they reach a sixteenth of its size, and at least 32 MiB.
pub(crate) const HUGE_GRAPH_BYTES: usize = 128 << 20;

/// How many bytes of a commit's estimates are compressed together while they wait.
pub(crate) const ESTIMATE_BLOCK_BYTES: usize = 256 << 10;

/// Where a repartition record is cut.
pub(crate) const REPARTITION_RECORD_BYTES: usize = 256 << 10;

/// The least and the most that one transaction is planned to write, according to the brokers' speed.
pub(crate) const MIN_TRANSACTION_BYTES: usize = 128 << 10;
pub(crate) const MAX_TRANSACTION_BYTES: usize = 128 << 20;

/// The most that a partition's stored schemas unpack to.
pub(crate) const MAX_SCHEMA_LOG_BYTES: usize = 1 << 30;

/// How many changes by the clock a progress record lists before a checkpoint absorbs them.
pub(crate) const MAX_EVENTS: usize = 1000;

/// Where `produce --pack` ends a record early, well under Kafka's usual limit.
pub(crate) const FULL_PACK_BYTES: usize = 256 << 10;

// Following the estimates

/// How many estimates before the end of their topic an instance starts to follow, and how far it may fall behind.
pub(crate) const RECENT_ESTIMATES: i64 = 10_000;

/// How much further back it looks for graphs that have been quiet.
pub(crate) const MAX_BACKFILL_OFFSETS: i64 = 1_000_000;

/// The undecoded estimates that it holds while it looks.
pub(crate) const MAX_BACKFILL_BYTES: usize = 16 << 20;

/// Following the estimates takes at most one part in so many of a core's time.
pub(crate) const FOLLOW_TIME_DIVISOR: u32 = 20;

/// How long following may work without a rest, after a quiet spell.
pub(crate) const FOLLOW_BURST: Duration = Duration::from_secs(10);

/// How many pairs of graph and window are watched for a key in two partitions.
pub(crate) const MAX_WATCHED_SERIES: usize = 500_000;

/// How many keys in two partitions an instance remembers by name.
pub(crate) const MAX_SPLIT_KEYS: usize = 100_000;

/// The most that a partition says of those, within the 4 KiB that brokers allow for an offset's metadata.
pub(crate) const MAX_STORED_SPLIT_BYTES: usize = 3000;

/// How many offsets before the end of their topic an instance looks for alerts, or for dead letters.
pub(crate) const MAX_TAILED_OFFSETS: i64 = 20_000;

/// The most rows in one of `tail`'s tables.
pub(crate) const MAX_TAILED_SERIES: usize = 10_000;

// The HTTP server

/// The HTTP connections served at once.
pub(crate) const MAX_HTTP_CONNECTIONS: usize = 128;

/// How long an HTTP connection may go without an answer being sent on it.
pub(crate) const HTTP_IDLE_TIMEOUT: Duration = Duration::from_secs(30);

/// The most graphs in one HTTP answer.
pub(crate) const MAX_LISTED_GRAPHS: usize = 1000;

/// The memory for the latest estimates that HTTP serves. Past it, the least recent graphs are forgotten.
pub(crate) const MAX_ESTIMATE_CACHE_BYTES: usize = 128 << 20;

/// The most samplers of one graph that HTTP serves.
pub(crate) const MAX_SHOWN_SAMPLERS: usize = 16;

/// How many graphs have their figures over time kept for the page.
pub(crate) const MAX_HISTORIES: usize = 512;

/// The most points in one sampler's figures over time.
pub(crate) const MAX_HISTORY_POINTS: usize = 240;

/// How many open windows beyond a graph's current one are kept, in case event time gets there.
pub(crate) const MAX_CACHED_WINDOWS_AHEAD: usize = 3;

/// How many earlier windows can be open on the page at once.
pub(crate) const MAX_OPENED_WINDOWS: usize = 32;

/// The alerts that HTTP serves, and their memory. Past either, the oldest are forgotten.
pub(crate) const MAX_CACHED_ALERTS: usize = 10_000;
pub(crate) const MAX_ALERT_CACHE_BYTES: usize = 32 << 20;

/// The most alerts in one HTTP answer.
pub(crate) const MAX_LISTED_ALERTS: usize = 100;

/// How many reasons for dead letters HTTP serves, and where each is cut.
pub(crate) const MAX_DEAD_LETTER_REASONS: usize = 5;
pub(crate) const MAX_REASON_CHARS: usize = 500;

/// How many questions about nodes may wait for one partition, and how many calls to other instances may be under way.
pub(crate) const MAX_NODE_QUERIES: usize = 32;

/// How long a partition gets to answer one. Another instance gets twice that.
pub(crate) const NODE_QUERY_TIMEOUT: Duration = Duration::from_secs(1);

/// The largest reply of another instance.
pub(crate) const MAX_PEER_REPLY_BYTES: u64 = 1 << 20;

/// An older description of the group no longer says which instances are live.
pub(crate) const MAX_ROSTER_AGE: Duration = Duration::from_secs(15);

// Logs

/// How many warnings one place in the code may log at once.
pub(crate) const LOG_BURST: u32 = 10;

/// After a burst, the time between that place's warnings.
pub(crate) const LOG_REFILL: Duration = Duration::from_secs(10);

/// Where a logged message or field is cut.
pub(crate) const MAX_LOG_FIELD_CHARS: usize = 2000;
