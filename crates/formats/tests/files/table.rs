//! The CSV reader.

use wafersim_formats::table::{Table, number};
use wafersim_formats::{Diagnostic, Source};

use crate::assert_refused;

fn read(text: &str) -> Result<Vec<[Option<f64>; 2]>, Diagnostic> {
    let table = Table::read(&Source::new("t.csv", text), ["x", "y"])?;
    Ok(table.rows.iter().map(|row| table.columns.map(|column| number(row.cell(column)))).collect())
}

#[test]
fn every_form_gives_the_same_numbers() {
    for text in [
        "x,y\n1.5,0.7\n2,3\n",
        "x;y\n1,5;0,7\n2;3",
        "x\ty\r\n1,5\t70%\r\n2\t3\r\n",
        "Y,note,X\n70 %,\"a, \"\"b\"\"\nc\",\"1,5\"\n3,a 5\" wafer,\"2\"",
        "A title\n\nx,y\n\n1.5,0.7\n,\n# a comment\n2,3\n \n\n",
        "x (mm),y\nmm,-\n1.5,0.7\n2,3",
    ] {
        assert_eq!(read(text).unwrap(), [[1.5, 0.7], [2.0, 3.0]].map(|row| row.map(Some)), "{text}");
    }
}

#[test]
fn each_mistake_is_reported_on_its_line() {
    for (text, line, cause) in [
        ("x,y,note\n\n1,2,\"open\n3,4\n5,6\n", 3, "never closed"),
        ("x,y\n1,\"2", 2, "never closed"),
        ("x,y\n1,2\n1,5,2", 3, "needs quotes"),
        ("title\nx,z\n1,2", 2, "no column is headed `y`"),
        ("x,y,X\n1,2,3", 1, "two columns"),
    ] {
        assert_refused(read(text), line, cause);
    }
}
