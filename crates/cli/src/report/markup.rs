//! What all pictures and pages share.

/// Of Okabe and Ito's colours, which differ in lightness too. No meaning rests on colour alone.
pub const BLUE: &str = "#0072b2";
pub const GREY: &str = "#767676";

/// Text from anywhere, such that it stays text in an element or a quoted attribute.
pub fn escaped(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            // XML cannot hold these in any form.
            '\0'..='\x08' | '\x0b'..='\x1f' | '\u{fffe}' | '\u{ffff}' => {
                escaped.push(char::REPLACEMENT_CHARACTER)
            }
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A picture that stands alone or in a page. `label` is for those who cannot see it.
pub fn svg([width, height]: [f64; 2], label: &str, body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width:.0} {height:.0}\" width=\"{width:.0}\" \
         role=\"group\" aria-label=\"{}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n",
        escaped(label)
    )
}

/// Text whose `start`, `middle` or `end` is at a place.
pub fn label([x, y]: [f64; 2], anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", escaped(text))
}

/// Places as a path's data.
pub fn polyline(places: impl IntoIterator<Item = [f64; 2]>) -> String {
    let steps = places.into_iter().enumerate();
    steps.map(|(index, [x, y])| format!("{}{x:.1} {y:.1}", if index == 0 { 'M' } else { 'L' })).collect()
}
