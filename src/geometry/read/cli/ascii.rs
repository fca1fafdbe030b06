//! The header, and geometry in text: `$$COMMAND/number,number`, with `// comments //`.

use anyhow::{Context, Result, bail, ensure};

use super::layers::Layers;

/// What a file says, in its own units.
#[derive(Default)]
pub struct Contents {
    pub unit_mm: Option<f64>,
    pub stated_layers: Option<f64>,
    pub is_binary: bool,
    pub is_aligned: bool,
    pub has_end_mark: bool,
    pub layers: Layers,
}

pub fn parse(text: &str, contents: &mut Contents) -> Result<()> {
    let text = without_comments(text);
    let mut commands = text.split("$$");
    let lines_in = |text: &str| memchr::memchr_iter(b'\n', text.as_bytes()).count();
    let mut line = 1 + commands.next().map_or(0, lines_in);
    for command in commands {
        let name_length = command.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let (name, parameters) = command.split_at(name_length.unwrap_or(command.len()));
        let name = name.to_ascii_uppercase();
        read_command(&name, parameters, contents)
            .with_context(|| format!("line {line}: $${name}"))?;
        line += lines_in(command);
    }
    Ok(())
}

/// A comment ends at the next `//`, or else with its line.
fn without_comments(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    for line in text.lines().flat_map(|line| line.split('\r')) {
        kept.extend(line.split("//").step_by(2));
        kept.push('\n');
    }
    kept
}

fn read_command(name: &str, parameters: &str, contents: &mut Contents) -> Result<()> {
    match name {
        "BINARY" => contents.is_binary = true,
        "ALIGN" => contents.is_aligned = true,
        "GEOMETRYEND" => contents.has_end_mark = true,
        "LAYERS" => contents.stated_layers = one_number(parameters).ok(),
        "UNITS" => {
            let unit_mm = one_number(parameters)?;
            ensure!(unit_mm > 0.0, "the unit must be above zero");
            contents.unit_mm = Some(unit_mm);
        }
        "LAYER" => contents.layers.start(one_number(parameters)?)?,
        "POLYLINE" => {
            let [part, direction, count, ref coordinates @ ..] = numbers(parameters)?[..] else {
                bail!("expected a part, a direction and a count");
            };
            require_count(count, 2, coordinates)?;
            (contents.layers).add_polyline(part as i32, direction as i32, coordinates)?;
        }
        "HATCHES" => {
            let [_, count, ref coordinates @ ..] = numbers(parameters)?[..] else {
                bail!("expected a part and a count");
            };
            require_count(count, 4, coordinates)?;
            contents.layers.add_hatches(coordinates)?;
        }
        // Labels, dates, and vendors' commands such as $$POWER.
        _ => {}
    }
    Ok(())
}

fn require_count(count: f64, numbers_each: u8, coordinates: &[f64]) -> Result<()> {
    let expected = count * f64::from(numbers_each);
    ensure!(
        expected == coordinates.len() as f64,
        "a count of {count} calls for {expected} coordinates, and there are {}",
        coordinates.len()
    );
    Ok(())
}

fn one_number(parameters: &str) -> Result<f64> {
    match numbers(parameters)?[..] {
        [number] => Ok(number),
        _ => bail!("expected one number, with a point for decimals"),
    }
}

fn numbers(parameters: &str) -> Result<Vec<f64>> {
    let number = |word: &str| {
        (fast_float2::parse(word).ok())
            .filter(|number: &f64| number.is_finite())
            .with_context(|| format!("expected a number, found `{word:.40}`"))
    };
    (parameters.trim_start().trim_start_matches('/'))
        .split(|c: char| c == ',' || c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .map(number)
        .collect()
}
