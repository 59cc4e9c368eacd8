//! The webhook's `started` and `merged`.

use serde_json::{Value, json};
use wiremock::{Mock, MockServer, ResponseTemplate, matchers};

use super::{SOLVE, Worker, project};
use crate::support::ready;

/// What the webhook is told while one issue is worked on and landed.
fn told(events: &str, lands_itself: bool) -> Vec<Value> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let server = runtime.block_on(MockServer::start());
    let accept = Mock::given(matchers::method("POST")).respond_with(ResponseTemplate::new(200));
    runtime.block_on(accept.mount(&server));

    let world = project(&format!("merge: {{ when: gate }}\nnotify: {{ {events} }}\n"));
    ready(&world, "Do it.", &[]);
    let worker = Worker::new(&world, "worker-a");
    let options = if lands_itself { "--land" } else { "" };
    let ran = worker.work(options, SOLVE).env("BATON_NOTIFY_URL", server.uri()).ok();
    if !lands_itself {
        for line in ["land --dry-run", "land"] {
            world.baton(line).within(&worker.clone).env("BATON_NOTIFY_URL", server.uri()).ok();
        }
    }
    assert_eq!(world.pull(2).state, "MERGED", "{ran:?}");
    let requests = runtime.block_on(server.received_requests()).unwrap();
    let bodies = requests.iter().map(|it| serde_json::from_slice::<Value>(&it.body).unwrap());
    bodies.map(|it| json!([it["event"], it["issue"], it["state"], it["pull_request"]])).collect()
}

#[test]
fn started_and_merged_are_sent_only_if_listed() {
    assert_eq!(told("", true), [json!(["done", "1", "pr-opened", 2])]);
    for lands_itself in [true, false] {
        assert_eq!(
            told("events: [started, merged]", lands_itself),
            [json!(["started", "1", "claimed", null]), json!(["merged", "1", "done", 2])]
        );
    }
}
