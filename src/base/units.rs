//! Sizes and counts as people write and read them.

/// One mebibyte.
pub const MIB: u64 = 1 << 20;

/// Reads `512M`, `1.5G`, `2GiB` or a number of bytes. Units are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let shift = match unit {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    match (number.trim().parse::<f64>(), shift) {
        (Ok(number), Some(shift)) if number > 0.0 => Ok((number * (1u64 << shift) as f64) as u64),
        _ => Err("expected a size such as 512M or 2G".into()),
    }
}

/// `1.5 GiB`.
pub fn bytes(size: u64) -> String {
    let power = (size.max(1).ilog2() / 10).min(4);
    let unit = ["bytes", "KiB", "MiB", "GiB", "TiB"][power as usize];
    let number = format!("{:.1}", size as f64 / (1u64 << (10 * power)) as f64);
    format!("{} {unit}", number.trim_end_matches(".0"))
}

/// A round value for `--memory` that is at least `size`.
pub fn memory_flag(size: u64) -> String {
    match size.div_ceil(8 * MIB) * 8 {
        mebibytes @ ..=4096 => format!("{mebibytes}M"),
        mebibytes => format!("{}G", mebibytes.div_ceil(1024)),
    }
}

/// `1,234,567`.
pub fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// `1 edge`, `1,200 edges`.
pub fn counted(count: u64, noun: &str) -> String {
    let ending = match (count, noun.ends_with('s')) {
        (1, _) => "",
        (_, true) => "es",
        (_, false) => "s",
    };
    format!("{} {noun}{ending}", grouped(count))
}

/// `40 s`, `12 min` or `3.5 h`.
pub fn duration(seconds: f64) -> String {
    match seconds {
        ..100.0 => format!("{seconds:.0} s"),
        ..6000.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

/// A share as a percentage that never rounds up to all or down to none.
pub fn percent(share: f64) -> String {
    match 100.0 * share {
        value if value >= 100.0 => "100%".into(),
        value if value > 99.9 => "over 99.9%".into(),
        value if value > 0.0 && value < 0.1 => "under 0.1%".into(),
        value => format!("{value:.1}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_parse_in_their_usual_spellings() {
        assert_eq!(parse_size("512M"), Ok(512 * MIB));
        assert_eq!(parse_size("1.5 GiB"), Ok(1536 * MIB));
        for bad in ["", "M", "-1G", "2X", "nan"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn figures_read_well() {
        assert_eq!(bytes(1536 * MIB), "1.5 GiB");
        assert_eq!(memory_flag(65 * MIB), "72M");
        assert_eq!(counted(1_002_003, "pass"), "1,002,003 passes");
        assert_eq!(percent(0.99999), "over 99.9%");
    }
}
