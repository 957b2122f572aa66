// The page in a real browser, served by the real binary on a real broker. After `tests/run --test kafka`:
// npm ci --prefix tests/page && npm test --prefix tests/page
//
// The files share one broker and one browser, and so one process.

import "./figures.js";
import "./alerts.js";
import "./history.js";
import "./troubles.js";
