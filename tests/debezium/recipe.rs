//! The recipe in docs/recipes/debezium.md, read from that page.

use crate::support::{
    Cluster, Connect, Postgres,
    page::{Terminals, blocks},
    wait_until,
};

#[test]
fn the_recipe_prints_what_it_shows() {
    // The page names its topic and group, so it gets a broker of its own.
    let (kafka, postgres) = (Cluster::start(1, &[]), Postgres::start());
    let (mut terminals, mut connect) = (Terminals::new(&kafka), None);
    for block in blocks("docs/recipes/debezium.md") {
        match block.language.as_str() {
            "sql" => _ = postgres.sql(&block.text),
            "properties" => {
                connect.insert(Connect::new(&kafka, &postgres, &[("follows", block.text)])).start("");
                wait_until("the table's topic", || kafka.partitions("shop.public.follows") > 0);
            }
            _ => terminals.follow(&block),
        }
    }
    terminals.stop_service();
    connect.expect("the page has a connector").kill();
}
