//! The HTML report, in a real browser.

use serde_json::json;

use crate::chromium::Chromium;
use crate::{jobs, scratch};

const SCRIPT: &str = "<script>alert(1)</script>";

#[test]
#[ignore = "needs chromium"]
fn the_report_draws_offline_fits_a_phone_and_shows_ids_as_text() {
    let scratch = scratch();
    let log = jobs(600, |number| format!("<img src=x{number} onerror=alert(2)>"));
    scratch.write("<b>.csv", format!("{log}{SCRIPT},300,400,1000\n"));
    let mut browser = Chromium::start(scratch.root());
    let url = format!("file://{}", scratch.path("out.html").display());
    for (command, width) in [
        ("compare --machines 4x1 --policy fifo,windowed --budget 2% --shed-after 50", 1200),
        ("simulate --policy fifo --budget 2% --shed-after 50", 360),
    ] {
        scratch.ok(&format!("{command} <b>.csv --machines 1x2,2x1 --report out.html"));
        let screen =
            json!({ "width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false });
        browser.call("Emulation.setDeviceMetricsOverride", screen);
        browser.open(&url);
        check_charts(&mut browser);
        check_text(&mut browser);
        check_hover(&mut browser);
        check_silence(&browser, &url);
    }
}

#[test]
#[ignore = "needs chromium"]
fn the_answer_under_assumed_deadlines_fits_a_phone() {
    let scratch = scratch();
    scratch.write("builds.csv", include_str!("../../examples/builds.csv"));
    let mut browser = Chromium::start(scratch.root());
    let screen = json!({ "width": 360, "height": 800, "deviceScaleFactor": 1, "mobile": false });
    browser.call("Emulation.setDeviceMetricsOverride", screen);
    for command in ["compare", "capacity", "compare --deadline-map auto --machines 20"] {
        scratch.ok(&format!("{command} builds.csv --report out.html"));
        browser.open(&format!("file://{}", scratch.path("out.html").display()));
        assert_ne!(browser.evaluate("document.querySelectorAll('rect.bar').length"), 0);
        check_fit(&mut browser);
    }
}

fn check_charts(browser: &mut Chromium) {
    let drawn = "[...document.querySelectorAll('section')].filter(section => \
        [...section.querySelectorAll('circle, path, rect.job, rect.bar')].some(shape => \
        shape.getBoundingClientRect().width > 0)).map(section => section.id)";
    let sections = ["policies", "tiers", "timeline", "rejections", "budgets", "worst"];
    assert_eq!(browser.evaluate(drawn), json!(sections));
    check_fit(browser);
}

fn check_fit(browser: &mut Chromium) {
    let overflow = "document.documentElement.scrollWidth - document.documentElement.clientWidth";
    assert_eq!(browser.evaluate(overflow), 0);
    let clipped = "[...document.querySelectorAll('.table')].filter(table => \
        table.scrollWidth > table.clientWidth).map(table => table.innerText)";
    assert_eq!(browser.evaluate(clipped), json!([]));
}

fn check_text(browser: &mut Chromium) {
    let text = browser.evaluate("document.body.innerText");
    assert!(text.as_str().unwrap().contains(SCRIPT) && text.as_str().unwrap().contains("<b>.csv"));
    assert_eq!(browser.evaluate("document.querySelectorAll('main script, img, b').length"), 0);
}

fn check_hover(browser: &mut Chromium) {
    let mut pointer = browser.evaluate(
        "(async () => {
            const bar = document.querySelector('rect.worst');
            bar.scrollIntoView({ block: 'center' });
            await new Promise(requestAnimationFrame);
            const { x, y, width, height } = bar.getBoundingClientRect();
            return { x: x + width / 2, y: y + height / 2 };
        })()",
    );
    pointer["type"] = json!("mouseMoved");
    browser.call("Input.dispatchMouseEvent", pointer);
    let details = browser.evaluate("document.querySelector('#details:not([hidden])').innerText");
    assert!(details.as_str().unwrap().contains("waited"), "{details}");
}

/// No dialog, no console message, and no request but for the page itself.
fn check_silence(browser: &Chromium, url: &str) {
    for kind in [
        "Page.javascriptDialogOpening",
        "Runtime.exceptionThrown",
        "Runtime.consoleAPICalled",
        "Log.entryAdded",
    ] {
        assert!(browser.events(kind).is_empty(), "{kind}: {:?}", browser.events(kind));
    }
    let requests = browser.events("Network.requestWillBeSent");
    assert_eq!(requests.iter().map(|sent| &sent["request"]["url"]).collect::<Vec<_>>(), [url]);
}
