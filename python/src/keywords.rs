//! Dictionaries of keywords as the library's options. A keyword that is missing has its default.

use crate::errors::Failure;
use cn_ooc::{BuildOptions, CountOptions, SampleOptions, Size, VerifyOptions};
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::str::FromStr;

type Keywords<'py> = Bound<'py, PyDict>;

fn get<'py, T: FromPyObjectOwned<'py>>(
    keywords: &Keywords<'py>,
    name: &str,
) -> PyResult<Option<T>> {
    let Some(value) = keywords.get_item(name)?.filter(|value| !value.is_none()) else {
        return Ok(None);
    };
    value.extract::<T>().map(Some).map_err(|error| {
        let (py, error): (_, PyErr) = (keywords.py(), error.into());
        let message = format!("`{name}` cannot be {value:?}: {}", error.value(py));
        if error.is_instance_of::<PyTypeError>(py) {
            PyTypeError::new_err(message)
        } else {
            PyValueError::new_err(message)
        }
    })
}

fn choice<T: FromStr<Err = cn_ooc::Error>>(
    keywords: &Keywords,
    name: &str,
) -> Result<Option<T>, Failure> {
    Ok(get::<String>(keywords, name)?.map(|text| text.parse()).transpose()?)
}

/// Sets the fields of `options` that have the names of keywords.
macro_rules! assign {
    ($options:ident from $keywords:ident: $($plain:ident)*; $($optional:ident)*) => {
        $($options.$plain = get($keywords, stringify!($plain))?.unwrap_or($options.$plain);)*
        $($options.$optional = get($keywords, stringify!($optional))?;)*
    };
}

pub fn for_build(keywords: &Keywords) -> Result<BuildOptions, Failure> {
    let mut options = BuildOptions::default();
    assign!(options from keywords: force weights no_weights skip_missing laplacian hypergraph bipartite
        no_bipartite is_sparsifier decimal_comma skip_lines;
        weight_column group_by max_group nodes format member columns header labels separator encoding comments);
    options.duplicates = choice(keywords, "duplicates")?.unwrap_or_default();
    options.similarity = choice(keywords, "similarity")?;
    Ok(options)
}

pub fn for_count(keywords: &Keywords) -> Result<CountOptions, Failure> {
    let mut options = CountOptions::default();
    assign!(options from keywords: seed; kernel probes threshold);
    options.estimate = match get::<String>(keywords, "method")?.as_deref() {
        None | Some("exact") => false,
        Some("estimate") => true,
        Some(_) => return Err(PyValueError::new_err("`method` must be exact or estimate").into()),
    };
    options.check()?;
    Ok(options)
}

pub fn for_sample(keywords: &Keywords) -> Result<SampleOptions, Failure> {
    let sizes = [
        get(keywords, "eps")?.map(Size::Eps),
        get(keywords, "draws")?.map(Size::Draws),
        get(keywords, "tau")?.map(Size::Tau),
        get(keywords, "keep")?.map(Size::Edges),
        get(keywords, "share")?.map(Size::Share),
    ];
    let mut sizes = sizes.into_iter().flatten();
    let (size, None) = (sizes.next().unwrap_or(Size::Chosen), sizes.next()) else {
        return Err(
            PyValueError::new_err("give only one of `eps`, `keep`, `draws` and `tau`").into()
        );
    };
    let mut options = SampleOptions::new(size);
    assign!(options from keywords: fit refine seed mutual directed connected; cap top min_weight);
    options.backbone = choice(keywords, "backbone")?;
    (options.scheme, options.score) = (choice(keywords, "scheme")?, choice(keywords, "score")?);
    let has_pins = keywords.get_item("pin")?.is_some_and(|pin| !pin.is_none());
    if has_pins { options.check_with_pins() } else { options.check() }?;
    Ok(options)
}

pub fn for_verify(keywords: &Keywords) -> Result<VerifyOptions, Failure> {
    let mut options = VerifyOptions::default();
    assign!(options from keywords: max_steps seed; eps);
    options.preconditioner = choice(keywords, "preconditioner")?.unwrap_or_default();
    options.duplicates = choice(keywords, "duplicates")?.unwrap_or_default();
    Ok(options)
}
