//! Reads two columns of numbers from a CSV file, in the forms that spreadsheets save.

/// Two columns, with the names in their header.
pub struct Columns {
    pub names: [String; 2],
    pub points: Vec<(f64, f64)>,
}

/// The number of a line, and its cells.
type Row = (u64, Vec<String>);

/// Reads the columns with the `wanted` names, or else the only two that hold numbers. Skips titles
/// and empty rows; any other row that lacks a number is an error.
pub fn read(file: &[u8], wanted: &[String]) -> Result<Columns, String> {
    // A byte order mark overrides the encoding. A bad byte becomes U+FFFD, which is in no number.
    let (text, ..) = encoding_rs::UTF_8.decode(file);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // The comma wins only outright, since it may be a decimal mark.
    let readings = [b' ', b',', b'|', b'\t', b';'].map(|delimiter| rows(&text, delimiter));
    let pairs = |rows: &Vec<Row>| rows.iter().filter(|row| numbers_in(row) > 1).count();
    let rows = readings.into_iter().max_by_key(pairs).unwrap_or_default();

    let first = rows.iter().position(|row| numbers_in(row) > 0);
    let (titles, data) = rows.split_at(first.unwrap_or(rows.len()));
    if data.len() < 2 {
        return Err("the file must have at least two rows of numbers".into());
    }
    let columns = choose(titles, data, wanted)?;
    let pick = |row: &Row| columns.map(|column| row.1.get(column).cloned().unwrap_or_default());
    let header = titles
        .iter()
        .map(pick)
        .find(|names| !names.contains(&String::new()));

    let cells: Vec<(u64, String)> = (data.iter())
        .flat_map(|row| pick(row).map(|cell| (row.0, cell)))
        .collect();
    let decimal_comma = uses_decimal_comma(&cells)?;
    let value = |(line, cell): &(u64, String)| match number(cell, decimal_comma) {
        Some(value) => Ok(value),
        None if cell.is_empty() => Err(format!("line {line}: a number is missing")),
        None => Err(format!("line {line}: `{cell}` is not a plain number")),
    };
    let points = (cells.chunks(2)).map(|pair| Ok((value(&pair[0])?, value(&pair[1])?)));
    Ok(Columns {
        names: header.unwrap_or(["x", "y"].map(String::from)),
        points: points.collect::<Result<_, String>>()?,
    })
}

/// The positions of the two columns.
fn choose(titles: &[Row], data: &[Row], wanted: &[String]) -> Result<[usize; 2], String> {
    let named = |name: &String| {
        let position = |row: &Row| {
            row.1
                .iter()
                .position(|cell| cell.eq_ignore_ascii_case(name))
        };
        (titles.iter().find_map(position)).ok_or(format!("no column is named `{name}`"))
    };
    if let [x, y] = wanted {
        return Ok([named(x)?, named(y)?]);
    }
    let width = data.iter().map(|row| row.1.len()).max().unwrap_or(0);
    let cells = |column: usize| data.iter().filter_map(move |row| row.1.get(column));
    let numeric = (0..width).filter(|&column| cells(column).any(|cell| is_number(cell)));
    match numeric.collect::<Vec<_>>()[..] {
        [x, y] if wanted.is_empty() => Ok([x, y]),
        [] | [_] => Err("the file must have two columns of numbers".into()),
        _ => Err("give the names of two columns, x and y, after the file's".into()),
    }
}

fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Text in memory, with rows of any length, gives the reader nothing to fail on.
    let rows = reader.into_records().flatten().map(|record| {
        let cells: Vec<String> = record.iter().map(|cell| cell.trim().into()).collect();
        (record.position().map_or(0, csv::Position::line), cells)
    });
    rows.filter(|row| !row.1.concat().is_empty()).collect()
}

/// Whether commas are decimal marks. Refuses to guess if each could also mark thousands.
fn uses_decimal_comma(cells: &[(u64, String)]) -> Result<bool, String> {
    let mut doubtful = None;
    for (line, cell) in cells {
        match cell.split_once(',') {
            Some((whole, part)) if part.len() == 3 && whole != "0" => doubtful = Some((line, cell)),
            Some(_) if !cell.contains('.') => return Ok(true),
            _ => {}
        }
    }
    doubtful.map_or(Ok(false), |(line, cell)| {
        Err(format!(
            "line {line}: the comma in `{cell}` is ambiguous; write a point, or nothing"
        ))
    })
}

fn number(cell: &str, decimal_comma: bool) -> Option<f64> {
    if decimal_comma && cell.contains('.') {
        return None;
    }
    let plain = cell
        .replace(if decimal_comma { ',' } else { '.' }, ".")
        .replace('−', "-");
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

fn is_number(cell: &str) -> bool {
    number(cell, cell.contains(',')).is_some()
}

fn numbers_in(row: &Row) -> usize {
    row.1.iter().filter(|cell| is_number(cell)).count()
}

#[test]
fn reads_what_spreadsheets_save() {
    let utf16 = "\u{feff}t\tv\r\n1.5\t2\r\n3\t-4\r\n".encode_utf16();
    let utf16: Vec<u8> = utf16.flat_map(u16::to_le_bytes).collect();
    let files: [&[u8]; 4] = [
        b"\xef\xbb\xbft,v\r\n1.5,2\r\n,\r\n\"3\",-4",
        b"sep=;\nRun at 20 \xb0C;\n\nt;v\ns;m\n1,5;2\n3;-4\n",
        b"t,v,\r\"1,5\",2,\r3,-4,\r",
        &utf16,
    ];
    for file in files {
        let columns = read(file, &[]).unwrap();
        assert_eq!(columns.names, ["t", "v"]);
        assert_eq!(columns.points, [(1.5, 2.0), (3.0, -4.0)]);
    }
}

#[test]
fn picks_columns_by_name() {
    let columns = read(b"n,v,t\n1,2,3\n2,4,5\n", &["T".into(), "v".into()]).unwrap();
    assert_eq!(columns.points, [(3.0, 2.0), (5.0, 4.0)]);
}

#[test]
fn refuses_to_guess() {
    for (file, message) in [
        ("t;v\n1;2\n1,500;3\n", "line 3: the comma in `1,500`"),
        ("t,v\n1,n/a\n2,3\n4,5\n", "line 2: `n/a`"),
        ("t,v\n1,2\n3,4\n5,\n", "line 4: a number is missing"),
        ("t,v\n,2\n3,4\n5,6\n", "line 2: a number is missing"),
        ("t,v\n#N/A,2\n3,4\n", "line 2: `#N/A`"),
        ("n,t,v\n1,2,3\n2,4,5\n", "give the names"),
        ("", "at least two rows"),
    ] {
        let error = read(file.as_bytes(), &[]).err().unwrap();
        assert!(error.contains(message), "{error}");
    }
}
