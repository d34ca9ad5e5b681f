//! Reads two columns of numbers from a CSV file, in the forms that spreadsheets save.

/// Two columns, with the names in their header.
pub struct Columns {
    pub names: [String; 2],
    pub points: Vec<(f64, f64)>,
}

/// The number of a line, and its cells that are not empty.
type Row = (u64, Vec<String>);

/// Skips titles and empty rows. Any other row that is not two numbers is an error.
pub fn read(file: &[u8]) -> Result<Columns, String> {
    let text = decode(file).replace("\r\n", "\n").replace('\r', "\n");
    // The comma wins only outright, since it may be a decimal mark.
    let readings = [b' ', b',', b'|', b'\t', b';'].map(|delimiter| rows(&text, delimiter));
    let count = |rows: &Vec<Row>| rows.iter().filter(|(_, cells)| is_data(cells)).count();
    let rows = readings.into_iter().max_by_key(count).unwrap_or_default();

    let opens_data = |cells: &[String]| cells.len() > 1 && cells.iter().any(|c| is_number(c));
    let first = rows.iter().position(|(_, cells)| opens_data(cells));
    let (titles, data) = rows.split_at(first.unwrap_or(rows.len()));
    let names = match titles.last().map(|(_, cells)| &cells[..]) {
        Some([x, y]) => [x.clone(), y.clone()],
        _ => ["x", "y"].map(String::from),
    };

    let mut points = Vec::new();
    let decimal_comma = uses_decimal_comma(data)?;
    for (line, cells) in data {
        let value = |cell: &String| {
            let value = number(cell, decimal_comma);
            value.ok_or(format!("line {line}: `{cell}` is not a plain number"))
        };
        match &cells[..] {
            [x, y] => points.push((value(x)?, value(y)?)),
            _ => return Err(format!("line {line} must hold two numbers, not {cells:?}")),
        }
    }
    if points.len() < 2 {
        return Err("the file must have at least two rows, each of two numbers".into());
    }
    Ok(Columns { names, points })
}

/// UTF-16 if it is so marked, else UTF-8, else Latin-1.
fn decode(file: &[u8]) -> String {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    match file {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => String::from_utf8(file.to_vec())
            .unwrap_or_else(|_| file.iter().copied().map(char::from).collect()),
    }
}

fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .comment(Some(b'#'))
        .from_reader(text.as_bytes());
    // Text in memory, with rows of any length, gives the reader nothing to fail on.
    let rows = reader.into_records().flatten().map(|record| {
        let cells = record.iter().map(str::trim).filter(|cell| !cell.is_empty());
        let line = record.position().map_or(0, csv::Position::line);
        (line, cells.map(String::from).collect::<Vec<_>>())
    });
    rows.filter(|(_, cells)| !cells.is_empty()).collect()
}

/// Whether commas are decimal marks. Refuses to guess if each could also mark thousands.
fn uses_decimal_comma(data: &[Row]) -> Result<bool, String> {
    let mut doubtful = None;
    for (line, cell) in data
        .iter()
        .flat_map(|(line, cells)| cells.iter().map(move |c| (line, c)))
    {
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

fn is_data(cells: &[String]) -> bool {
    cells.len() > 1 && cells.iter().all(|cell| is_number(cell))
}

#[test]
fn reads_what_spreadsheets_save() {
    let utf16 = "\u{feff}t\tv\r\n1.5\t2\r\n3\t-4\r\n".encode_utf16();
    let utf16: Vec<u8> = utf16.flat_map(u16::to_le_bytes).collect();
    let files: [&[u8]; 4] = [
        b"\xef\xbb\xbft,v\r\n1.5,2\r\n,\r\n\"3\",-4",
        b"sep=;\nRun at 20 \xb0C;\n\nt;v\n1,5;2\n3;-4\n",
        b"t,v,\r\"1,5\",2,\r3,-4,\r",
        &utf16,
    ];
    for file in files {
        let columns = read(file).unwrap();
        assert_eq!(columns.names, ["t", "v"]);
        assert_eq!(columns.points, [(1.5, 2.0), (3.0, -4.0)]);
    }
}

#[test]
fn refuses_to_guess() {
    for (file, message) in [
        ("t;v\n1;2\n1,500;3\n", "line 3: the comma in `1,500`"),
        ("t,v\n1,n/a\n2,3\n4,5\n", "line 2: `n/a`"),
        ("t,v\n1,2\n3,4\n5,\n", "line 4 must hold two numbers"),
        ("", "at least two rows"),
    ] {
        let error = read(file.as_bytes()).err().unwrap();
        assert!(error.contains(message), "{error}");
    }
}
