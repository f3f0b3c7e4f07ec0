//! The pages of `--report`.

use wafersim_testing::repository;

use crate::Desk;

const HOSTILE: &str = "</title></svg><img/src='x'/onerror='document.title=1'>&amp;";

/// Runs in the page: what a user of the mouse and of the keyboard would be shown.
const VISITOR: &str = r#"<script>
const shown = [], panel = document.getElementById("detail");
if (panel) {
  document.querySelector('[tabindex="0"]').focus();
  shown.push(panel.textContent);
  document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
  shown.push(panel.textContent);
  const box = document.querySelector('#dies [x="0"][y="1"]').getBoundingClientRect();
  document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2).dispatchEvent(new MouseEvent("mouseover", { bubbles: true }));
  shown.push(panel.textContent);
}
const pictures = [...document.querySelectorAll("svg")];
const isInside = (picture) => [...picture.querySelectorAll("text, path")].every((part) => {
  const [own, all] = [part, picture].map((element) => element.getBoundingClientRect());
  return own.width + own.height == 0 || own.left >= all.left - 1 && own.right <= all.right + 1 && own.top >= all.top - 1 && own.bottom <= all.bottom + 1;
});
const seen = { shown, pictures: pictures.length, inside: pictures.every(isInside), images: document.images.length };
document.body.textContent = "SEEN" + encodeURIComponent(JSON.stringify(seen)).replace(/%/g, "~") + "SEEN";
</script>"#;

/// Writes each kind of page, from files with hostile names in them, and returns how many pictures each has.
fn write_pages(desk: &Desk) -> [(&'static str, usize); 6] {
    desk.write("a.v", format!("module a(input a, output y, z); wire \\{HOSTILE} = a & ~a; assign y = \\{HOSTILE} ; assign z = ~a; endmodule"));
    let defects = format!("Listed([(row: 0, col: 1, site: \"core.{HOSTILE}\", stuck: 1)])");
    desk.write(
        "a.ron",
        format!(
            "Wafer(version: 1, core: \"a.v\", shape: Grid(rows: 2, cols: 3), patterns: 4, defects: {defects})"
        ),
    );
    desk.write("a.csv", format!("net,x,y,chip\n{HOSTILE},0,0,{HOSTILE}\nb,3,4,c\n"));
    desk.write("rates.csv", "bit,toggle\n0,0.1\n1,0.4\n");
    for (status, command) in [
        (0, "run a.ron --report wafer.html"),
        (
            0,
            "lot designs/wafer-3x3.ron --wafers 30 --yield 0.5,0.8 --scheme faction,voting:3x3 --report lot.html",
        ),
        (1, "run designs/crosstalk-matched.ron --report module.html"),
        (0, "faults a.v --random 9 --report faults.html"),
        (0, "tpg rates.csv --report tpg.html"),
        (0, "plan probe a.csv --report route.html"),
    ] {
        desk.expect(status, command);
    }
    // One ring to detect, one for the receiving chip, and five to halve its 17 nets.
    [("wafer", 1), ("lot", 6), ("module", 7), ("faults", 2), ("tpg", 1), ("route", 1)]
}

#[test]
fn every_page_stands_alone_and_keeps_names_as_text() {
    let desk = Desk::new();
    for (name, pictures) in write_pages(&desk) {
        let page = desk.read(&format!("{name}.html"));
        assert_eq!(page.matches("<svg ").count(), pictures, "{name}");
        assert!(["<img", "href=", " src=", "url(", "NaN"].iter().all(|text| !page.contains(text)), "{name}");
        assert_eq!(
            page.contains("&lt;/title&gt;&lt;/svg&gt;&lt;img"),
            ["wafer", "faults", "route"].contains(&name),
            "{name}"
        );
    }
}

/// Stored designs rely on a seed drawing the same wafer for good, whatever the dependencies do.
#[test]
fn the_readme_shows_the_shipped_wafers_own_map() {
    let desk = Desk::new();
    desk.run("run designs/wafer.ron --report a.html");
    let page = desk.read("a.html");
    let map = format!(
        "{}</g>\n</svg>\n",
        &page[page.find("<svg ").unwrap()..page.find("<g id=\"dies\">").unwrap()]
    );
    let current = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("wafer.svg");
    std::fs::write(&current, &map).unwrap();
    let shown = std::fs::read_to_string(repository("docs/images/wafer.svg")).unwrap_or_default();
    assert!(shown == map, "docs/images/wafer.svg differs from {}", current.display());
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_the_pictures_fit_and_a_die_shows_its_faults() {
    let desk = Desk::new();
    let is_root = desk.tool("id", &["-u"]).trim() == "0";
    for (name, pictures) in write_pages(&desk) {
        let file = format!("{name}.html");
        desk.write(&file, desk.read(&file).replace("</body>", VISITOR));
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
            --disable-component-update --disable-sync --user-data-dir=profile --window-size=1100,900 --dump-dom";
        let flags: Vec<&str> =
            flags.split(' ').chain(is_root.then_some("--no-sandbox")).chain([&*file]).collect();
        let dom = desk.tool("chromium", &flags);
        let mut pieces = dom.split("SEEN").nth(1).unwrap().split('~');
        let start = pieces.next().unwrap().to_owned();
        let json = pieces.fold(start, |text, piece| {
            format!("{text}{}{}", char::from(u8::from_str_radix(&piece[..2], 16).unwrap()), &piece[2..])
        });
        let shown = match name {
            "wafer" => vec![
                "row 0, column 0: good, passed, in a faction of 5\nmismatch latches: north 1, west 1\nno fault".into(),
                format!("row 0, column 1: bad, failed, in a faction of 1\nmismatch latches: north 1, west 1\nfaults: core.{HOSTILE} stuck at 1"),
                "row 1, column 0: good, passed, in a faction of 5\nmismatch latches: north 0, west 1\nno fault".into(),
            ],
            _ => Vec::new(),
        };
        let expected = serde_json::json!({"shown": shown, "pictures": pictures, "inside": true, "images": 0});
        assert_eq!(serde_json::from_str::<serde_json::Value>(&json).unwrap(), expected, "{name}");
    }
}
